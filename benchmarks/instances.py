"""The benchmark's runs: read from a folder, or drawn."""

import csv
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import evrp
from evrp.tables.distances import read_distances
from kinds import varied

LIMITS_S = {"paper": 10, "tight": 10, "city": 60, "kinds": 30, "orienteering": 10}
_MILAN = Path(__file__).parents[1] / "data/cities/milan/fallback_distances.csv"
_DESIGN = {
    "paper": [(size, draw, workers) for size in (10, 20, 30, 40) for draw in range(1, 6) for workers in (1, 2, 3)],
    "tight": [
        (size, draw, k) for size, k in ((30, 1), (40, 1), (60, 1), (60, 2), (100, 2), (100, 3)) for draw in (1, 2)
    ],
    "city": [(200, 1, 4), (500, 1, 10), (1000, 1, 16), (2000, 1, 30)],
}


class Instance(NamedTuple):
    """One problem of a set."""

    set: str
    name: str
    problem: evrp.Problem
    best_known: int | None = None


def from_folder(folder: Path) -> Iterator[Instance]:
    """Read `runs.csv`, with the columns set, requests, distances, workers and, optionally, best_known."""
    with (folder / "runs.csv").open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            problem = evrp.read_problem(
                folder / row["requests"], folder / row["distances"], workers=int(row["workers"])
            )
            best_known = int(row["best_known"]) if row.get("best_known") else None
            yield Instance(row["set"], f"{Path(row['requests']).stem}/{row['workers']}", problem, best_known)


def from_orienteering(paths: list[Path]) -> Iterator[Instance]:
    """Read instances in Cordeau's format, each for 1 and for 3 workers."""
    from orienteering import Orienteering

    for path, workers in itertools.product(paths, (1, 3)):
        yield Instance("orienteering", f"{path.stem}/{workers}", Orienteering(path).problem(workers))


def synthetic_city(sites: int = 113) -> evrp.Distances:
    """Scatter sites that thin out from a centre, with roads a third longer than the straight line, give or take."""
    random = np.random.default_rng(0)
    points = random.normal(0, 2200, (sites + 1, 2))
    straight = np.linalg.norm(points[:, None] - points, axis=2)
    car, bike = (np.rint(straight * random.uniform(1.25, most, straight.shape)) for most in (1.5, 1.4))
    return evrp.Distances(["Depot", *(f"S{number}" for number in range(1, sites + 1))], car, bike)


def drawn_problem(table: evrp.Distances, size: int, workers: int, seed: int, *, paper: bool = False) -> evrp.Problem:
    """Draw a day on the sites of a table."""
    stations = [site for site in table.sites if site != "Depot"]
    requests = evrp.draw_requests(stations, size, seed=seed, pattern="paper" if paper else "imbalanced")
    return evrp.Problem(requests, table, workers)


def drawn(seed: int, city_table: Path | None) -> Iterator[Instance]:
    """Draw the sets: two on Milan's nine stations, and two on a large table."""
    nine, city = read_distances(_MILAN), read_distances(city_table) if city_table else synthetic_city()
    for name, problem in varied(drawn_problem(city, 300, 6, seed), seed):
        yield Instance("kinds", name, problem)
    for kind, design in _DESIGN.items():
        for size, draw, workers in design:
            table, own_seed = city if kind == "city" else nine, (seed * 10_000 + size) * 10 + draw
            yield Instance(
                kind,
                f"{kind}{size}_{draw}/{workers}",
                drawn_problem(table, size, workers, own_seed, paper=kind == "paper"),
            )
