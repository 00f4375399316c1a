"""The workers' sheets as one CSV table."""

from collections.abc import Callable, Iterator, Sequence

from evrp.common.clock import format_clock
from evrp.common.files import StrPath
from evrp.model.calendar import Calendar
from evrp.report.itinerary import Itinerary
from evrp.tables.writing import write_csv

HEADER = (
    *("worker", "move", "set_off", "cycle_to", "cycle_km"),
    *("pickup", "pickup_time", "drive_to", "drive_km", "delivery"),
    *("delivery_time", "due", "slack_min"),
    *("charge_leaving_pct", "charge_arrival_pct", "charge_due_pct", "charge_needed_pct"),
    *("take", "day"),
)


def write_sheets(itineraries: Sequence[Itinerary], calendar: Calendar, path: StrPath) -> None:
    """Write a row for each move, each break and each worker's way home, with the times that a clock shows."""

    def clock(seconds: int) -> str:
        return format_clock(calendar.shown_s(seconds))

    rows = (
        [*row, *[None] * (len(HEADER) - len(row) - 1), calendar.day]
        for itinerary in itineraries
        for row in _rows(itinerary, clock)
    )
    write_csv(path, HEADER, rows, for_excel=True)


def _rows(itinerary: Itinerary, clock: Callable[[int], str]) -> Iterator[list[object]]:
    breaks: dict[int, list[object]] = {
        step.move: [itinerary.worker, "break", clock(step.start_s), step.origin]
        for step in itinerary.steps
        if step.activity == "break"
    }
    for job in itinerary.jobs:
        if job.number in breaks:
            yield breaks[job.number]
        ride = [clock(job.set_off_s), job.car.station, round(job.ride_m / 1000, 2) if job.ride_m else None]
        drive = [job.car.id, clock(job.pickup_s), job.need.station, round(job.drive_m / 1000, 2), job.need.id]
        times = [clock(job.delivery_s), clock(job.need.time_s), job.slack_s // 60]
        charges = [round(pct, 1) for pct in (job.leaving_pct, job.arrival_pct, job.due_pct, job.need.charge_pct)]
        yield [itinerary.worker, job.number, *ride, *drive, *times, *charges, job.take]
    if 0 in breaks:
        yield breaks[0]
    set_off_s = next(
        (step.start_s for step in itinerary.steps if (step.activity, step.move) == ("cycle", 0)),
        itinerary.jobs[-1].delivery_s,
    )
    yield [itinerary.worker, "home", clock(set_off_s), itinerary.end_site, round(itinerary.km("cycle", 0), 2) or None]
