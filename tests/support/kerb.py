"""A free-floating fleet on one row of zones, with a charging site in the first."""

import numpy as np

from evrp import Distances, Operations, Station, Worker
from evrp.model.fleet import Car
from evrp.model.zones import Zones
from support.streets import HOUR

ZONES = 12
SITES = ["Depot", "Plugs", *(f"z{number}" for number in range(ZONES))]
_NORTH_M = np.array([0, 50, *range(0, 400 * ZONES, 400)])


def row(cars, wanted=None, *, plugs=2, crew=None, **others):
    """Put cars, given as (site, charge), on zones that are 400 m across, at 07:00."""
    places = [(45 + north / 111_200, 9) for north in _NORTH_M]
    stations = [
        Station(name, *place, name == "Depot", None, plugs if name == "Plugs" else 0)
        for name, place in zip(SITES, places, strict=True)
    ]
    zones = Zones(
        sites=stations[2:],
        centres=np.array(places[2:]),
        across_m=np.full(ZONES, 400.0),
        outlines=[[] for _ in range(ZONES)],
        locate=lambda lat, _: np.rint((lat - 45) * 111_200 / 400).astype(np.int64),
        walk_m=(250, 750),
    )
    metres = 1.3 * np.abs(_NORTH_M[:, None] - _NORTH_M)
    fleet = [Car(f"c{number + 1}", *car) for number, car in enumerate(cars)]
    distances = Distances(SITES, metres, metres)
    return Operations(stations, distances, fleet, 7 * HOUR, wanted, crew=crew or [Worker("w")], zones=zones, **others)
