"""Which parked cars a customer could walk to, at any moment of a log."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, Ints, compiled, inner
from evrp.demand.factors import Table
from evrp.demand.gaps import Stays
from evrp.demand.kerb.grid import Grid

_SAME_PLACE_M = 20
RAYS = 8


class Parked(NamedTuple):
    """Stays on a flat map, and a linked list for each bucket of the map with those that have begun and not ended."""

    x: Floats
    y: Floats
    from_s: Ints
    until_s: Ints
    from_pct: Floats
    until_pct: Floats
    pct_per_s: float
    bucket_m: float
    begins: Ints
    ends: Ints
    passed: Ints
    """How many of `begins` and of `ends` have passed."""
    head: Ints
    later: Ints
    earlier: Ints


class Customers(NamedTuple):
    """Where and when customers stand, in order of time, and the charge that they need."""

    time_s: Ints
    x: Floats
    y: Floats
    needed_pct: Floats


class Street:
    """The cars of some stays, on a grid's map. A car whose charge is unknown has enough for any trip."""

    def __init__(self, stays: Stays, grid: Grid, walk_m: tuple[float, float], pct_per_s: float) -> None:
        x, y = grid.points(stays.place.lat, stays.place.lon).T
        kept = (x >= 0) & (y >= 0) & (x < grid.size_m[0]) & (y < grid.size_m[1]) & (stays.from_s < stays.until_s)
        until_pct = np.where(np.isnan(stays.until_pct), np.nan_to_num(stays.from_pct, nan=np.inf), stays.until_pct)
        from_pct = np.where(np.isnan(stays.from_pct), until_pct, stays.from_pct)
        self._columns = tuple(column[kept] for column in (x, y, stays.from_s, stays.until_s, from_pct, until_pct))
        self._orders = np.argsort(stays.from_s[kept], kind="stable"), np.argsort(stays.until_s[kept], kind="stable")
        self._grid, self._pct_per_s = grid, pct_per_s
        self._least_m, self._most_m = min(walk_m[0], walk_m[1] - 1.0), float(walk_m[1])

    def _start(self) -> Parked:
        head = np.full((self._grid.size_m // self._most_m).astype(int) + 1, -1)
        links = np.full((2, len(self._orders[0])), -1)
        x, y, from_s, until_s, from_pct, until_pct = self._columns
        passed = np.zeros(2, np.int64)
        return Parked(
            x,
            y,
            from_s,
            until_s,
            from_pct,
            until_pct,
            self._pct_per_s,
            self._most_m,
            *self._orders,
            passed,
            head,
            links[0],
            links[1],
        )

    def willing(self, metres: Table) -> Table:
        """Give the share of customers who would walk this far."""
        return np.asarray(((self._most_m - metres) / (self._most_m - self._least_m)).clip(0, 1))

    def walks_m(self, customers: Customers) -> Floats:
        """Give each customer's way to the nearest car with enough charge, or the longest walk if that is less."""
        metres = np.zeros(len(customers.time_s))
        _walks(self._start(), customers, metres)
        return metres

    def reaches_m(self, cars: Customers, turns: Floats) -> NDArray[np.float32]:
        """Give, along evenly spread rays from each car, how far it is the nearest one that has enough charge."""
        metres = np.full((len(turns), RAYS), self._most_m, np.float32)
        _reaches(self._start(), cars, turns, np.zeros((2, RAYS)), metres)
        return metres

    def cover(self, looks: Customers, row: Ints, rows: int) -> NDArray[np.float32]:
        """Sum, over the looks of each row, the share of each cell's customers who would find a car.

        A look's `x` and `y` say where in each cell they stand.
        """
        grid = self._grid
        shares = np.zeros((rows, len(grid.cells)), np.float32)
        nearest = np.zeros(len(grid.cells))
        _cover(self._start(), looks, row, (grid.index, grid.cell_m, self._least_m), nearest, shares)
        return shares


@inner
def _advance(cars: Parked, time_s: int) -> None:
    while cars.passed[0] < len(cars.begins) and cars.from_s[cars.begins[cars.passed[0]]] <= time_s:
        stay = cars.begins[cars.passed[0]]
        i, j = int(cars.x[stay] / cars.bucket_m), int(cars.y[stay] / cars.bucket_m)
        cars.later[stay] = cars.head[i, j]
        if cars.head[i, j] >= 0:
            cars.earlier[cars.head[i, j]] = stay
        cars.head[i, j] = stay
        cars.passed[0] += 1
    while cars.passed[1] < len(cars.ends) and cars.until_s[cars.ends[cars.passed[1]]] <= time_s:
        stay = cars.ends[cars.passed[1]]
        if cars.earlier[stay] >= 0:
            cars.later[cars.earlier[stay]] = cars.later[stay]
        else:
            cars.head[int(cars.x[stay] / cars.bucket_m), int(cars.y[stay] / cars.bucket_m)] = cars.later[stay]
        if cars.later[stay] >= 0:
            cars.earlier[cars.later[stay]] = cars.earlier[stay]
        cars.passed[1] += 1


@inner
def _will_do(cars: Parked, stay: int, customers: Customers, number: int) -> bool:
    risen = cars.from_pct[stay] + cars.pct_per_s * (customers.time_s[number] - cars.from_s[stay])
    return bool(min(risen, cars.until_pct[stay]) >= customers.needed_pct[number])


@inner
def _around(metres: float, radius_m: float, step_m: float, size: int) -> range:
    """Give the buckets or cells of one axis that lie within a radius."""
    return range(
        max(0, math.floor((metres - radius_m) / step_m)), min(size, math.floor((metres + radius_m) / step_m) + 1)
    )


@compiled
def _walks(cars: Parked, customers: Customers, metres: Floats) -> None:
    for number in range(len(metres)):
        _advance(cars, customers.time_s[number])
        x, y, least = customers.x[number], customers.y[number], cars.bucket_m**2
        for i in _around(x, cars.bucket_m, cars.bucket_m, cars.head.shape[0]):
            for j in _around(y, cars.bucket_m, cars.bucket_m, cars.head.shape[1]):
                stay = cars.head[i, j]
                while stay >= 0:
                    square = (cars.x[stay] - x) ** 2 + (cars.y[stay] - y) ** 2
                    if square < least and _will_do(cars, stay, customers, number):
                        least = square
                    stay = cars.later[stay]
        metres[number] = math.sqrt(least)


@compiled
def _reaches(cars: Parked, taken: Customers, turns: Floats, rays: Floats, metres: NDArray[np.float32]) -> None:
    for number in range(len(turns)):
        _advance(cars, taken.time_s[number])
        for ray in range(RAYS):
            angle = 2 * math.pi * (ray + turns[number]) / RAYS
            rays[0, ray], rays[1, ray] = math.cos(angle), math.sin(angle)
        x, y = taken.x[number], taken.y[number]
        for i in _around(x, 2 * cars.bucket_m, cars.bucket_m, cars.head.shape[0]):
            for j in _around(y, 2 * cars.bucket_m, cars.bucket_m, cars.head.shape[1]):
                stay = cars.head[i, j]
                while stay >= 0:
                    east, north = cars.x[stay] - x, cars.y[stay] - y
                    half = (east**2 + north**2) / 2
                    if 2 * half > _SAME_PLACE_M**2 and _will_do(cars, stay, taken, number):
                        for ray in range(RAYS):
                            towards = east * rays[0, ray] + north * rays[1, ray]
                            if half < towards * metres[number, ray]:
                                metres[number, ray] = half / towards
                    stay = cars.later[stay]


@compiled
def _cover(
    cars: Parked, looks: Customers, row: Ints, grid: tuple[Ints, float, float], nearest: Floats, shares: Table
) -> None:
    index, cell_m, least_m = grid
    most_m = cars.bucket_m
    for number in range(len(row)):
        _advance(cars, looks.time_s[number])
        for cell in range(len(nearest)):
            nearest[cell] = most_m**2
        for bucket in range(cars.head.size):
            stay = cars.head[bucket // cars.head.shape[1], bucket % cars.head.shape[1]]
            while stay >= 0:
                if _will_do(cars, stay, looks, number):
                    x, y = cars.x[stay] - looks.x[number], cars.y[stay] - looks.y[number]
                    for i in _around(x, most_m, cell_m, index.shape[0]):
                        for j in _around(y, most_m, cell_m, index.shape[1]):
                            cell = index[i, j]
                            if cell >= 0:
                                nearest[cell] = min(nearest[cell], (i * cell_m - x) ** 2 + (j * cell_m - y) ** 2)
                stay = cars.later[stay]
        for cell in range(len(nearest)):
            shares[row[number], cell] += min(1.0, (most_m - math.sqrt(nearest[cell])) / (most_m - least_m))
