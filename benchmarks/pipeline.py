"""Time `dvc repro` in a new project, beside an earlier evrp: the first run, and one after changing `workers`.

OTHER is a checkout of that version, whose dependencies must be installed too. Both have compiled their code before.
"""

import argparse
import re
import tempfile
from pathlib import Path

import numpy as np

from commands import timed

_ROOT = Path(__file__).resolve().parents[1]


def two_runs(checkout: Path, extract: Path) -> tuple[float, float]:
    """Give the seconds of both runs."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "project")
        variables = {"PYTHONPATH": str(checkout / "pipeline"), "DVC_SITE_CACHE_DIR": str(Path(name, "site"))}
        stations = _ROOT / "data/cities/milan/stations.csv"
        timed("python", "-m", "compileall", "-q", checkout / "pipeline")
        timed(
            "python", "-c", "from evrp.planning.solver.optimise import load_compiled_code as load; load()", **variables
        )
        timed("evrp", "init", folder, "--city", "milan", "--stations", stations, "--osm", extract, **variables)
        first = timed("dvc", "repro", folder=folder, **variables)
        params = folder / "params.yaml"
        params.write_text(re.sub(r"workers: 2\b", "workers: 3", params.read_text()))
        return first.seconds, timed("dvc", "repro", folder=folder, **variables).seconds


def main() -> None:
    """Print a Markdown row for each run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("extract", type=Path, help="an extract of Milan")
    parser.add_argument("--rounds", type=int, default=3, help="how often the two take turns; the median counts")
    args = parser.parse_args()
    checkouts = [args.other.resolve(), _ROOT]
    rounds = [[two_runs(checkout, args.extract.resolve()) for checkout in checkouts] for _ in range(args.rounds)]
    times = np.median(rounds, axis=0)
    for name, before, now in zip(("first run", "after changing workers"), *times, strict=True):
        print(f"| {name} | {before:.1f} s | {now:.1f} s | {now / before:.0%} |")


if __name__ == "__main__":
    main()
