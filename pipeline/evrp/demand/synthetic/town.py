"""A made-up town: its sites, its cars, and the trips that its people want."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.compiled import Floats
from evrp.demand.plane import Plane
from evrp.model.station import Station

Point = tuple[float, float]
PLANE = Plane(45.47, 9.19)
DETOUR = 1.3


class District(NamedTuple):
    """Where people live and work, in metres from the town's middle, and how many do."""

    name: str
    east_m: float
    north_m: float
    homes: float
    jobs: float


DISTRICTS = (
    District("Old Town", 0, 0, 1, 6),
    District("Market", 550, -300, 1, 4),
    District("Offices", -400, 500, 0.3, 7),
    District("University", 900, 650, 1.5, 4),
    District("Hospital", -850, -450, 1, 3),
    District("Railway Station", 200, 1250, 8, 1),
    District("Park", -1400, 700, 4, 0.5),
    District("Stadium", -1600, -500, 3, 0.5),
    District("Canal", -500, -1400, 5, 1),
    District("Mills", 700, -1450, 4, 0.5),
    District("East Gate", 1650, -300, 4, 1),
    District("Gardens", 1500, 1400, 3, 0.3),
)


class Wish(NamedTuple):
    """A trip that somebody wants. Times count from the first midnight."""

    depart_s: int
    arrive_s: int
    origin: Point
    destination: Point
    km: float
    walk_m: float


@dataclass(frozen=True)
class Town:
    """With `spread_m`, cars park anywhere, and people stand that far around each district's middle."""

    trips_a_weekday: float
    cars: int
    days: int = 21
    spaces: int = 8
    spread_m: float = 0
    scale: float = 1
    """Stretches the map."""
    moves_a_day: int = 0
    """The relocations that the operator makes between 08:00 and 18:00, and does not log."""
    first_day: dt.date = dt.date(2026, 4, 13)

    @property
    def middles(self) -> Floats:
        """Each district's middle."""
        return np.asarray(self.scale * np.array([(district.east_m, district.north_m) for district in DISTRICTS]))

    @property
    def sites(self) -> dict[Point, Station]:
        """The depot, and a station in each district or, where cars park anywhere, a charging site in three."""
        chosen = (0, 5, 8) if self.spread_m else range(len(DISTRICTS))
        sites = {(150.0, 150.0): Station("Depot", *degrees((150, 150)), is_depot=True, capacity=0, chargers=0)}
        for number in chosen:
            point, name = (float(self.middles[number, 0]), float(self.middles[number, 1])), DISTRICTS[number].name
            if self.spread_m:
                sites[point] = Station(f"{name} chargers", *degrees(point), chargers=4)
            else:
                sites[point] = Station(name, *degrees(point), capacity=self.spaces, chargers=self.spaces)
        return sites

    def rates(self, *, weekend: bool) -> Floats:
        """Give the mean trips in each hour between every two districts: to work, back home, and errands."""
        homes, jobs = np.array([(district.homes, district.jobs) for district in DISTRICTS]).T
        apart = 1 - 0.9 * np.eye(len(homes))
        flows = [np.outer(homes, jobs), np.outer(jobs, homes), np.outer(homes + jobs, homes + 2 * jobs)]
        rates = np.zeros((24, len(homes), len(homes)))
        shares = (0.05, 0.05, 0.55) if weekend else (0.33, 0.27, 0.4)
        for flow, share, (peak, width) in zip(flows, shares, ((8.5, 1.4), (17.8, 1.7), (14.5, 4.5)), strict=True):
            hours = np.exp(-0.5 * ((np.arange(24) + 0.5 - peak) / width) ** 2)
            rates += share * (hours / hours.sum())[:, None, None] * flow * apart / (flow * apart).sum()
        return np.asarray(self.trips_a_weekday * rates)

    def wishes(self, random: np.random.Generator) -> list[Wish]:
        """Draw every day's trips, in order. Days differ by about a tenth."""
        wishes = []
        for day in range(self.days):
            rates = self.rates(weekend=(self.first_day + dt.timedelta(day)).weekday() >= 5)
            counts = random.poisson(rates * random.lognormal(0, 0.08))
            for hour, start, end in np.repeat(np.argwhere(counts), counts[counts > 0], axis=0).tolist():
                origin, destination = self.place_in(start, random), self.place_in(end, random)
                km = round(0.5 + DETOUR * math.dist(origin, destination) / 1000 * random.uniform(1, 2), 1)
                depart_s = day * DAY_S + hour * 3600 + int(random.integers(3600))
                arrive_s = depart_s + int(km * 160 + random.lognormal(6, 0.8))
                wishes.append(
                    Wish(depart_s, arrive_s, origin, destination, km, random.uniform(250, 750) * bool(self.spread_m))
                )
        return sorted(wishes)

    def place_in(self, district: int, random: np.random.Generator) -> Point:
        """Draw a place in a district."""
        east, north = self.middles[district] + self.spread_m * random.uniform(-1, 1, (2, 2)).sum(axis=0)
        return float(east), float(north)


def degrees(point: Sequence[float]) -> tuple[float, float]:
    """Give a point's latitude and longitude, to about a metre."""
    lat, lon = PLANE.degrees(np.array([point], np.float64))[0].round(5).tolist()
    return lat, lon
