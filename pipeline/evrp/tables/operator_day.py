"""Reading an operator's day from its files."""

from collections.abc import Sequence
from pathlib import Path

from evrp.demand.operations import OperatorDay
from evrp.demand.options import DemandOptions
from evrp.demand.trips import draw_trips
from evrp.errors import Faults, InputError
from evrp.files import StrPath
from evrp.model.distances import Distances
from evrp.model.rules import Rules
from evrp.model.station import Station
from evrp.tables.fleet import read_dated_trips, read_fleet, read_flows
from evrp.tables.gbfs import Snapshot, read_gbfs
from evrp.tables.reading import Reading


def read_operator_day(
    fleet: StrPath,
    stations: Sequence[Station],
    distances: Distances,
    *,
    trips: StrPath | None = None,
    od: StrPath | None = None,
    rules: Rules | None = None,
    options: DemandOptions | None = None,
    reading: Reading | None = None,
) -> tuple[OperatorDay, Reading]:
    """Read a `fleet` table or GBFS folder, and either a table of `trips` or an `od` matrix to draw them from.

    The settings that come back put other tables on the same clock.
    """
    if (trips is None) == (od is None):
        raise InputError("a fleet needs either a table of trips or an origin-destination matrix, and not both")
    options, reading, faults = options or DemandOptions(), reading or Reading(), Faults()
    with faults:
        if Path(fleet).is_dir():
            snapshot = read_gbfs(fleet, stations, options=options)
        else:
            snapshot = Snapshot(read_fleet(fleet, sites=distances.sites, reading=reading), {})
    with faults:
        if trips is not None:
            wanted, reading = read_dated_trips(trips, distances.sites, reading)
        elif od is not None:
            wanted = draw_trips(read_flows(od, sites=distances.sites, reading=reading), seed=options.seed)
    faults.raise_any()
    capacity = snapshot.capacity | {
        station.name: station.capacity for station in stations if station.capacity is not None
    }
    return OperatorDay(snapshot.cars, wanted, distances, capacity=capacity, rules=rules, options=options), reading
