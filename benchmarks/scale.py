"""Measure the time and memory of whole commands: solving, re-planning, and distances on an extract. Unix only."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import evrp
from evrp.roads.extract import read_extract
from evrp.roads.routing import build_networks
from evrp.tables.distances import read_distances, write_distances
from evrp.tables.requests import write_requests
from evrp.tables.stations import write_stations
from instances import drawn_problem, synthetic_city

# Requests, workers and the time limit.
_SOLVES = [(200, 4, 5), (2000, 30, 5), (10_000, 150, 60), (20_000, 300, 60)]


def measure(label: str, *arguments: object) -> None:
    """Run a command, and print its wall time, its peak memory and its first line."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "evrp", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        said = process.stdout.read().partition("\n")[0]
        _, status, usage = os.wait4(process.pid, 0)
    print(
        f"| {label} | {time.perf_counter() - began:.1f} s | {usage.ru_maxrss / 1024:.0f} MB "
        f"| {said if not status else 'failed'} |",
        flush=True,
    )


def solving(table: evrp.Distances) -> None:
    """Solve days of growing size, and re-plan the first after ten cancellations and ten new requests."""
    write_distances(table, "distances.csv")
    for size, workers, limit in _SOLVES:
        requests = drawn_problem(table, size, workers, seed=1).requests
        write_requests(requests, "requests.csv")
        common = ["--distances", "distances.csv", "--workers", workers]
        measure(
            f"solve {size:,} requests, limit {limit} s",
            "solve",
            "requests.csv",
            *common,
            "--time-limit",
            limit,
            "--out",
            "plan.json",
        )
        if size == _SOLVES[0][0]:
            ahead = [m.delivery for r in evrp.read_plan("plan.json").routes for m in r.moves if m.pickup_time > "11:01"]
            new = [evrp.Request(f"n{r.id}", r.kind, r.station, r.time_s + 3600, r.charge_pct) for r in requests[::20]]
            write_requests([r for r in requests if r.id not in ahead[::5][:10]] + new, "requests.csv")
            measure(
                "replan them at 11:00",
                "replan",
                "plan.json",
                "--now",
                "11:00",
                "--requests",
                "requests.csv",
                *common,
                "--out",
                "later.json",
            )


def routing(extract: Path, counts: list[int]) -> None:
    """Measure the distances between stations scattered along an extract's roads."""
    links = build_networks(read_extract(extract))[0].connected_links
    for count in counts:
        lines = links.geometry.iloc[np.random.default_rng(0).choice(len(links), count, replace=False)]
        write_stations([evrp.Station(f"S{n}", *line.coords[0][::-1]) for n, line in enumerate(lines)], "stations.csv")
        Path("params.yaml").write_text("distances: {max_snap_m: 5000}")
        measure(
            f"distances of {count:,} stations",
            "distances",
            "stations.csv",
            "--osm",
            extract,
            "--params",
            "params.yaml",
            "--out",
            "d.csv",
        )


def main() -> None:
    """Print a Markdown row for each command."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--city-table", type=Path, help="distances to solve on; synthetic by default")
    parser.add_argument(
        "--osm", type=lambda path: Path(path).resolve(), help="measure distances on this extract instead"
    )
    args = parser.parse_args()
    table = read_distances(args.city_table) if args.city_table else synthetic_city()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if args.osm:
            routing(args.osm, [113, 1000])
        else:
            solving(table)


if __name__ == "__main__":
    main()
