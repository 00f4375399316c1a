"""The fleet: the operator's latest snapshot, and what the workers have done since."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Annotated, NamedTuple, NotRequired

from pydantic import ConfigDict, Field, TypeAdapter, with_config
from typing_extensions import TypedDict

from evrp.common.clock import DAY_S
from evrp.model.log import NOWHERE
from evrp.service.records import Place, TaskRecord
from evrp.service.sites import Sites, metres

LAG_S = 300
"""How long an operator's system may take to notice that a car was moved."""
SAME_PLACE_M = 100
"""A parked car's reported position may wander by this much."""

Name = Annotated[str, Field(min_length=1, max_length=200)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]


@with_config(ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True))
class ReportedCar(TypedDict):
    """A parked car, or one that is `under_way` to this place. A parked car needs `charge_pct`.

    One that is `unavailable` is booked or out of order: it holds its space, and is not moved.
    """

    car: Name
    lat: Latitude
    lon: Longitude
    station: NotRequired[Annotated[str, Field(max_length=200)] | None]
    charge_pct: NotRequired[Annotated[float, Field(ge=0, le=100)] | None]
    plugged: NotRequired[bool | None]
    under_way: NotRequired[bool | None]
    unavailable: NotRequired[bool | None]


CARS = TypeAdapter(list[ReportedCar])


class LiveCar(NamedTuple):
    """A car as the service believes it to be. One that is not `parked` is on its way to `place`."""

    name: str
    place: Place
    site: int
    charge_pct: float | None
    plugged: bool
    parked: bool
    usable: bool


class Snapshot:
    """The whole fleet at one moment. Its cars are given their sites when first asked for."""

    def __init__(self, time_s: int, reported: Sequence[ReportedCar], sites: Sites) -> None:
        self.time_s, self._sites = time_s, sites
        self.reported = {car["car"]: car for car in reported}

    def _placed(self, reported: Collection[ReportedCar]) -> list[LiveCar]:
        places = [Place(car["lat"], car["lon"], car.get("station")) for car in reported]
        sites = self._sites.of_cars(places, [car.get("plugged") for car in reported]).tolist()
        names = {site: self._sites.place(site).station for site in set(sites) - {NOWHERE}}
        return [
            LiveCar(
                car["car"],
                Place(car["lat"], car["lon"], names.get(site)),
                site,
                car.get("charge_pct"),
                bool(car.get("plugged")) and not car.get("under_way"),
                not car.get("under_way"),
                not car.get("unavailable"),
            )
            for car, site in zip(reported, sites, strict=True)
        ]

    def far_cars_note(self) -> str | None:
        """Name the parked cars that are too far from every site to be dispatched."""
        far = [car.name for car in self.cars.values() if car.site == NOWHERE and car.parked]
        where = "far outside every zone" if self._sites.zones else "at no known station"
        advice = "" if self._sites.zones else " If cars may park anywhere, start the service with --free-floating."
        return f"Cars {where} are not dispatched ({len(far)}): {', '.join(far[:5])}.{advice}" if far else None

    @cached_property
    def cars(self) -> dict[str, LiveCar]:
        """Every car by its name. Where nobody says which are plugged in, a site's emptiest cars have its chargers."""
        cars = {car.name: car for car in self._placed(self.reported.values())}
        unsaid = [car for car in cars.values() if self.reported[car.name].get("plugged") is None]
        used = Counter(car.site for car in cars.values() if car.plugged)
        for car in sorted(unsaid, key=lambda car: car.charge_pct or 0):
            if car.parked and car.place.station and has_charger(self._sites, car.site, used[car.site]):
                cars[car.name] = car._replace(plugged=True)
                used[car.site] += 1
        return cars


def has_charger(sites: Sites, site: int, used: int) -> bool:
    """Tell whether a site has more chargers than are in use."""
    chargers = sites.stations[site].chargers
    return chargers is None or used < chargers


def stands_at(car: LiveCar | None, place: Place) -> bool:
    """Tell whether a car is parked at a place."""
    return car is not None and car.parked and is_same(car.place, place)


def is_same(a: Place, b: Place) -> bool:
    """Tell whether two places are one."""
    return a.station == b.station if a.station and b.station else metres(a, b) <= SAME_PLACE_M


def present_cars(snapshot: Snapshot, sites: Sites, moves: Iterable[TaskRecord]) -> dict[str, LiveCar]:
    """Correct a snapshot by the crew's moves: those lately done, in their order, and then those that are begun."""
    cars = dict(snapshot.cars)
    for task in moves:
        car = cars.get(task.car)
        if task.state == "done" and _is_noticed(task, car, snapshot.time_s):
            continue
        site, charge_pct = sites.nearest(task.to), max(0, task.charge_pct - 100 * task.km / sites.rules.range_km)
        # A car that is not listed may come back under another name, so it is only expected, and is given to nobody.
        parked = task.state == "done" and car is not None
        plugged = parked and has_charger(sites, site, sum(c.plugged for c in cars.values() if c.site == site))
        cars[task.car] = LiveCar(task.car, task.to, site, charge_pct, plugged, parked, True)
    return cars


def _is_noticed(task: TaskRecord, car: LiveCar | None, snapshot_s: int) -> bool:
    """Tell whether a snapshot already shows a finished move, or what came after it."""
    done_s = task.ended_s or 0
    if snapshot_s <= done_s:
        return stands_at(car, task.to) and not stands_at(car, task.origin)
    return snapshot_s > done_s + LAG_S or not stands_at(car, task.origin) or stands_at(car, task.to)


class CarIds:
    """Numbers the cars for the dispatcher, and remembers their last charge.

    Public feeds rename a car after each trip, so a name that has not been seen for a day or two is forgotten.
    """

    def __init__(self) -> None:
        self._count, self._day = itertools.count(), 0
        self._today: dict[str, tuple[int, float]] = {}
        self._before: dict[str, tuple[int, float]] = {}

    def __len__(self) -> int:
        return len(self._today.keys() | self._before.keys())

    def identify(self, cars: Iterable[LiveCar], now_s: int) -> list[tuple[int, float]]:
        """Give each car's id, and its charge from 0 to 1. A car whose charge was never seen counts as half full."""
        if now_s // DAY_S != self._day:
            self._day, self._before, self._today = now_s // DAY_S, self._today, {}
        found = []
        for car in cars:
            number, charge = self._today.get(car.name) or self._before.get(car.name) or (next(self._count), 0.5)
            found.append((number, charge if car.charge_pct is None else car.charge_pct / 100))
            self._today[car.name] = found[-1]
        return found
