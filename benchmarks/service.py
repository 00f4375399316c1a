"""Run `evrp serve` against the reference data's simulated city, and print a row for each run. Unix only.

Each FOLDER is a scenario from `street/make.py` of the reference data, which EVRP_REFERENCE_DATA names. The service gets
only its stations, its log and a crew, and `street/drive.py` plays the days that follow over HTTP.
"""

import argparse
import itertools
import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

TRIP, REWARD = 8, 2
COLUMNS = (
    *("scenario", "crew", "offers", "seed", "wanted", "served", "net", "moves", "failed", "final charge %"),
    *("decision s: median", "p99", "offers s", "fleet s", "ready s", "CPU s", "MB"),
)


def serve_command(folder: Path, crew: int, offers: bool, db: Path, more: list[str]) -> list[str]:
    """Give the command that an operator with these files would type."""
    flags = ["--stations", folder / "stations.csv", "--detour", 1.3, "--history", folder / "log.csv"]
    flags += ["--crew", folder / f"crew_{crew}.csv"] if crew else ["--workers", 0]
    flags += ["--params", folder / "params.yaml", "--db", db, "--port", 0, "--clock", "calls"]
    flags += ["--free-floating"] * json.loads((folder / "truth/about.json").read_text())["floating"]
    return [sys.executable, "-m", "evrp", "serve", *map(str, flags), *["--offers"] * offers, *more]


def play(args: argparse.Namespace, folder: Path, crew: int, offers: bool, seed: int) -> tuple[object, ...]:
    """Start a service, play a scenario against it, and give the row. The memory is the service's peak."""
    env = os.environ | {"EVRP_TOKEN": secrets.token_hex()}
    with tempfile.TemporaryDirectory() as scratch:
        command, began = serve_command(folder, crew, offers, Path(scratch, "live.db"), args.more), time.perf_counter()
        with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as service:
            try:
                if not (first := service.stdout.readline()):
                    raise SystemExit(f"This failed: {' '.join(command)}")
                ready_s, url = time.perf_counter() - began, next(word for word in first.split() if "://" in word)
                flags = [
                    folder,
                    crew,
                    url,
                    "--seed",
                    seed,
                    *["--offers"] * offers,
                    *["--days", args.days] * bool(args.days),
                ]
                played = subprocess.check_output([sys.executable, args.street / "drive.py", *map(str, flags)], env=env)
            finally:
                service.terminate()
            usage = os.wait4(service.pid, 0)[2]
    tally = json.loads(played)
    failed = ", ".join(f"{count} {key.removeprefix('failed: ')}" for key, count in tally.items() if "failed" in key)
    times = (("next", "median"), ("next", "p99"), ("offers", "median"), ("fleet", "median"))
    return (
        *(folder.name, crew, "yes" if offers else "no", seed, tally["wanted"], tally["served"]),
        *(
            TRIP * tally["served"] - REWARD * tally["rewards"],
            tally.get("moves", 0),
            failed,
            tally["charge_pct at the end"],
        ),
        *(tally.get(f"{call}_s", {}).get(share, "") for call, share in times),
        *(f"{ready_s:.1f}", f"{usage.ru_utime + usage.ru_stime:.0f}", f"{usage.ru_maxrss / 1024:.0f}"),
    )


def main() -> None:
    """Run every combination of the options. Other options go to `evrp serve`."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--crews", nargs="+", type=int, default=[2, 4, 8])
    parser.add_argument("--offers", nargs="?", const="yes", default="no", choices=["no", "yes", "both"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[0], help="of the city's delays and failures")
    parser.add_argument("--days", type=int, help="fewer days than the scenario has")
    parser.add_argument("--at-once", type=int, default=1, help="runs side by side, which inflates their times")
    args, more = parser.parse_known_args()
    args.more, args.street = more, Path(os.environ.get("EVRP_REFERENCE_DATA", "data/reference"), "street")
    if not (args.street / "drive.py").exists():
        raise SystemExit(f"{args.street} has no drive.py; set EVRP_REFERENCE_DATA")
    offering = [False, True] if args.offers == "both" else [args.offers == "yes"]
    cases = itertools.product(args.folders, args.crews, offering, args.seeds)
    print("|", " | ".join(COLUMNS), "|", flush=True)
    with ThreadPoolExecutor(args.at_once) as pool:
        for row in pool.map(lambda case: play(args, *case), cases):
            print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
