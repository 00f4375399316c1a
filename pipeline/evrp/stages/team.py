"""Find what other sizes of team would serve."""

from evrp.model.review import Review, TeamPoint
from evrp.stages.city import CityRun
from evrp.tables.plan import read_plan
from evrp.tables.writing import write_csv


def run(city: CityRun) -> None:
    """Write `team.csv`. For a plan for trips it counts trips, and has no bounds."""
    plan, params = read_plan(city.build / "plan.json"), city.params
    rows: list[tuple[float | None, ...]] = []
    if city.is_dispatched:
        rows += [(p.workers, p.served, None) for p in Review.model_validate(city.record("dispatch/review.json")).crews]
    else:
        from evrp.planning.team import team_curve

        effort = {"seed": params.solve.seed, "threads": params.solve.threads}
        rows += team_curve(city.problem(), time_limit_s=params.team.time_limit_s, plan=plan, **effort)
    write_csv(city.build / "team.csv", TeamPoint._fields, rows)
