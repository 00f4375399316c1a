"""Writing a report and the files beside it."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from evrp.common.errors import InputError
from evrp.common.files import StrPath, write_text
from evrp.config.roads import RoadOptions
from evrp.model.plan import Plan
from evrp.model.plan_view import from_plan
from evrp.model.problem import Problem
from evrp.model.shift_plan import ShiftPlan
from evrp.model.station import Station
from evrp.model.team import TeamPoint
from evrp.planning.checker import require_valid
from evrp.report.geography import Geography, geography, routes_geojson
from evrp.report.itinerary import Itinerary, itineraries_of
from evrp.report.page import Context, render
from evrp.report.sheets import write_sheets
from evrp.report.shift import page as shift_page
from evrp.report.shift import sheets as shift_sheets
from evrp.report.shift.review import write_review_tables
from evrp.tables.names import name_key
from evrp.tables.plan import write_plan
from evrp.tables.requests import write_requests

if TYPE_CHECKING:
    from evrp.dispatching.result import Dispatched


class ReportPaths(NamedTuple):
    """Where a report's three files go."""

    page: Path
    sheets: Path
    routes: Path


def write_report(
    plan: Plan,
    problem: Problem,
    path: StrPath,
    *,
    stations: Sequence[Station] = (),
    extract: StrPath | None = None,
    margin_km: float = RoadOptions().margin_km,
    team: Sequence[TeamPoint] = (),
    title: str = "Relocation plan",
) -> None:
    """Write a valid plan as a page, with `<name>_sheets.csv` and, given `stations`, `<name>_routes.geojson` beside it.

    With an OpenStreetMap `extract`, the map shows the streets and the real paths, within `margin_km` of the stations.
    """
    require_valid(plan, problem)
    context = replace(_on_a_map(problem, stations, extract, margin_km), title=title, team=team)
    paths = ReportPaths(Path(path), _beside(path, "sheets.csv"), _beside(path, "routes.geojson"))
    write_files(plan, problem, context, paths)


def _write_moves(plan: Plan, problem: Problem, path: StrPath) -> None:
    """Write a valid plan for trips, and then its moves as `<name>_requests.csv` beside it."""
    require_valid(plan, problem)
    write_plan(plan, path)
    write_requests(problem.requests, _beside(path, "requests.csv"), calendar=problem.calendar)


def write_dispatched(
    result: "Dispatched", path: StrPath, *, stations: Sequence[Station] = (), extract: StrPath | None = None
) -> Path:
    """Write a plan for trips and, beside it, its requests, its tables and its report. Give the report's path."""
    plan, problem = result.plan, result.problem
    _write_moves(plan, problem, path)
    write_review_tables(result.review, lambda name: _beside(path, name))
    title = "Backtest" if result.review.runs else "Dispatch plan"
    context = replace(_on_a_map(problem, stations, extract, RoadOptions().margin_km), title=title, review=result.review)
    _write_shift(result.shift_plan, context, _paths_beside(path))
    return _paths_beside(path).page


def write_interrupted(plan: Plan, problem: Problem, path: StrPath, *, stations: Sequence[Station]) -> None:
    """Write a plan for trips and its sheets, with nothing that takes long, so that no older sheet stays beside it."""
    _write_moves(plan, problem, path)
    context = replace(_on_a_map(problem, stations, None, 0), title="Dispatch plan")
    write_files(plan, problem, context, _paths_beside(path))


def _paths_beside(path: StrPath) -> ReportPaths:
    return ReportPaths._make(_beside(path, name) for name in ("report.html", "sheets.csv", "routes.geojson"))


def _beside(path: StrPath, name: str) -> Path:
    return Path(path).with_name(f"{Path(path).stem}_{name}")


def _on_a_map(problem: Problem, stations: Sequence[Station], extract: StrPath | None, margin_km: float) -> Context:
    spelling = {name_key(site): site for site in problem.distances.sites}
    stations = [replace(station, name=spelling.get(name_key(station.name), station.name)) for station in stations]
    road_map, note = None, ""
    if extract is not None:
        from evrp.roads.routing import RoadMap, build_networks, roads_around

        if not stations:
            raise InputError("a map of the streets needs the stations too (--stations)")
        road_map = RoadMap(build_networks(roads_around(extract, stations, RoadOptions(margin_km=margin_km))), stations)
        note = f"Streets and paths come from {Path(extract).name}, © OpenStreetMap contributors."
    return Context(title="", stations=stations, road_map=road_map, roads_note=note)


def write_files(plan: Plan, problem: Problem, context: Context, paths: ReportPaths) -> None:
    """Write the page and the sheets of a valid plan of either kind and, given stations, its routes."""
    if plan.trips:
        _write_shift(from_plan(plan, problem), context, paths)
        return
    itineraries = itineraries_of(plan, problem)
    drawn = _write_routes(itineraries, context, paths.routes)
    write_sheets(itineraries, problem.calendar, paths.sheets)
    write_text(paths.page, render(plan, problem, context, itineraries, drawn))


def _write_shift(plan: ShiftPlan, context: Context, paths: ReportPaths) -> None:
    sheets = shift_sheets.sheets_of(plan)
    drawn = _write_routes([sheet.itinerary for sheet in sheets], context, paths.routes)
    shift_sheets.write_sheets(plan, sheets, paths.sheets)
    write_text(paths.page, shift_page.render(plan, context, sheets, drawn))


def _write_routes(itineraries: list[Itinerary], context: Context, path: Path) -> Geography | None:
    if not context.stations:
        return None
    visited = {site for some in itineraries for step in some.steps for site in (step.origin, step.destination)}
    if missing := sorted(visited - {station.name for station in context.stations}):
        raise InputError([f"the stations lack {name!r}, which the plan visits" for name in missing])
    drawn = geography(itineraries, context.stations, context.road_map)
    write_text(path, json.dumps(routes_geojson(itineraries, drawn), ensure_ascii=False) + "\n")
    return drawn
