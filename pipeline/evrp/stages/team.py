"""Find what other sizes of team would serve."""

from evrp.planning.team import TeamPoint, team_curve
from evrp.stages.city import CityRun
from evrp.tables.plan import read_plan
from evrp.tables.writing import write_csv


def run(city: CityRun) -> None:
    """Write `team.csv`."""
    plan, params = read_plan(city.build / "plan.json"), city.params
    points = team_curve(city.problem(), time_limit_s=params.team.time_limit_s, seed=params.solve.seed, plan=plan)
    write_csv(city.build / "team.csv", TeamPoint._fields, points)
