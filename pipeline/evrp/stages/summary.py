"""End a run with each city's result."""

from evrp.model.sentences import plan_sentence
from evrp.stages.city import CityRun, project_params
from evrp.tables.yaml_file import read_yaml


def run() -> None:
    """Print a few lines for each city that has a report."""
    # The stages before have checked the parameters, and checking them again would be most of this one's time.
    params = read_yaml("params.yaml")
    cities = params.get("cities") if isinstance(params, dict) else None
    for name in cities if isinstance(cities, dict) else project_params().cities:
        city = CityRun(str(name))
        if not (city.build / "report.html").exists():
            continue
        plan = city.record("plan.json")
        lines = [f"{name}: {plan_sentence(plan)}."]
        if "trips" not in plan and "trips" in (checked := city.record("check.json")):
            lines.append("Relocating saves {trips_saved} of {trips} trips and loses {trips_lost}.".format(**checked))
        lines += [city.record(f"{stage}/origin.json")["note"] for stage in ("roads", "day")]
        lines.append(f"Report: {city.build / 'report.html'}")
        if (evaluation := city.build / "evaluation/report.html").exists():
            lines += [*city.record("evaluation/origin.json")["summary"], f"What a crew is worth: {evaluation}"]
        print("\n" + "\n  ".join(lines))
    print()
