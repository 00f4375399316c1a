"""Time `dvc repro` in a new project, beside an earlier evrp: the first run, and one after changing `workers`.

OTHER is a checkout of that version, whose dependencies must be installed too. Both have compiled their code before.
DVC is quicker with ruamel.yaml.clib, so each side sees that library only if its own pyproject.toml asks for it.
"""

import argparse
import os
import re
import tempfile
from pathlib import Path

import numpy as np

from commands import Cost, timed

_ROOT = Path(__file__).resolve().parents[1]


def two_runs(checkout: Path, extract: Path) -> tuple[Cost, Cost]:
    """Give the cost of both runs."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "project")
        if "ruamel.yaml.clib" not in (checkout / "pyproject.toml").read_text():
            Path(name, "_ruamel_yaml.py").write_text("raise ImportError\n")
        paths = os.pathsep.join([str(checkout / "pipeline"), name])
        variables = {"PYTHONPATH": paths, "DVC_SITE_CACHE_DIR": str(Path(name, "site")), "PYTHONDONTWRITEBYTECODE": ""}
        stations = _ROOT / "data/cities/milan/stations.csv"
        timed("evrp", "init", folder, "--city", "milan", "--stations", stations, "--osm", extract, **variables)
        first = timed("dvc", "repro", folder=folder, **variables)
        params = folder / "params.yaml"
        params.write_text(re.sub(r"workers: 2\b", "workers: 3", params.read_text()))
        return first, timed("dvc", "repro", folder=folder, **variables)


def main() -> None:
    """Print a row for each run: the other version's seconds, ours and their ratio, and then the same in CPU time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("extract", type=Path, help="an extract of Milan")
    parser.add_argument("--rounds", type=int, default=3, help="how often the two take turns; the median counts")
    parser.add_argument("--warm", action="store_true", help="skip the first round, which only compiles")
    args = parser.parse_args()
    checkouts = [args.other.resolve(), _ROOT]
    rounds = [
        [
            [(run.seconds, run.cpu_seconds) for run in two_runs(checkout, args.extract.resolve())]
            for checkout in checkouts
        ]
        for _ in range(args.rounds + (not args.warm))
    ]
    for name, *sides in zip(
        ("first run", "after changing workers"), *np.median(rounds[-args.rounds :], 0), strict=True
    ):
        print(
            f"| {name} |", *(f"{old:.1f} s | {now:.1f} s | {now / old:.2f} |" for old, now in zip(*sides, strict=True))
        )


if __name__ == "__main__":
    main()
