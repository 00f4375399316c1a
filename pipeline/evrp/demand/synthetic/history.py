"""Playing a made-up town's weeks, and writing what its operator would have recorded."""

import datetime as dt
import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from evrp.common.clock import DAY_S
from evrp.demand.synthetic.town import DETOUR, DISTRICTS, Point, Town, Wish, degrees
from evrp.tables.stations import write_stations
from evrp.tables.writing import write_csv

_RANGE_KM, _RECHARGE_S, _RESERVE_PCT, _CAR_KMH = 150, 4 * 3600, 10, 25
_LOW_PCT, _CHARGED_PCT = 35, 85


@dataclass
class _Car:
    name: str
    place: Point
    parks_s: int
    pct: float
    plugged: bool

    def charge_pct(self, now_s: int) -> float:
        return min(100, self.pct + self.plugged * 100 * max(0, now_s - self.parks_s) / _RECHARGE_S)


class History:
    """A town's weeks: all `wishes`, those `served`, the operator's `moves`, and the parked cars at each snapshot."""

    def __init__(self, town: Town, seed: int, *, snapshot_every_s: int = 0) -> None:
        self.town, self._sites = town, town.sites
        self._random = random = np.random.default_rng(seed)
        self.wishes = town.wishes(random)
        self.served: list[tuple[Wish, str, Point, float]] = []
        self.moves: list[tuple[int, str]] = []
        self.snapshots: list[tuple[int, Point]] = []
        places = [town.place_in(number % len(DISTRICTS), random) for number in range(town.cars)]
        self._cars = [
            _Car(f"car{number + 1:02}", place, 0, random.uniform(40, 100), place in self._sites)
            for number, place in enumerate(places)
        ]
        working_s = [day * DAY_S + random.integers(8 * 3600, 18 * 3600, town.moves_a_day) for day in range(town.days)]
        events: list[tuple[int, int, Wish | None]] = [(wish.depart_s, 2, wish) for wish in self.wishes]
        events += [(time_s, 1, None) for time_s in np.concatenate(working_s).tolist()]
        events += [
            (time_s, 0, None) for time_s in range(0, town.days * DAY_S * bool(snapshot_every_s), snapshot_every_s or 1)
        ]
        for now_s, kind, wish in sorted(events, key=lambda event: event[:2]):
            parked = [car for car in self._cars if car.parks_s <= now_s]
            if wish:
                self._serve(wish, parked)
            elif kind:
                self._relocate(now_s, parked)
            else:
                self.snapshots += [(now_s, car.place) for car in parked]

    def _free(self, place: Point) -> float:
        """Give a site's free spaces or, where cars park anywhere, its free plugs."""
        site = self._sites.get(place)
        return (
            (site.capacity or site.chargers or 0) - sum(car.place == place for car in self._cars) if site else math.inf
        )

    def _send(self, car: _Car, to: Point, km: float, now_s: int, arrive_s: int) -> None:
        car.pct = car.charge_pct(now_s) - 100 * km / _RANGE_KM
        car.place, car.parks_s, car.plugged = to, arrive_s, to in self._sites

    def _serve(self, wish: Wish, parked: list[_Car]) -> None:
        now_s, needed_pct = wish.depart_s, _RESERVE_PCT + 100 * wish.km / _RANGE_KM
        able = [
            car
            for car in parked
            if math.dist(car.place, wish.origin) <= wish.walk_m and car.charge_pct(now_s) >= needed_pct
        ]
        car = min(able, key=lambda car: (math.dist(car.place, wish.origin), -car.charge_pct(now_s)), default=None)
        if car and (car.place == wish.destination or self._free(wish.destination) > 0):
            self.served.append((wish, car.name, car.place, car.charge_pct(now_s)))
            self._send(car, wish.destination, wish.km, now_s, wish.arrive_s)

    def _relocate(self, now_s: int, parked: list[_Car]) -> None:
        """Move a car from the fullest station to the emptiest. At the kerb, free a plug or else fill one."""
        sites = sorted((place for place, site in self._sites.items() if not site.is_depot), key=self._free)
        if self.town.spread_m:
            charged = [car for car in parked if car.plugged and car.charge_pct(now_s) >= _CHARGED_PCT]
            low = [car for car in parked if not car.plugged and car.pct < _LOW_PCT and self._free(sites[-1]) > 0]
            car = next(iter(charged), None) or min(low, key=lambda car: car.pct, default=None)
            to = self.town.place_in(int(self._random.integers(len(DISTRICTS))), self._random) if charged else sites[-1]
        else:
            stocks = Counter(car.place for car in parked)
            fullest, to = max(sites, key=stocks.__getitem__), sites[-1]
            car = next((car for car in parked if car.place == fullest != to), None)
        if car:
            km = DETOUR * math.dist(car.place, to) / 1000
            self.moves.append((now_s, car.name))
            self._send(car, to, km, now_s, now_s + 120 + int(km * 3600 / _CAR_KMH))

    def write(self, folder: Path, *, with_ids: bool = True) -> None:
        """Write `stations.csv`, `history.csv`, the `fleet.csv` of the last midnight, and any `snapshots.csv`."""
        write_stations(list(self._sites.values()), folder / "stations.csv")
        header = ["car", "depart", "arrive", *self._header("from"), *self._header("to"), "km"]
        header += ["start_charge_pct", "end_charge_pct"]
        rows = [
            (
                name,
                self._clock(wish.depart_s),
                self._clock(wish.arrive_s),
                *self._cells(start),
                *self._cells(wish.destination),
                wish.km,
                round(pct),
                round(pct - 100 * wish.km / _RANGE_KM),
            )
            for wish, name, start, pct in self.served
        ]
        write_csv(folder / "history.csv", header[not with_ids :], (row[not with_ids :] for row in rows))
        cars = [
            (car.name, *self._cells(car.place), round(car.charge_pct(self.town.days * DAY_S))) for car in self._cars
        ]
        write_csv(folder / "fleet.csv", ["car", *self._header(""), "charge_pct"], cars)
        if self.snapshots:
            self.write_sightings(self.snapshots, folder / "snapshots.csv")

    def write_sightings(self, sightings: list[tuple[int, Point]], path: Path) -> None:
        """Write times and places, as of parked cars or of searches."""
        rows = ((self._clock(time_s), *self._cells(place)) for time_s, place in sightings)
        write_csv(path, ["time", *self._header("")], rows)

    def _header(self, side: str) -> list[str]:
        return [f"{side}_{axis}".lstrip("_") for axis in ("lat", "lon")] if self.town.spread_m else [side or "station"]

    def _cells(self, place: Point) -> tuple[object, ...]:
        return degrees(place) if self.town.spread_m else (self._sites[place].name,)

    def _clock(self, seconds: int) -> str:
        return str(dt.datetime.combine(self.town.first_day, dt.time()) + dt.timedelta(seconds=seconds))
