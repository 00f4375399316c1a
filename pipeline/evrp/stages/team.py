"""Find what other sizes of team would serve."""

from collections.abc import Sequence

from evrp.model.team import TeamPoint, flat_curve
from evrp.stages.city import CityRun
from evrp.tables.writing import write_csv


def run(city: CityRun) -> None:
    """Write `team.csv`. For a plan for trips it counts trips, and has no bounds."""
    rows: Sequence[tuple[float | None, ...]]
    if city.is_dispatched:
        rows = [(point["workers"], point["served"], None) for point in city.record("dispatch/review.json")["crews"]]
    elif (checked := city.record("check.json")).get("one_suffices"):
        plan = city.record("plan.json")
        rows = flat_curve(checked["workers"], plan.get("priority") or plan["served"])
    else:
        from evrp.planning.team import team_curve
        from evrp.tables.plan import read_plan

        params, plan = city.params, read_plan(city.build / "plan.json")
        effort = {"seed": params.solve.seed, "threads": params.solve.threads}
        rows = team_curve(city.problem(), time_limit_s=params.team.time_limit_s, plan=plan, **effort)
    write_csv(city.build / "team.csv", TeamPoint._fields, rows)
