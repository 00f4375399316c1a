"""Compare the gain that a plan from a forecast promises with what it gains on the day itself.

FOLDER is as for trips.py.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import evrp
from evrp.config.demand import EstimateOptions


def main() -> None:
    """Print a Markdown row for each day."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--crew", type=int, default=4)
    parser.add_argument("--snapshot", default="05:00")
    args = parser.parse_args()
    print("| day | promised | least | most | gained |")
    for trips in sorted(args.folder.glob("trips_*.csv")):
        day = trips.stem.removeprefix("trips_")
        operations = evrp.read_operations(
            args.folder / "stations.csv",
            args.folder / "distances.csv",
            fleet=args.folder / f"fleet_{day}.csv",
            trips=trips,
            history=args.folder / "history.csv",
            crew=args.folder / f"crew_{args.crew}.csv",
            options=evrp.DemandOptions(snapshot=args.snapshot),
            estimate=EstimateOptions(whole=True),
        )
        plan = evrp.dispatch(replace(operations, trips=None), evrp.DispatchOptions(crew_sizes=[])).plan
        expected, played = plan.trips.expected, evrp.replay(plan, operations)
        row = day, expected.gain, expected.least, expected.most, played.served_with - played.served_without
        print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
