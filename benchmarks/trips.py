"""Plan real days for trips served, with the trips known and live.

FOLDER holds stations.csv, distances.csv, history.csv, crew_<size>.csv, and fleet_<day>.csv with trips_<day>.csv.
"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import evrp
from commands import evrp_command


def plan_day(args: argparse.Namespace, command: str, size: int, day: str) -> tuple[evrp.Plan, float]:
    """Run `dispatch` or `backtest` on one day."""
    out = args.out / f"{command}_{size}_{day}.json"
    files = {"stations": "stations", "distances": "distances", "crew": f"crew_{size}"}
    files |= {"fleet": f"fleet_{day}", "trips": f"trips_{day}"} | (
        {"history": "history"} if command == "backtest" else {}
    )
    flags = [part for flag, name in files.items() for part in (f"--{flag}", args.folder / f"{name}.csv")]
    flags += ["--threads", 1, "--crew-sizes", size] * (args.at_once > 1)
    cost = evrp_command(command, *flags, "--snapshot", args.snapshot, "--out", out)
    return evrp.read_plan(out), cost.seconds


def main() -> None:
    """Print a Markdown row for each command and size of crew."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--commands", nargs="+", default=["dispatch", "backtest"])
    parser.add_argument("--crews", nargs="+", type=int, default=[2, 4, 8])
    parser.add_argument("--snapshot", default="05:00")
    parser.add_argument("--at-once", type=int, default=1, help="days to run side by side, each on one core")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("out"))
    args = parser.parse_args()
    days = sorted(path.stem.removeprefix("trips_") for path in args.folder.glob("trips_*.csv"))
    print("| command | crew | trips | no crew | served | bound | widest gap | moves | longest s |")
    with ThreadPoolExecutor(args.at_once) as pool:
        cases = [(command, size) for command in args.commands for size in args.crews]
        runs = {case: [pool.submit(plan_day, args, *case, day) for day in days] for case in cases}
        for case, futures in runs.items():
            plans, seconds = zip(*(future.result() for future in futures), strict=True)
            sums = [sum(getattr(p.trips, key) or 0 for p in plans) for key in ("total", "without", "served", "bound")]
            gap = max(1 - p.trips.served / (p.trips.bound or p.trips.served) for p in plans)
            row = (*case, *sums, f"{gap:.1%}", sum(p.served // 2 for p in plans), f"{max(seconds):.0f}")
            print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
