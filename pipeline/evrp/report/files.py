"""Writing a report and the files beside it."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from evrp.checker import require_valid
from evrp.errors import InputError
from evrp.files import StrPath, write_text
from evrp.model.plan import Plan
from evrp.model.problem import Problem
from evrp.model.station import Station
from evrp.planning.team import TeamPoint
from evrp.report.geography import geography, routes_geojson
from evrp.report.itinerary import itineraries
from evrp.report.page import Context, render
from evrp.report.sheets import write_sheets
from evrp.roads.options import RoadOptions
from evrp.roads.routing import RoadMap, build_networks, roads_around
from evrp.tables.table import name_key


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
    spelling = {name_key(site): site for site in problem.distances.sites}
    stations = [replace(station, name=spelling.get(name_key(station.name), station.name)) for station in stations]
    road_map, note, page = None, "Distances come from a table.", Path(path)
    if extract is not None:
        if not stations:
            raise InputError("a map of the streets needs the stations too (--stations)")
        road_map = RoadMap(build_networks(roads_around(extract, stations, RoadOptions(margin_km=margin_km))), stations)
        note += f" Streets and paths come from {Path(extract).name}, © OpenStreetMap contributors."
    context = Context(title=title, stations=stations, road_map=road_map, roads_note=note, team=team)
    beside = (page.with_name(f"{page.stem}_{name}") for name in ("sheets.csv", "routes.geojson"))
    write_files(plan, problem, context, page, *beside)


def write_files(plan: Plan, problem: Problem, context: Context, page: Path, sheets: Path, routes: Path) -> None:
    """Write the page and the sheets of a valid plan and, given stations, its routes."""
    days = itineraries(plan, problem)
    drawn = None
    if context.stations:
        visited = {site for day in days for step in day.steps for site in (step.origin, step.destination)}
        if missing := sorted(visited - {station.name for station in context.stations}):
            raise InputError([f"the stations lack {name!r}, which the plan visits" for name in missing])
        drawn = geography(days, context.stations, context.road_map)
        write_text(routes, json.dumps(routes_geojson(days, drawn), ensure_ascii=False) + "\n")
    write_sheets(days, sheets)
    write_text(page, render(plan, problem, context, days, drawn))
