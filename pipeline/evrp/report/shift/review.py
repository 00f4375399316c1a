"""A review of trips as tables, and as the parts of a page."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evrp.common.clock import format_short
from evrp.model.review import BacktestRun, Review, TripsByCrew
from evrp.model.station import Station
from evrp.tables.writing import write_csv

_MOST_ROWS, _MOST_STOCKS = 12, 10
"""The page shows the stations where most happens. The tables have them all."""


def write_review_tables(review: Review, path_of: Callable[[str], Path]) -> None:
    """Write `trips_by_hour.csv`, `stock.csv`, `worth.csv`, `crews.csv` and, of a backtest, `runs.csv`."""
    hours, times = review.hours, list(map(format_short, review.stock_times_s))
    for name, key, steps, grids in (
        (
            "trips_by_hour",
            "hour",
            hours,
            {key: getattr(review, key) for key in ("wanted", "saved", "lost", "unserved")},
        ),
        ("stock", "time", times, {"without_crew": review.stock_without, "with_crew": review.stock_with}),
        ("worth", "hour", hours, {"trips_without_crew": review.worth_without, "trips_with_crew": review.worth_with}),
    ):
        rows = (
            (station, step, *(grid[row][column] for grid in grids.values()))
            for row, station in enumerate(review.stations)
            for column, step in enumerate(steps)
        )
        write_csv(path_of(f"{name}.csv"), ["station", key, *grids], rows, for_excel=True)
    write_csv(path_of("crews.csv"), list(TripsByCrew.model_fields), (dict(point).values() for point in review.crews))
    if review.runs:
        write_csv(path_of("runs.csv"), list(BacktestRun.model_fields), (dict(run).values() for run in review.runs))


def review_parts(review: Review, stations: Sequence[Station]) -> dict[str, Any]:
    """Work out what the page's templates show."""
    wanted, saved, lost, unserved = (
        np.array(getattr(review, key)).reshape(len(review.stations), -1)
        for key in ("wanted", "saved", "lost", "unserved")
    )
    changed, short = _top(np.abs((saved - lost).sum(axis=1)), _MOST_ROWS), _top(unserved.sum(axis=1), _MOST_ROWS)
    busy = np.flatnonzero(wanted[changed + short].sum(axis=0))
    shifted = np.abs(np.subtract(review.stock_with, review.stock_without)).max(axis=-1, initial=0)
    worth, place = np.array([review.worth_without, review.worth_with]), {s.name: (s.lat, s.lon) for s in stations}
    first = int(busy[0]) if len(busy) else 0
    return {
        "changed": changed,
        "short": short,
        "columns": range(first, int(busy[-1]) + 1 if len(busy) else 0),
        "most": max(float(np.abs(saved - lost).max(initial=0)), float(unserved.max(initial=0)), 1),
        "stocks": [_stock_lines(review, row) for row in _top(shifted, _MOST_STOCKS)],
        "worth": {
            "hours": review.hours,
            "first": int(np.abs(worth[0]).sum(axis=0)[: first + 4].argmax()),
            "stations": [
                [name, *place[name], *worth[:, row].tolist()]
                for row, name in enumerate(review.stations)
                if name in place and worth[:, row].any()
            ],
        },
    }


def _top(amounts: NDArray[np.float64], most: int) -> list[int]:
    """List the rows with the greatest amounts, but none that rounds to 0."""
    return [row for row in np.argsort(-amounts, kind="stable")[:most].tolist() if amounts[row] > 0.5]


def _stock_lines(review: Review, row: int) -> dict[str, Any]:
    """Draw a station's stock in a box 100 wide and 30 high, whose top is its spaces."""
    lines = review.stock_without[row], review.stock_with[row]
    top = max(review.spaces[row] or 0, *map(max, lines), 1)
    across = np.linspace(0, 100, len(lines[0]))
    points = [
        " ".join(f"{x:.1f},{30 - 30 * cars / top:.1f}" for x, cars in zip(across, line, strict=True)) for line in lines
    ]
    return {
        "name": review.stations[row],
        "spaces": review.spaces[row],
        "top": top,
        "without": points[0],
        "with": points[1],
    }
