"""Team orienteering with time windows, a public yardstick for the search, beside PyVRP with the same limit and cores.

FOLDER holds instances in Cordeau's format as <name>.txt, and best_known.csv with instance, workers and best_known.
A customer becomes a car and a need at one site. The drive between them is the service, and no other drive is in range.
"""

import argparse
import csv
import itertools
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

import evrp
from evrp.planning.checker import require_valid

_SCALE = 100
_RULES = evrp.Rules(car_kmh=3.6, bike_kmh=3.6, park_min=0, load_min=0, range_km=1000, shift_min=10_000)


class Orienteering:
    """Whole numbers for each vertex, the depot first."""

    def __init__(self, path: Path, widen: float = 1) -> None:
        rows = [words for line in path.read_text().splitlines() if (words := line.split())][2:]
        table = np.array([[*row[1:5], *row[-2:]] for row in rows], float)
        self.apart = (np.linalg.norm(table[:, None, :2] - table[:, :2], axis=2) * _SCALE + 1e-9).astype(np.int64)
        more = (table[1:, 5:] - table[1:, 4:5]) * (widen - 1) / 2 * [-1, 1]
        table[1:, 4:] = (table[1:, 4:] + more).clip(*table[0, 4:])
        whole = np.rint(table[:, 2:] * [_SCALE, 1, _SCALE, _SCALE]).astype(int)
        self.service, self.prize, self.opens, self.closes = whole.T.tolist()

    def problem(self, workers: int) -> evrp.Problem:
        """Give the instance as a day, whose priority served is twice the score."""
        sites = ["Depot", *map(str, range(1, len(self.apart)))]
        car_m = np.where(np.eye(len(sites), dtype=bool), self.service, 20_000_000)
        requests = []
        for n, site in enumerate(sites[1:], start=1):
            requests.append(evrp.Request(f"p{n}", "pickup", site, self.opens[n], 100, self.prize[n]))
            requests.append(evrp.Request(f"d{n}", "delivery", site, self.closes[n] + self.service[n], 0, self.prize[n]))
        crew = [evrp.Worker(str(n), until_s=self.closes[0]) for n in range(workers)]
        return evrp.Problem(requests, evrp.Distances(sites, car_m, self.apart), crew, rules=_RULES)

    def by_evrp(self, workers: int, limit_s: float, seed: int) -> int:
        """Give the score that evrp reaches."""
        problem = self.problem(workers)
        plan = evrp.solve(problem, evrp.SolveOptions(time_limit_s=limit_s, seed=seed))
        require_valid(plan, problem)
        return plan.priority // 2

    def by_pyvrp(self, workers: int, limit_s: float, seed: int) -> int:
        """Give the score that one core of PyVRP reaches. Prizes are scaled so that they outweigh travel."""
        clients = [
            pyvrp.Client(
                n,
                service_duration=self.service[n],
                tw_early=self.opens[n],
                tw_late=self.closes[n],
                prize=self.prize[n] * 10 * _SCALE,
                required=False,
            )
            for n in range(1, len(self.apart))
        ]
        crew, places = pyvrp.VehicleType(workers, tw_late=self.closes[0]), [pyvrp.Location(0, 0)] * len(self.apart)
        data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], [crew], [self.apart], [self.apart])
        best = pyvrp.solve(data, MaxRuntime(limit_s), seed=seed, collect_stats=False).best
        return best.prizes() // (10 * _SCALE) * best.is_feasible()


def main() -> None:
    """Print each run's scores, and then how far each solver is below the best known."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", nargs="+", type=int, default=[1, 3])
    parser.add_argument(
        "--widen", type=float, default=1, help="stretch each window; the better solver is then the best"
    )
    parser.add_argument("--limit", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0)
    args, gaps, cores = parser.parse_args(), [], evrp.SolveOptions().cores
    rows = csv.DictReader((args.folder / "best_known.csv").read_text().splitlines())
    with ProcessPoolExecutor(cores) as processes:
        for row in rows:
            path, workers = args.folder / f"{row['instance']}.txt", int(row["workers"])
            if workers in args.workers and path.exists():
                instance, seeds = Orienteering(path, args.widen), range(args.seed * cores, (args.seed + 1) * cores)
                peer = max(
                    processes.map(instance.by_pyvrp, itertools.repeat(workers), itertools.repeat(args.limit), seeds)
                )
                ours = instance.by_evrp(workers, args.limit, args.seed)
                best = int(row["best_known"]) if args.widen == 1 else max(ours, peer)
                gaps.append([100 - 100 * score / best for score in (ours, peer)])
                print(*row.values(), ours, peer, flush=True)
    for name, column in zip(("evrp", "PyVRP"), np.transpose(gaps), strict=True):
        print(f"| {name} | {column.mean():.2f}% | {column.max():.1f}% |")


if __name__ == "__main__":
    main()
