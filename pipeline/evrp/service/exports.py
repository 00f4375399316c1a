"""Tasks and offers as CSV and GeoJSON."""

import csv
import io
import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from evrp.service.clock import Clock
from evrp.service.records import TaskRecord
from evrp.service.store import OfferRecord
from evrp.tables.writing import guard

_TASK_COLUMNS = (
    *("id", "worker", "state", "car", "charge_pct", "from_lat", "from_lon", "from_station", "to_lat", "to_lon"),
    *("to_station", "km", "by_hand", "assigned", "begun", "ended", "cause"),
)
_ROWS_A_CHUNK = 500


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    # Without the byte-order mark, Excel garbles accents.
    yield "\ufeff"
    lines = itertools.chain([header], rows)
    while chunk := list(itertools.islice(lines, _ROWS_A_CHUNK)):
        text = io.StringIO()
        csv.writer(text).writerows([guard(cell) if isinstance(cell, str) else cell for cell in row] for row in chunk)
        yield text.getvalue()


def json_list(key: str, items: Iterator[object]) -> Iterator[str]:
    """Write an object with one long list, a piece at a time."""
    opening = ""
    yield f"{{{json.dumps(key)}: ["
    while chunk := list(itertools.islice(items, _ROWS_A_CHUNK)):
        yield opening + json.dumps(chunk)[1:-1]
        opening = ", "
    yield "]}"


def tasks_csv(tasks: Iterable[TaskRecord], clock: Clock) -> Iterator[str]:
    """Give a row for each task."""
    rows = (
        (
            *(task.id, task.worker, task.state, task.car, task.charge_pct, *task.origin, *task.to, task.km),
            *(int(task.by_hand), *map(clock.text, (task.assigned_s, task.begun_s, task.ended_s)), task.cause),
        )
        for task in tasks
    )
    return _csv(_TASK_COLUMNS, rows)


def offers_csv(record: Iterable[OfferRecord], clock: Clock) -> Iterator[str]:
    """Give a row for each place in each half hour."""
    rows = (
        (clock.text(offers.from_s), clock.text(offers.until_s), *place, offers.reward)
        for offers in record
        for place in offers.places
    )
    return _csv(("from", "until", "lat", "lon", "station", "reward"), rows)


def offers_json(offers: OfferRecord, clock: Clock, radius_m: float) -> dict[str, Any]:
    """Give a half hour's offers in the form of `OffersOut`."""
    times = {"from": clock.text(offers.from_s), "until": clock.text(offers.until_s)}
    return {
        "offers": [place.as_json() for place in offers.places],
        **times,
        "reward": offers.reward,
        "radius_m": radius_m,
    }


def offers_geojson(offers: OfferRecord, clock: Clock, radius_m: float) -> dict[str, Any]:
    """Give a point for each offer."""
    shared = {"from": clock.text(offers.from_s), "until": clock.text(offers.until_s), "reward": offers.reward}
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [place.lon, place.lat]},
            "properties": {"station": place.station, "radius_m": None if place.station else radius_m, **shared},
        }
        for place in offers.places
    ]
    return {"type": "FeatureCollection", "features": features}
