"""Score `evrp demand` against the trips that a simulated city's customers really wanted.

Usage: demand.py FOLDER... Each folder holds `stations.csv`, `log.csv`, `params.yaml` and `truth/`.
"""

import csv
import datetime as dt
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from evrp.demand.plane import Plane

BLUR_M, CELL_M = 600, 100


def rows(path: Path) -> list[dict[str, str]]:
    """Read a CSV file."""
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def spread(
    origins: list[dict[str, str]], weights: list[float], *, floating: bool, like: list[dict[str, str]]
) -> np.ndarray:
    """Sum weights by station, or on a blurred map."""
    if not floating:
        number = {name: n for n, name in enumerate(sorted({row["from"] for row in like}))}
        return np.bincount([number.get(row["from"], len(number)) for row in origins], weights, len(number) + 1)
    plane = Plane(float(like[0]["from_lat"]), float(like[0]["from_lon"]))
    points = plane.points(*np.array([(row["from_lat"], row["from_lon"]) for row in origins], float).T)
    edges = np.arange(-30_000, 30_000, CELL_M)
    return gaussian_filter(np.histogram2d(*points.T, [edges, edges], weights=weights)[0], BLUR_M / CELL_M)


def score(folder: Path) -> str:
    """Estimate one city's weekday, and compare it with the truth."""
    about = json.loads((folder / "truth/about.json").read_text())
    floating, begins = about["floating"], dt.datetime.fromisoformat(about["begins"])
    weekdays = {day for day in range(about["first_day"]) if (begins + dt.timedelta(day)).weekday() < 5}
    truth = [row for row in rows(folder / "truth/wanted.csv") if int(row["depart"]) // 86_400 in weekdays]
    truth = [row | {"from": row.get("from_station", "")} for row in truth]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as scratch:
        files = {"stations": "stations.csv", "history": "log.csv", "params": "params.yaml"}
        flags = [f"--{flag}={folder / name}" for flag, name in files.items()] + ["--free-floating"] * floating
        subprocess.run(
            [sys.executable, "-m", "evrp", "demand", *flags, f"--out={scratch}/od.csv"],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        table = rows(Path(scratch, "od.csv"))
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    true = spread(truth, [1 / len(weekdays)] * len(truth), floating=floating, like=truth)
    cells = [folder.name, f"{true.sum():,.0f}"]
    for column in ("logged", "trips"):
        found = spread(table, [float(row[column]) for row in table], floating=floating, like=truth)
        cells += [f"{found.sum() / true.sum() - 1:+.1%}", f"{np.abs(found - true).sum() / true.sum():.1%}"]
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return "| " + " | ".join([*cells, f"{cpu_s:.1f} s", f"{after.ru_maxrss / 1024:.0f} MB"]) + " |"


if __name__ == "__main__":
    print("| city | wanted a weekday | log: total | log: origins | estimate: total | origins | CPU | peak so far |")
    for name in sys.argv[1:]:
        print(score(Path(name)), flush=True)
