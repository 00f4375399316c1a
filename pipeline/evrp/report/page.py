"""The report: one HTML file that needs nothing else."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
from xstatic.pkg import leaflet

from evrp.common.clock import format_clock, whole_seconds
from evrp.model.plan import Cause, Plan
from evrp.model.problem import Problem
from evrp.model.review import Review
from evrp.model.shift_plan import ShiftPlan
from evrp.model.station import Station
from evrp.model.team import TeamPoint
from evrp.report.colours import PALETTE
from evrp.report.geography import Geography, packed, travelled
from evrp.report.itinerary import Itinerary, total_km
from evrp.report.risk import TIGHT_CHANCE, delay_risk, overfilled
from evrp.roads.drawing import Drawable

if TYPE_CHECKING:
    from evrp.planning.replay import Replay

_CAUSES: dict[Cause | None, str] = {
    "workers": "No worker has time",
    "lock": "Locked to a worker who cannot make it",
    "reach": "Beyond every worker's hours or reach",
    "withdrawn": "Ended by a worker's report",
    "competition": "The cars or deliveries that fit are taken",
    "charge": "Not charged enough",
    "time": "No car can get there in time",
    None: "Other",
}


@dataclass(frozen=True)
class Context:
    """What a report can show beside the plan. Without `stations` it has no map."""

    title: str
    stations: Sequence[Station]
    road_map: Drawable | None
    roads_note: str
    roads_warning: bool = False
    requests_note: str = ""
    team: Sequence[TeamPoint] = ()
    replay: "Replay | None" = None
    review: Review | None = None
    warnings: Sequence[str] = ()
    """What the road stages warned of."""


def render(
    plan: Plan, problem: Problem, context: Context, itineraries: list[Itinerary], drawn: Geography | None
) -> str:
    """Give the page's text."""
    by_cause = defaultdict(list)
    for entry in plan.unserved:
        by_cause[entry.cause].append((problem.by_id[entry.id], entry.reason))
    measure = "Total priority served" if problem.has_priorities else "Requests served"
    return render_page(
        problem,
        context,
        itineraries,
        body="body.html",
        drawn=drawn,
        map_data=drawn and map_data(itineraries, drawn),
        plan=plan,
        problem=problem,
        now_s=plan.replanned_at and whole_seconds(plan.replanned_at),
        unserved=[(heading, by_cause[cause]) for cause, heading in _CAUSES.items() if by_cause[cause]],
        measure=measure,
        team_chart=_team_chart(context.team, measure),
        risk=delay_risk(itineraries, problem, whole_seconds(plan.replanned_at or "00:00")),
        tight_chance=TIGHT_CHANCE,
        overfilled=overfilled(itineraries, problem, context.stations),
    )


def render_page(
    day: Problem | ShiftPlan, context: Context, itineraries: list[Itinerary], *, more_script: str = "", **values: object
) -> str:
    """Fill the frame that both kinds of plan share. `values` name the `body` template, and hold all that it shows."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("evrp.report", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(
        hhmm=lambda s: format_clock(day.calendar.shown_s(s))[:-3],
        plain_hhmm=lambda s: format_clock(s)[:-3],
        span=_span,
        length_m=lambda m: f"{m / 1000:.1f} km" if m >= 100 else f"{math.ceil(m)} m",
        pct=lambda pct: f"{math.floor(pct + 1e-9)}%",
    )
    times = [
        time
        for itinerary in itineraries
        for time in (itinerary.start_s, itinerary.end_s, *(job.need.time_s for job in itinerary.jobs))
    ]
    return environment.get_template("report.html").render(
        day=day,
        context=context,
        itineraries=itineraries,
        colours=_colours(itineraries),
        driven_km=total_km(itineraries, "drive"),
        cycled_km=total_km(itineraries, "cycle"),
        hours=range(min(times, default=0) // 3600, math.ceil(max(times, default=0) / 3600) + 1),
        styles=_bundle("css") + asset("report.css"),
        library=_bundle("js") if values["drawn"] else "",
        script=asset("report.js") + more_script,
        **values,
    )


def _colours(itineraries: list[Itinerary]) -> Sequence[str]:
    """Past the palette, colours would repeat and mean nothing, so they tell driving from cycling instead."""
    return PALETTE[: len(itineraries)] if len(itineraries) <= len(PALETTE) else ()


def _team_chart(team: Sequence[TeamPoint], measure: str) -> str:
    """Draw the curve, unless every team does the same."""
    if len({(point.served, point.bound) for point in team}) <= 1:
        return ""
    from evrp.report.charts import as_svg, plot_team_curve

    return as_svg(plot_team_curve(team, measure=measure))


def _span(seconds: int) -> str:
    if seconds < 0:
        return "minus " + _span(59 - seconds)
    hours, minutes = divmod(seconds // 60, 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def asset(name: str) -> str:
    """Read one of the page's files."""
    return files("evrp.report").joinpath("assets", name).read_text(encoding="utf-8")


def _bundle(kind: str) -> str:
    """Read Leaflet's script or styles, without their pointers to other files."""
    text = Path(leaflet.BASE_DIR, f"leaflet.{kind}").read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL=\S+|background-image: url\(images/[^)]*\);", "", text)


def map_data(itineraries: list[Itinerary], drawn: Geography) -> dict[str, object]:
    """Give what the page's script draws."""
    bases = {site for itinerary in itineraries for site in (itinerary.start_site, itinerary.end_site)}
    legs = travelled(itineraries)
    lines = packed([drawn.line(step) for _, step in legs])
    return {
        "onRoads": drawn.on_roads,
        "colours": _colours(itineraries),
        "streets": packed(drawn.streets),
        "mainRoads": packed(drawn.main_roads),
        "stations": [[s.name, s.lat, s.lon, s.is_depot or s.name in bases] for s in drawn.stations],
        "legs": [
            [index, step.move, step.activity == "drive", line] for (index, step), line in zip(legs, lines, strict=True)
        ],
    }
