"""The report of a shift's plan."""

from collections import Counter
from typing import Any

import numpy as np

from evrp.model.review import Review
from evrp.model.sentences import SERVED_ONLY
from evrp.model.shift_plan import ShiftPlan
from evrp.report.geography import Geography
from evrp.report.page import Context, asset, map_data, render_page
from evrp.report.risk import TIGHT_CHANCE, simulate_delays
from evrp.report.shift.review import review_parts
from evrp.report.shift.sheets import Sheet


def render(plan: ShiftPlan, context: Context, sheets: list[Sheet], drawn: Geography | None) -> str:
    """Give the page's text."""
    itineraries, review = [sheet.itinerary for sheet in sheets], context.review
    parts = review and review_parts(review, context.stations)
    return render_page(
        plan,
        context,
        itineraries,
        body="shift/body.html",
        drawn=drawn,
        map_data=drawn and map_data(itineraries, drawn) | {"moved": _moved(plan, drawn)},
        more_script=asset("shift/worth.js") if parts and drawn else "",
        plan=plan,
        sheets=sheets,
        review=review,
        parts=parts,
        crew_chart=review and _crew_chart(plan, review),
        late=_late_chances(plan, sheets),
        tight_chance=TIGHT_CHANCE,
        served_only=SERVED_ONLY.split("`"),
        breaks={worker.name: worker.break_minutes for worker in plan.crew},
        chargers={station.name for station in context.stations if station.chargers},
        now_s=None,
    )


def _moved(plan: ShiftPlan, drawn: Geography) -> list[Any]:
    """Count the cars that the crew takes from each station, and brings to it."""
    taken = Counter(move.origin.site for move in plan.moves)
    brought = Counter(move.destination.site for move in plan.moves)
    return [[taken[station.name], brought[station.name]] for station in drawn.stations]


def _late_chances(plan: ShiftPlan, sheets: list[Sheet]) -> dict[str, float]:
    """Give the chance that delays make a car miss its customer, for each move that is known to have one."""
    random, chances = np.random.default_rng(0), {}
    for sheet in sheets:
        parked_s = simulate_delays(sheet.itinerary, plan.rules, random)[0]
        for line in sheet.lines:
            if line.move.needed_s is not None:
                chances[line.move.id] = float((parked_s[line.number] > line.move.needed_s).mean())
    return chances


def _crew_chart(plan: ShiftPlan, review: Review) -> str:
    """Draw the curve, unless every crew does the same."""
    if len({point.served for point in review.crews}) <= 1:
        return ""
    from evrp.report.charts import as_svg, plot_crew_curve

    total = sum({run.day: run.total for run in review.runs}.values()) or plan.trips.total
    return as_svg(plot_crew_curve(review.crews, total=total))
