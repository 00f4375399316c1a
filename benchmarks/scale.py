"""Measure the time and memory of whole commands: solving, re-planning, and distances on an extract. Unix only."""

import argparse
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import evrp
from commands import evrp_command
from evrp.roads.extract import read_extract
from evrp.roads.routing import build_networks
from evrp.tables.distances import read_distances, write_distances
from evrp.tables.requests import write_requests
from evrp.tables.stations import write_stations
from evrp.tables.writing import write_csv
from instances import drawn_problem, synthetic_city

# Requests, workers and the time limit.
_SOLVES = [(200, 4, 5), (2000, 30, 5), (10_000, 150, 60), (20_000, 300, 60)]


def measure(label: str, *arguments: object) -> None:
    """Run a command, and print its wall time, its peak memory and its first line."""
    print(f"| {label} | {evrp_command(*arguments)} |", flush=True)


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
    car, bike = build_networks(read_extract(extract))
    usable = car.connected & (car.links.entry == 0) & np.isin(car.links.way, bike.links.way[bike.connected])
    for count in counts:
        lines = car.links.lines(np.random.default_rng(0).choice(np.flatnonzero(usable), count, replace=False))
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


def dispatching(sites: int = 350, trips_a_day: int = 12_000, days: int = 84) -> None:
    """Plan a drawn city's day for trips: with the trips known, from a history of a million, and live."""
    table, random = synthetic_city(sites), np.random.default_rng(0)
    write_distances(table, "distances.csv")
    names = table.sites[1:]
    places = ((name, 45 + n // 20 / 200, 9 + n % 20 / 200, 20) for n, name in enumerate(table.sites))
    write_csv("stations.csv", ("name", "lat", "lon", "capacity"), places)
    write_csv("fleet.csv", ("car", "station", "charge_pct"), ((n, names[n % sites], 100) for n in range(10 * sites)))
    pull = random.dirichlet(np.full(sites, 3), 2)

    def drawn(day: int) -> Iterator[tuple[object, ...]]:
        hours = np.sort(random.normal(random.choice([9, 17], trips_a_day), 1.5).clip(7, 23))
        origin, to = (
            np.where(hours < 13, *(random.choice(sites, trips_a_day, p=p) for p in two)) for two in (pull, pull[::-1])
        )
        leaves = np.datetime64("2026-06-03T00:00") - day * 1440 + (hours * 60).astype(int)
        return zip(
            np.take(names, origin), np.take(names, to), leaves.astype(str), (leaves + 15).astype(str), strict=True
        )

    columns = ("from", "to", "depart", "arrive")
    write_csv("trips.csv", columns, drawn(0))
    write_csv("history.csv", columns, (row for day in range(days, 0, -1) for row in drawn(day)))
    common = [part for name in ("stations", "distances", "fleet") for part in (f"--{name}", f"{name}.csv")]
    common += ["--workers", 20, "--crew-sizes", 20, "--out", "plan.json"]
    measure("dispatch, trips known", "dispatch", *common, "--trips", "trips.csv")
    measure("dispatch from history", "dispatch", *common, "--history", "history.csv", "--day", "2026-06-03")
    measure("backtest", "backtest", *common, "--trips", "trips.csv", "--history", "history.csv")


def main() -> None:
    """Print a Markdown row for each command."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--city-table", type=Path, help="distances to solve on; synthetic by default")
    parser.add_argument(
        "--osm", type=lambda path: Path(path).resolve(), help="measure distances on this extract instead"
    )
    parser.add_argument("--trips", action="store_true", help="plan for trips instead")
    args = parser.parse_args()
    table = read_distances(args.city_table) if args.city_table else synthetic_city()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if args.osm:
            routing(args.osm, [113, 1000])
        elif args.trips:
            dispatching()
        else:
            solving(table)


if __name__ == "__main__":
    main()
