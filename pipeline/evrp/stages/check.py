"""Check the plan and, where the day's trips are known, play them with its moves."""

import logging

from evrp.common.errors import BrokenPlanError
from evrp.common.files import write_json
from evrp.model.team import one_suffices
from evrp.planning.checker import require_valid
from evrp.stages.city import CityRun
from evrp.stages.day import read_day
from evrp.tables.plan import read_plan

log = logging.getLogger(__name__)


def run(city: CityRun) -> None:
    """Write `check.json`, or fail."""
    plan, problem = read_plan(city.build / "plan.json"), city.problem()
    require_valid(plan, problem)
    log.info("The plan keeps every rule.")
    result: dict[str, object] = {
        "valid": True,
        "workers": len(problem.crew),
        "one_suffices": one_suffices(problem, plan),
    }
    if operations := read_day(city, problem):
        from evrp.planning.replay import replay

        played = replay(plan, operations)
        if plan.trips and not plan.trips.expected and plan.trips.served != played.served_with:
            raise BrokenPlanError(f"the plan claims {plan.trips.served} trips served, but serves {played.served_with}")
        log.info("%s.", played)
        result |= {"trips": played.trips, "trips_saved": len(played.saved), "trips_lost": len(played.lost)}
        result |= {"overfills_without": played.no_space_without, "overfills_with": played.no_space_with}
        result |= {"skipped_moves": played.skipped_moves}
    write_json(city.build / "check.json", result)
