"""Check the plan and, for an operator's day, play the trips again with its moves."""

import logging

from evrp.checker import require_valid
from evrp.demand.operations import Replay
from evrp.demand.options import DemandOptions
from evrp.files import write_json
from evrp.model.plan import Plan
from evrp.model.problem import Problem
from evrp.stages.city import CityRun
from evrp.tables.operator_day import read_operator_day
from evrp.tables.plan import read_plan
from evrp.tables.reading import OWN_FILES
from evrp.tables.stations import read_stations

log = logging.getLogger(__name__)


def run(city: CityRun) -> None:
    """Write `check.json`, or fail."""
    plan, problem = read_plan(city.build / "plan.json"), city.problem()
    require_valid(plan, problem)
    log.info("The plan keeps every rule.")
    result: dict[str, object] = {"valid": True}
    if played := replay(city, plan, problem):
        log.info("%s.", played)
        result |= {"trips": played.trips, "trips_saved": len(played.saved), "trips_lost": len(played.lost)}
        result |= {"overfills_without": played.overfills_without, "overfills_with": played.overfills_with}
    write_json(city.build / "check.json", result)


def replay(city: CityRun, plan: Plan, problem: Problem) -> Replay | None:
    """Play the city's trips with and without the plan, if it has any."""
    folder = city.build / "day"
    if not (folder / "trips.csv").exists():
        return None
    return read_operator_day(
        folder / "fleet.csv",
        read_stations(folder / "stations.csv"),
        problem.distances,
        trips=folder / "trips.csv",
        rules=problem.rules,
        options=DemandOptions(**city.record("day/origin.json")["trips"]),
        reading=OWN_FILES,
    )[0].replay(plan)
