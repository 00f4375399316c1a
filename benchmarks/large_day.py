"""Time `evrp dispatch` on a large day: under a short limit, under a long one, and from Ctrl-C to the end.

FOLDER holds stations.csv, distances.csv, fleet.csv, crew.csv, trips.csv and history.csv. Unix only.
"""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import evrp
from commands import evrp_command


def interrupted(arguments: list[object], after_s: float, plan: Path) -> str:
    """Press Ctrl-C, and tell how long the command went on, and what it saved."""
    plan.unlink(missing_ok=True)
    words = [sys.executable, "-m", "evrp", *map(str, arguments)]
    # A shell's background jobs ignore Ctrl-C, and would hand that on.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        time.sleep(after_s)
        pressed = time.perf_counter()
        process.send_signal(signal.SIGINT)
    return f"{time.perf_counter() - pressed:.1f} s | | {evrp.read_plan(plan) if plan.exists() else 'no plan'}"


def main() -> None:
    """Print a Markdown row for each run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--day", default="2014-10-06")
    parser.add_argument("--snapshot", default="05:00")
    parser.add_argument("--limits", nargs="*", type=float, default=[3, 60])
    parser.add_argument("--ctrl-c-after", nargs="*", type=float, default=[15], metavar="SECONDS")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.json")
        common: list[object] = ["dispatch", "--day", args.day, "--snapshot", args.snapshot, "--out", plan]
        for name in ("stations", "distances", "fleet", "crew"):
            common += [f"--{name}", args.folder / f"{name}.csv"]
        kinds = {
            "known trips": [*common, "--trips", args.folder / "trips.csv"],
            "forecast": [*common, "--history", args.folder / "history.csv", "--whole-demand"],
        }
        for arguments in kinds.values():
            evrp_command(*arguments, "--time-limit", 0.1)  # Compiles, if need be.
        for limit in args.limits:
            print(f"| known trips, limit {limit:g} s | {evrp_command(*kinds['known trips'], '--time-limit', limit)} |")
        print(f"| forecast | {evrp_command(*kinds['forecast'])} |", flush=True)
        for after_s in args.ctrl_c_after:
            for kind, arguments in kinds.items():
                said = interrupted([*arguments, "--time-limit", 120], after_s, plan)
                print(f"| {kind}, from Ctrl-C after {after_s:g} s | {said} |", flush=True)


if __name__ == "__main__":
    main()
