"""Amending a plan to what its workers report, so that it tells what really happened.

What nobody has reported is taken to have gone as planned, unless a report shows that it cannot have.
"""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

from evrp.common.clock import exact_seconds, format_clock, whole_seconds
from evrp.model.exact import decimal
from evrp.model.plan import Move, Plan, Report, Route, Waypoint
from evrp.model.problem import Problem
from evrp.model.travel import on_the_road_s
from evrp.planning.checker import faults_so_far

log = logging.getLogger(__name__)


class Amended(NamedTuple):
    """The routes as they were driven, and as far ahead as they can still be followed."""

    routes: list[Route]
    stopped: set[str]
    """The workers who are off their plan, and wait where they are."""
    withdrawn: set[str]
    """The requests that can no longer be served."""


def amend(plan: Plan, routes: Sequence[Route], problem: Problem, reports: Sequence[Report], now_s: int) -> Amended:
    """Apply the reports that the plan has not yet seen to its `routes`, which name their sites."""
    fresh = [report for report in reports if report not in (plan.reports or ())]
    moves = {move.pickup: move for route in routes for move in route.moves}
    by_worker = {route.worker: route for route in routes}
    for worker in problem.crew:
        if worker.name not in by_worker and any(report.worker == worker.name for report in fresh):
            now = format_clock(now_s)
            by_worker[worker.name] = Route(
                worker=worker.name, start=now, end=now, moves=(), start_site=worker.start_site, end_site=worker.end_site
            )
    result = Amended(
        [], set(), {*(plan.withdrawn or ()), *(r.pickup for r in fresh if r.event == "failed" and r.pickup)}
    )
    spoken_for = {report.pickup for report in fresh if report.pickup}
    for name, route in by_worker.items():
        walk = _Walk(problem, route, spoken_for, now_s)
        for report in sorted(
            (report for report in fresh if report.worker == name), key=lambda r: whole_seconds(r.time)
        ):
            walk.hear(report, moves.get(report.pickup or ""))
        if amended := walk.finish():
            result.routes.append(_excusing(amended, problem, now_s))
            result.stopped.update([name] * walk.stopped)
        result.withdrawn.update(walk.withdrawn)
    return result


