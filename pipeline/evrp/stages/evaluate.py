"""Tell what crews and offers are worth, in a city that has a log of past days."""

from pathlib import Path

from evrp.common.files import write_json, write_text
from evrp.stages.city import CityRun


def run(city: CityRun) -> None:
    """Write `evaluation/`. For a city with no log it holds only `origin.json`."""
    folder = city.build / "evaluation"
    wanted = city.record("demand/origin.json")["log"] and city.params.evaluate.enabled
    write_json(folder / "origin.json", {"evaluated": wanted, "summary": _write(city, folder) if wanted else []})


def _write(city: CityRun, folder: Path) -> list[str]:
    """Write the figures and the report, and give the sentences that end the run."""
    from evrp.report.evaluation import findings
    from evrp.report.evaluation.page import render, write_figures
    from evrp.report.evaluation.text import summary
    from evrp.roads.drawing import read_drawing
    from evrp.stages.demand import city_operations, demand_files, log_files
    from evrp.stages.evaluating import evaluated, for_whole_days

    files = log_files(demand_files(city))
    city = CityRun(city.name, for_whole_days(city.params, files["fleet"]))
    with city.quietly():
        operations = city_operations(city, files, with_crew=True)
    result = evaluated(operations, city.params, files["crew"], city.depot())
    print(summary(result))
    write_figures(result, folder / "evaluation.json", folder / "lost.csv")
    streets = drawing.streets() if (drawing := read_drawing(city.build / "paths/drawing.npz")) else None
    place, notes = city.name.replace("_", " ").title(), [city.record("roads/origin.json")["note"]]
    write_text(folder / "report.html", render(result, place=place, streets=streets, notes=notes))
    return [findings.loss(result), findings.verdict(result), *findings.cautions(result)]
