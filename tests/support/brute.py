"""The optimum by trying everything, straight from the rules as they are worded. It uses none of evrp's arithmetic."""

import bisect
import math
from fractions import Fraction
from typing import NamedTuple


class Best(NamedTuple):
    value: int
    new_moves: int
    team: int
    """The workers called out or, with balance, the sum of their moves squared."""
    travel_s: int
    most_served: int


class Start(NamedTuple):
    """A worker who is already out: when they can be at each site, and when they must be home."""

    arrival: dict
    home_by: int


def exact(number):
    return Fraction(str(number))


def leg_s(problem, mode, origin, to):
    table, kmh = problem.distances, getattr(problem.rules, f"{mode}_kmh")
    given = table.seconds(mode, origin, to)
    return exact(getattr(table, mode)(origin, to)) * 3600 / (exact(kmh) * 1000) if given is None else exact(given)


def ride_s(problem, origin, to):
    return math.ceil(leg_s(problem, "bike", origin, to))


def window(problem, car, need, ignore=None):
    """Give the first and last whole second at which loading may begin, and the move's duration; or None."""
    rules, km = problem.rules, exact(problem.distances.car(car.station, need.station)) / 1000
    duration = math.ceil(
        (exact(rules.load_min) + exact(rules.park_min)) * 60 + leg_s(problem, "car", car.station, need.station)
    )
    rate, used = 1 / (exact(rules.recharge_min) * 60), km / exact(rules.range_km)

    def on_arrival(time, capped=True):
        charge = exact(car.charge_pct) / 100 + (time - car.time_s) * rate * car.plugged
        return (min(charge, 1) if capped else charge) - used

    def gets_there(time):
        needed = 0 if need.plugged else exact(need.charge_pct) / 100
        return ignore == "charge before" or on_arrival(time, ignore != "range") >= needed

    def falls_short(time):
        when_due = on_arrival(time, ignore != "full battery") + (need.time_s - time - duration) * rate
        return need.plugged and ignore != "charge after" and when_due < exact(need.charge_pct) / 100

    # Leaving later never leaves less in the battery on arrival, and never more when the car is due.
    times = range(car.time_s, math.floor(need.time_s - exact(rules.buffer_min) * 60) - duration + 1)
    times = times[bisect.bisect_left(times, True, key=gets_there) : bisect.bisect_left(times, True, key=falls_short)]
    return (times[0], times[-1], duration) if times else None


class _Search:
    def __init__(self, problem, ignore):
        self.problem, self.ignore = problem, ignore
        cars, needs = ([r for r in problem.requests if r.kind == kind] for kind in ("pickup", "delivery"))
        self.windows = {(c, n): found for c in cars for n in needs if (found := window(problem, c, n, ignore))}
        self.ride = {(a, b): ride_s(problem, a, b) for a in problem.distances.sites for b in problem.distances.sites}

    def sequences(self, moves=(), free_s=0):
        yield moves
        used = {request for move in moves for request in move}
        for (car, need), (first, last, duration) in self.windows.items():
            arrival = free_s + self.ride[moves[-1][1].station, car.station] if moves else 0
            if used.isdisjoint((car, need)) and arrival <= last and (not moves or self._may_follow(moves[-1][1], car)):
                yield from self.sequences((*moves, (car, need)), max(arrival, first) + duration)

    def _may_follow(self, need, car):
        rules = self.problem.rules
        cycling = leg_s(self.problem, "bike", need.station, car.station)
        return rules.bike_arcs == "complete" or car.time_s >= need.time_s + cycling + exact(rules.load_min) * 60

    def travel_s(self, worker, moves, start):
        """Give a route's travel, or None if the worker cannot do it."""
        if not moves:
            return 0
        if any(request.worker not in (None, worker.name) for move in moves for request in move):
            return None
        places = [worker.start_site, *(request.station for move in moves for request in move), worker.end_site]
        rides = [self.ride[pair] for pair in zip(places[::2], places[1::2], strict=True)]
        buffer_s, length = exact(self.problem.rules.buffer_min) * 60, math.ceil(exact(worker.break_minutes) * 60)
        # A task is the first and last second at which it may begin, and its duration.
        tasks = [(0, math.inf, rides[0])] if not start else [(start.arrival[places[1]], math.inf, 0)]
        for move, ride in zip(moves, rides[1:], strict=True):
            tasks += [self.windows[move], (0, math.inf, ride)]
        travel = sum(rides) + sum(self.windows[move][2] for move in moves)
        first, last = (0, start.home_by) if start else (worker.from_s, math.floor(worker.until_s - buffer_s))
        days = [(tasks, first, last)]
        if length:
            rest = worker.break_from_s, worker.break_until_s - length, length
            days = [([*tasks[:place], rest, *tasks[place:]], first, last) for place in range(len(tasks) + 1)]
            days += [(tasks, max(first, rest[0] + length), last), (tasks, first, min(last, rest[1]))]
        limit = math.inf if start else exact(worker.max_minutes or self.problem.rules.shift_min) * 60 - buffer_s
        lengths = [found for day in days if (found := self._shortest(*day)) is not None]
        worked = {"shift": 0, "waiting": travel}.get(self.ignore, min(lengths, default=0))
        return travel if lengths and worked <= limit else None

    @staticmethod
    def _shortest(tasks, first, last):
        # Leaving as late as possible wastes the least time waiting.
        left = last
        for _, latest, duration in reversed(tasks):
            left = min(latest, left - duration)
        clock = left
        for earliest, latest, duration in tasks:
            if (clock := max(clock, earliest)) > latest:
                return None
            clock += duration
        return clock - left if left >= first and clock <= last else None


def best(problem, *, ignore=None, balance=False, starts=None, earlier=None, must_move=()):
    """Find the most value; then the fewest new moves, the fewest workers or evenest share, and the least travel."""
    search = _Search(problem, ignore)
    sequences, costs = list(search.sequences()), {frozenset(): (0, 0, 0)}
    for worker in problem.crew:
        own = {}
        for moves in sequences:
            travel = search.travel_s(worker, moves, (starts or {}).get(worker.name))
            if travel is not None and (moves or worker.name not in must_move):
                new = sum(earlier is not None and (worker.name, c.id, n.id) not in earlier for c, n in moves)
                team = len(moves) ** 2 if balance else bool(moves) and worker.name not in (starts or {})
                served, cost = frozenset(r.id for move in moves for r in move), (new, team, travel)
                own[served] = min(own.get(served, cost), cost)
        joined = {}
        for before, so_far in costs.items():
            for served, cost in own.items():
                if before.isdisjoint(served):
                    total = tuple(map(sum, zip(so_far, cost, strict=True)))
                    joined[before | served] = min(joined.get(before | served, total), total)
        costs = joined
    loss, cost = min((-sum(problem.by_id[name].priority for name in served), cost) for served, cost in costs.items())
    return Best(-loss, *cost, max(map(len, costs)))


def travel_of(plan, problem):
    total = 0
    for route in plan.routes:
        place = route.start_site
        for move in route.moves:
            car, need = problem.by_id[move.pickup], problem.by_id[move.delivery]
            total += ride_s(problem, place, car.station) + window(problem, car, need)[2]
            place = need.station
        total += ride_s(problem, place, route.end_site)
    return total
