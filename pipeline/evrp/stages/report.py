"""Write the report."""

from evrp.model.review import Review
from evrp.model.team import TeamPoint
from evrp.report.files import ReportPaths, write_files
from evrp.report.page import Context
from evrp.roads.drawing import Drawable, read_drawing
from evrp.stages.city import CityRun
from evrp.stages.day import read_day
from evrp.tables.plan import read_plan


def run(city: CityRun) -> None:
    """Write `report.html`, `sheets.csv` and `routes.geojson`."""
    plan, problem, roads = read_plan(city.build / "plan.json"), city.problem(), city.record("roads/origin.json")
    team_rows = (city.build / "team.csv").read_text(encoding="utf-8").splitlines()[1:]
    review = played = None
    if city.is_dispatched:
        review, team_rows = Review.model_validate(city.record("dispatch/review.json")), []
    elif operations := read_day(city, problem):
        from evrp.planning.replay import replay

        played = replay(plan, operations)
    context = Context(
        title=f"Relocation plan: {city.name.replace('_', ' ').title()}",
        stations=city.sites,
        road_map=_roads(city),
        warnings=city.record("paths/warnings.json") if (city.build / "paths/warnings.json").exists() else (),
        roads_note=roads["note"],
        roads_warning=roads["kind"] == "fallback table",
        requests_note=city.record("day/origin.json")["note"],
        team=[TeamPoint(*map(int, row.split(","))) for row in team_rows],
        replay=played,
        review=review,
    )
    paths = ReportPaths._make(city.build / name for name in ("report.html", "sheets.csv", "routes.geojson"))
    write_files(plan, problem, context, paths)


def _roads(city: CityRun) -> Drawable | None:
    if (drawing := read_drawing(city.build / "paths/drawing.npz")) and drawing.has_paths:
        return drawing
    if not city.has_map:
        return None
    from evrp.stages.network import read_road_map

    return read_road_map(city)
