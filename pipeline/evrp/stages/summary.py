"""End a run with each city's result."""

from evrp.project.params import Params
from evrp.stages.city import CityRun
from evrp.tables.plan import read_plan


def run(params: Params) -> None:
    """Print a few lines for each city that has a report."""
    for name in params.cities:
        city = CityRun(name, params)
        if not (city.build / "report.html").exists():
            continue
        plan = read_plan(city.build / "plan.json")
        lines = [f"{name}: {plan}."]
        if not plan.trips and "trips" in (checked := city.record("check.json")):
            lines.append("Relocating saves {trips_saved} of {trips} trips and loses {trips_lost}.".format(**checked))
        lines += [city.record(f"{stage}/origin.json")["note"] for stage in ("roads", "day")]
        print("\n" + "\n  ".join([*lines, f"Report: {city.build / 'report.html'}"]))
    print()
