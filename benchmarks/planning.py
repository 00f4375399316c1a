"""Measure the figures of docs/solver.md in one run, beside PyVRP with the same limit and cores.

By default it takes a sample of the larger sets, in about eight minutes. --full takes every run, in about 25 minutes.
"""

import argparse
import csv
import tempfile
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import yaml

import evrp
from commands import evrp_command
from evrp.planning.checker import require_valid
from evrp.planning.solver.optimise import load_compiled_code
from evrp.tables.distances import write_distances
from evrp.tables.requests import write_requests
from instances import LIMITS_S, Instance, drawn_problem, from_folder, synthetic_city
from orienteering import Orienteering
from solvers import CORES, SOLVERS

_SAMPLE = {"pr04/3", "pr05/1", "pr10/3", "pr12/4", "pr13/2", "pr14/2", "pr15/4", "city1000_1/16"}


def _solved(solver: str, problem: evrp.Problem, limit_s: float) -> tuple[evrp.Plan, float]:
    plan, seconds = SOLVERS[solver](problem, limit_s, 0)
    require_valid(plan, problem)
    return plan, seconds


def _row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def small_days(name: str, instances: Iterable[Instance], solvers: Iterable[str]) -> None:
    """Count the proofs on a set, and time them."""
    for solver in solvers:
        plans, seconds = zip(*(_solved(solver, each.problem, LIMITS_S[name]) for each in instances), strict=True)
        proven = sum(plan.status == "optimal" for plan in plans)
        whole = sum("travel" in (plan.proven_least or ()) for plan in plans)
        served = f"{sum(plan.served for plan in plans)} served, {proven} of {len(plans)} proven, {whole} in all goals"
        _row(name, solver, served, f"median {np.median(seconds):.2f} s, longest {max(seconds):.1f} s")


def large_day(name: str, problem: evrp.Problem, limit_s: float, *, peer: bool) -> None:
    """Give a day's value and proven gap."""
    plan = _solved("ours", problem, limit_s)[0]
    value, bound = plan.priority or plan.served, plan.priority_bound or plan.bound
    beside = f"PyVRP {_solved('pyvrp', problem, limit_s)[0].served}" if peer else ""
    _row(name, f"{limit_s} s", f"{value} of at most {bound}, gap {100 - 100 * value / bound:.1f}%", beside)


def orienteering(folder: Path, *, full: bool) -> None:
    """Give the mean and the worst gap to the best known scores, for narrow and for wide windows."""
    gaps: dict[str, list[list[float]]] = {"narrow": [], "wide": []}
    limit_s = LIMITS_S["orienteering"]
    with ProcessPoolExecutor(CORES) as processes:
        for row in csv.DictReader((folder / "best_known.csv").read_text().splitlines()):
            name, workers, wide = row["instance"], int(row["workers"]), row["instance"] > "pr10"
            wanted = wide != workers % 2 if full else f"{name}/{workers}" in _SAMPLE
            if wanted and (path := folder / f"{name}.txt").exists():
                instance = Orienteering(path)
                peer = max(processes.map(instance.by_pyvrp, [workers] * CORES, [limit_s] * CORES, range(CORES)))
                scores = instance.by_evrp(workers, limit_s, 0), peer
                gaps["wide" if wide else "narrow"].append([100 - 100 * s / int(row["best_known"]) for s in scores])
    for windows, found in gaps.items():
        ours, peers = (f"mean {column.mean():.2f}%, worst {column.max():.1f}%" for column in np.transpose(found))
        _row(f"orienteering, {windows} windows", f"{len(found)} runs", ours, f"PyVRP {peers}")


def largest_day() -> None:
    """Time the whole command on 20,000 requests."""
    problem = drawn_problem(synthetic_city(), 20_000, 300, seed=1)
    with tempfile.TemporaryDirectory() as name:
        requests, distances, out = (Path(name, file) for file in ("requests.csv", "distances.csv", "plan.json"))
        write_requests(problem.requests, requests)
        write_distances(problem.distances, distances)
        given = ["--distances", distances, "--workers", len(problem.crew), "--time-limit", 3, "--out", out]
        _row("20,000 requests, limit 3 s", evrp_command("solve", requests, *given))


def main() -> None:
    """Print a Markdown row for each figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, help="a folder with runs.csv, as for compare.py")
    parser.add_argument("orienteering", type=Path, help="a folder of instances, as for orienteering.py")
    parser.add_argument("days", nargs="*", type=Path, help="folders with requests, distances, crew and params.yaml")
    parser.add_argument("--full", action="store_true")
    args = parser.parse_args()
    load_compiled_code()
    instances = list(from_folder(args.runs))
    for name, solvers in (("paper", ["ours", "search"]), ("tight", ["ours"])):
        small_days(name, [each for each in instances if each.set == name], solvers)
    orienteering(args.orienteering, full=args.full)
    for each in instances:
        if each.set == "city" and (args.full or each.name in _SAMPLE):
            large_day(each.name, each.problem, LIMITS_S["city"], peer=True)
    for day in args.days:
        rules = evrp.Rules(**yaml.safe_load((day / "params.yaml").read_text())["rules"])
        problem = evrp.read_problem(day / "requests.csv", day / "distances.csv", crew=day / "crew.csv", rules=rules)
        large_day(day.name, problem, LIMITS_S["kinds"], peer=False)
    largest_day()


if __name__ == "__main__":
    main()
