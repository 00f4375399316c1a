"""The report of an evaluation: one HTML file with no script, which needs nothing else."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from evrp.common.files import StrPath, write_text
from evrp.model.evaluation import Evaluation, Grid
from evrp.report.charts import as_svg
from evrp.report.evaluation import charts, figures, findings
from evrp.report.evaluation.maps import Frame
from evrp.tables.writing import write_csv

if TYPE_CHECKING:
    from evrp.roads.drawing import Streets

_LOST_COLUMNS = ("site", "lat", "lon", "hour", "wanted", "lost", "lost_with_best")
_TITLE = "What a crew is worth"


def write_evaluation(result: Evaluation, path: StrPath, *, streets: "Streets | None" = None) -> Path:
    """Write an evaluation as JSON, with `<name>_report.html` and `<name>_lost.csv` beside it. Give the page's path."""
    path = Path(path)
    page = path.with_name(f"{path.stem}_report.html")
    write_figures(result, path, path.with_name(f"{path.stem}_lost.csv"))
    write_text(page, render(result, streets=streets))
    return page


def write_figures(result: Evaluation, whole: Path, lost: Path) -> None:
    """Write the whole result as JSON, and the trips of a mean day by site and hour as a table."""
    write_text(whole, result.model_dump_json() + "\n")
    write_csv(lost, _LOST_COLUMNS, _lost_rows(result))


def render(result: Evaluation, *, place: str = "", streets: "Streets | None" = None, notes: Sequence[str] = ()) -> str:
    """Give the page's text. `notes` say where the inputs came from."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("evrp.report.evaluation", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(figure=figures.figure, span=figures.span, percent=figures.percent, count=figures.count)
    frame = Frame(result.sites)
    environment.globals.update(
        result=result, findings=findings, frame=frame, streets=streets and frame.streets(streets)
    )
    lost = charts.by_hour(result.lost_by_hour)
    return environment.get_template("evaluation.html").render(
        title=f"{_TITLE}: {place}" if place else _TITLE,
        notes=list(dict.fromkeys([*result.notes, *notes])),
        lost_map=frame.layer(_by_site(result.lost_by_hour)),
        lost_chart=as_svg(charts.plot_lost_by_hour(result)),
        worst_hour=int(lost.argmax()) if lost.any() else None,
        idle_map=frame.layer([site.idle_car_hours / 24 for site in result.sites]),
        offers=_offer_parts(result, frame),
    )


def _offer_parts(result: Evaluation, frame: Frame) -> dict[str, Any] | None:
    if not (study := result.offers):
        return None
    varied = (
        ("takers", study.by_takers_pct, "Customers who take an offer (%)", study.takers_pct),
        ("reward", study.by_reward, "Reward", result.money.reward),
    )
    return {
        "map": frame.layer(_by_site(study.offered)),
        "hours": as_svg(charts.plot_offers_by_hour(study.offered)),
        **{key: as_svg(charts.plot_variation(points, name, at)) if points else "" for key, points, name, at in varied},
    }


def _by_site(grid: Grid) -> list[float]:
    return [sum(hours) for hours in grid]


def _lost_rows(result: Evaluation) -> Iterator[tuple[object, ...]]:
    grids = (result.wanted_by_hour, result.lost_by_hour, result.lost_by_hour_with_best)
    for site, *rows in zip(result.sites, *grids, strict=True):
        for hour, trips in enumerate(zip(*rows, strict=True)):
            if any(trips):
                yield site.name, site.lat, site.lon, hour, *(round(number, 3) for number in trips)