class _Walk:
    """Follows one worker through their reports."""

    def __init__(self, problem: Problem, route: Route, spoken_for: set[str], now_s: int) -> None:
        self.problem, self.route, self.spoken_for, self.now_s = problem, route, spoken_for, now_s
        self.ahead, self.made, self.via = list(route.moves), list[Move](), list[Waypoint]()
        self.start_s = self.time_s = whole_seconds(route.start)
        self.site, self.off_plan, self.stopped, self.withdrawn = str(route.start_site), False, False, set[str]()

    def _ends(self, move: Move) -> tuple[str, str]:
        car, need = (self.problem.by_id.get(name) for name in (move.pickup, move.delivery))
        origin = car.station if car else move.pickup_station or self.site
        return origin, need.station if need else move.delivery_station or origin

    def _seconds(self, mode: str, origin: str, to: str) -> int:
        rules = self.problem.rules
        handling_s = (decimal(rules.load_min) + decimal(rules.park_min)) * 60 * (mode == "car")
        return math.ceil(on_the_road_s(self.problem.distances, rules, mode, origin, to) + handling_s)

    def _is_known(self, move: Move) -> bool:
        return move.pickup in self.problem.by_id and move.delivery in self.problem.by_id

    def _is_at(self, site: str, time_s: int) -> None:
        if not (self.made or self.via):
            self.start_s = self.time_s = max(0, min(self.start_s, time_s - self._seconds("bike", self.site, site)))
        self.site, self.time_s, self.off_plan = site, max(time_s, self.time_s), True
        self.via.append(Waypoint(site=site, leave=format_clock(self.time_s), reported=True))

    def _make(self, move: Move, parked_s: int, *, reported: bool) -> None:
        """Take a move as made, at its planned times as far as they fit."""
        (origin, to), planned_s = self._ends(move), whole_seconds(move.pickup_time)
        if not self._is_known(move):
            self.withdrawn |= {move.pickup, move.delivery} if reported else set()
            self._is_at(to if reported else origin, min(parked_s if reported else planned_s, self.now_s))
            return
        ride_s, latest_s = self._seconds("bike", self.site, origin), max(0, parked_s - self._seconds("car", origin, to))
        if not (self.made or self.via):
            self.start_s = self.time_s = max(0, min(self.start_s, latest_s - ride_s))
        taken_s = max(self.time_s, min(max(planned_s, self.time_s + ride_s), latest_s))
        if reported or self.off_plan or parked_s != whole_seconds(move.delivery_time):
            times = {"pickup_time": format_clock(taken_s), "delivery_time": format_clock(max(parked_s, taken_s))}
            via = tuple(self.via) or (move.via if taken_s == planned_s else None)
            move = move.model_copy(update={**times, "via": via, "reported": taken_s <= self.now_s or None})
        self.made.append(move)
        self.site, self.time_s, self.via = to, whole_seconds(move.delivery_time), []
        self.off_plan = bool(move.reported)
        # A move made out of turn overtakes the stops on the way to another.
        self.ahead = [
            m.model_copy(update={"via": None}) if m.via and whole_seconds(m.via[0].leave) < self.time_s else m
            for m in self.ahead
        ]

    def hear(self, report: Report, move: Move | None) -> None:
        """Take in one report, and the moves that must have come before it."""
        time_s, car = whole_seconds(report.time), self.problem.by_id.get(report.pickup or "")
        if move in self.made:
            return
        site = report.site or (self._ends(move)[0] if move else car.station if car else self.site)
        if (
            report.event == "at"
            and site == self.route.start_site
            and not (self.made or self.via)
            and self._never_left(time_s)
        ):
            self.start_s = self.time_s = self.now_s
            self.off_plan = True
            return
        before = self.ahead[: self.ahead.index(move)] if move in self.ahead else self._made_before(site, time_s)
        before = [m for m in before if m.pickup not in self.spoken_for and whole_seconds(m.pickup_time) < time_s]
        self.ahead = [m for m in self.ahead if m != move and m not in before]
        for earlier in before:
            self._make(earlier, min(whole_seconds(earlier.delivery_time), time_s), reported=False)
        if move and report.event == "done":
            self._make(move, time_s, reported=True)
        if report.event != "done" or report.site not in (None, self.site):
            self._is_at(site, time_s)

    def _never_left(self, time_s: int) -> bool:
        """Tell whether a worker who is at their base has yet to go out, and has not come back."""
        return not any(move.reported for move in self.ahead) and time_s < whole_seconds(self.route.end)

    def _made_before(self, site: str, time_s: int) -> list[Move]:
        """List the moves that the plan has made by a time, less those that being at this site then rules out."""
        made = [move for move in self.ahead if whole_seconds(move.delivery_time) <= time_s or move.reported]
        while made and not made[-1].reported:
            origin, to = self._ends(made[-1])
            if whole_seconds(made[-1].delivery_time) + self._seconds("bike", to, site) <= time_s and (
                site != origin or site == to
            ):
                break
            made.pop()
        return made

    def finish(self) -> Route | None:
        """Follow the plan on from the last report, for as long as its times can be kept."""
        if self.off_plan and self.start_s == self.now_s and not (self.made or self.via):
            return None
        while self.ahead:
            move = self.ahead[0]
            taken_s = whole_seconds(move.pickup_time)
            late = self.off_plan and self.time_s + self._seconds("bike", self.site, self._ends(move)[0]) > taken_s
            if late or move.pickup in self.spoken_for or (self.via and taken_s > self.now_s):
                self.ahead, self.stopped = [], True
            elif taken_s > self.now_s:
                break
            else:
                self._make(self.ahead.pop(0), whole_seconds(move.delivery_time), reported=False)
        self.stopped |= bool(self.via)
        update: dict[str, object] = {"start": format_clock(self.start_s), "moves": (*self.made, *self.ahead)}
        if not self.ahead and (self.off_plan or self.stopped):
            home_s = max(self.time_s, self.now_s * self.stopped) + self._seconds(
                "bike", self.site, str(self.route.end_site)
            )
            update |= {"home_via": tuple(self.via) or None, "end": format_clock(home_s)}
        return (
            self.route.model_copy(update=update)
            if self.off_plan
            or self.stopped
            or tuple(self.made) != self.route.moves[: len(self.made)]
            or self.start_s != whole_seconds(self.route.start)
            else self.route
        )


def _excusing(route: Route, problem: Problem, now_s: int) -> Route:
    """Let moves that have begun stand, where the requests or the rules have changed so that they break one."""
    if not faults_so_far([route], problem, now_s):
        return route
    log.warning(
        "Worker %s's moves so far do not keep the rules as they now stand. They stay as they were made.", route.worker
    )
    moves = (
        m.model_copy(update={"reported": True}) if exact_seconds(m.pickup_time) <= now_s else m for m in route.moves
    )
    return route.model_copy(update={"moves": tuple(moves)})
