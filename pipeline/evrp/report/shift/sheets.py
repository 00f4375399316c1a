"""Each worker's day in a shift's plan: as the lines of a sheet, and as one CSV table."""

from collections.abc import Iterator
from typing import NamedTuple

from evrp.common.clock import format_clock
from evrp.common.files import StrPath
from evrp.model.plan_view import request_ids
from evrp.model.shift_plan import CarMove, Place, ShiftPlan, WorkerSchedule
from evrp.report.itinerary import Itinerary, Step
from evrp.report.sheets import HEADER
from evrp.tables.writing import write_csv

_COLUMNS = (*HEADER, "car", *(f"{end}_{part}" for end in ("pickup", "delivery") for part in ("lat", "lon", "map")))


class Line(NamedTuple):
    """One move on a sheet. A break that comes before it is its `rest`."""

    number: int
    move: CarMove
    set_off_s: int
    ride_m: float
    drive_m: float
    arrival_pct: float | None
    rest: Step | None


class Sheet(NamedTuple):
    """One worker's day."""

    itinerary: Itinerary
    lines: list[Line]
    last_rest: Step | None
    """A break after the last move."""


def sheets_of(plan: ShiftPlan) -> list[Sheet]:
    """Spell out each schedule. A worker sets off as soon as a car is parked, and waits at the next."""
    return [_sheet(plan, schedule) for schedule in plan.schedules]


def _spot(place: Place) -> tuple[float, float] | None:
    return None if place.lat is None or place.lon is None else (place.lon, place.lat)


def _sheet(plan: ShiftPlan, schedule: WorkerSchedule) -> Sheet:
    ends = schedule.start_site, schedule.end_site, schedule.start_s, schedule.end_s
    itinerary, lines = Itinerary(schedule.worker, *ends, rest=schedule.break_s), []
    for number, move in enumerate(schedule.moves, start=1):
        first, set_off_s, origin, to = len(itinerary.steps), itinerary.free[1], move.origin.site, move.destination.site
        itinerary.ride(plan, number, origin, move.pickup_s, spot=_spot(move.origin))
        way = {step.activity: step for step in itinerary.steps[first:]}
        metres = plan.distances.car(origin, to)
        drive = Step("drive", number, origin, to, move.pickup_s, move.delivery_s, metres, _spot(move.origin))
        itinerary.steps.append(drive._replace(ids=request_ids(move), car=move.car))
        itinerary.place, ride = to, way.get("cycle")
        left_pct = None if move.charge_pct is None else max(0, move.charge_pct - metres / plan.rules.range_km / 10)
        set_off_s, ride_m = (ride.start_s, ride.metres) if ride else (set_off_s, 0)
        lines.append(Line(number, move, set_off_s, ride_m, metres, left_pct, way.get("break")))
    itinerary.ride(plan, 0, schedule.end_site, schedule.end_s)
    rests = [step for step in itinerary.steps if (step.activity, step.move) == ("break", 0)]
    return Sheet(itinerary, lines, rests[0] if rests else None)


def write_sheets(plan: ShiftPlan, sheets: list[Sheet], path: StrPath) -> None:
    """Write a row for each move, break and way home. A figure that the plan does not know is left blank."""
    rows = ({"worker": s.itinerary.worker, "day": plan.calendar.day} | row for s in sheets for row in _rows(plan, s))
    write_csv(path, _COLUMNS, (map(row.get, _COLUMNS) for row in rows), for_excel=True)


def _rows(plan: ShiftPlan, sheet: Sheet) -> Iterator[dict[str, object]]:
    def clock(seconds: int | None) -> str | None:
        return None if seconds is None else format_clock(plan.calendar.shown_s(seconds))

    def rests(rest: Step | None) -> list[dict[str, object]]:
        return [{"move": "break", "set_off": clock(rest.start_s), "cycle_to": rest.origin}] if rest else []

    for line in sheet.lines:
        move = line.move
        yield from rests(line.rest)
        yield {
            "move": line.number,
            "set_off": clock(line.set_off_s),
            "cycle_to": move.origin.site,
            "cycle_km": round(line.ride_m / 1000, 2) or None,
            "pickup_time": clock(move.pickup_s),
            "drive_to": move.destination.site,
            "drive_km": round(line.drive_m / 1000, 2),
            "delivery_time": clock(move.delivery_s),
            "due": clock(move.needed_s),
            "slack_min": None if move.slack_s is None else move.slack_s // 60,
            "charge_leaving_pct": move.charge_pct and round(move.charge_pct, 1),
            "charge_arrival_pct": line.arrival_pct and round(line.arrival_pct, 1),
            "take": move.take,
            "car": move.car,
            **dict(zip(("pickup", "delivery"), request_ids(move), strict=True)),
            **{
                f"{end}_{part}": value
                for end, place in (("pickup", move.origin), ("delivery", move.destination))
                for part, value in (("lat", place.lat), ("lon", place.lon), ("map", place.map_url))
            },
        }
    yield from rests(sheet.last_rest)
    itinerary = sheet.itinerary
    rides = [step.start_s for step in itinerary.steps if (step.activity, step.move) == ("cycle", 0)]
    yield {
        "move": "home",
        "set_off": clock(rides[0] if rides else sheet.lines[-1].move.delivery_s),
        "cycle_to": itinerary.end_site,
        "cycle_km": round(itinerary.km("cycle", 0), 2) or None,
    }
