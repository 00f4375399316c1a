"""Run evrp beside its peers, with the same limit and cores, and check every plan.

Results gather in OUT/results.csv, so a stopped benchmark goes on where it was. Delete it after changing a solver.
"""

import argparse
import csv
import itertools
import sys
from pathlib import Path

import evrp
from evrp.planning.checker import require_valid
from evrp.planning.solver.optimise import load_compiled_code
from evrp.tables.writing import write_csv
from instances import LIMITS_S, Instance, drawn, from_folder, from_orienteering
from solvers import PEERS, SOLVERS
from summary import write_summary

COLUMNS = ("set", "run", "solver", "seed", "requests", "best_known", "served", "bound", "bound_by", "seconds")


def measure(instance: Instance, solver: str, seed: int, limit_s: float) -> dict[str, object]:
    """Make one run. A solver that refuses the size gets no figures."""
    key = (instance.set, instance.name, solver, seed, len(instance.problem.requests), instance.best_known)
    try:
        plan, seconds = SOLVERS[solver](instance.problem, limit_s, seed)
    except evrp.InputError:
        return dict(itertools.zip_longest(COLUMNS, key))
    require_valid(plan, instance.problem)
    value, bound = plan.priority or plan.served, plan.priority_bound or plan.bound
    return dict(zip(COLUMNS, (*key, value, bound, plan.bound_by, round(seconds, 4)), strict=True))


def main() -> None:
    """Run what is missing, and print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="a folder with runs.csv; without one, runs are drawn")
    parser.add_argument("--draw-seed", type=int, default=1, help="seeds the drawn runs")
    parser.add_argument("--city-table", type=Path, help="distances for the drawn city set; synthetic by default")
    parser.add_argument("--orienteering", nargs="+", type=Path, default=[], help="instances to add as a set")
    parser.add_argument("--sets", nargs="+", choices=LIMITS_S, default=list(LIMITS_S))
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=["ours", "search", *PEERS])
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--limit", type=float, help="seconds a run, in place of each set's own")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("out"))
    args = parser.parse_args()

    load_compiled_code()
    path = args.out / "results.csv"
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines())) if path.exists() else []
    done = {(row["run"], row["solver"], int(row["seed"])) for row in rows}
    instances = from_folder(args.folder) if args.folder else drawn(args.draw_seed, args.city_table)
    instances = itertools.chain(instances, from_orienteering(args.orienteering))
    for seed, instance, solver in itertools.product(args.seeds, instances, args.solvers):
        if instance.set in args.sets and (instance.name, solver, seed) not in done:
            rows.append(measure(instance, solver, seed, args.limit or LIMITS_S[instance.set]))
            print(*rows[-1].values(), file=sys.stderr)
            write_csv(path, COLUMNS, (row.values() for row in rows))
    print(write_summary(path))


if __name__ == "__main__":
    main()
