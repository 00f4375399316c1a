"""The study's runs, and how one is made."""

import hashlib
import itertools
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from evrp.config.solve import SolveOptions
from evrp.config.study import StudyOptions
from evrp.model.distances import Distances
from evrp.model.problem import Problem
from evrp.model.rules import Rules
from evrp.planning.checker import require_valid
from evrp.planning.draw import draw_requests
from evrp.planning.solve import solve

_SPEED_UPS = {"milp_symmetry": True, "milp_upper_bound": True, "milp_start": True}
VARIANTS: dict[str, dict[str, object]] = {
    "milp": {"method": "milp"},
    "speed_ups": {"method": "milp", **_SPEED_UPS},
    "ours": {},
    "printed": {},
}
"""`printed` is our solver under the printed bike rule; the others use every bike arc."""


class Trial(NamedTuple):
    """One solver on one instance."""

    size: int
    instance: int
    workers: int
    variant: str
    problem: Problem
    options: SolveOptions

    @property
    def key(self) -> str:
        """A hash of all that the result depends on."""
        problem = self.problem
        settings = repr((problem.requests, problem.crew, problem.rules, problem.distances.sites, self.options))
        tables = problem.distances.car_m.tobytes() + problem.distances.bike_m.tobytes()
        return hashlib.sha256(_solver_code() + settings.encode() + tables).hexdigest()


class Result(NamedTuple):
    """What a trial gave. One that is not `proven` hit its limit."""

    served: int
    bound: int
    seconds: float
    proven: bool


@cache
def _solver_code() -> bytes:
    package = Path(__file__).parents[1]
    sources = sorted(path for path in (package / "planning").rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()


def design(
    stations: Sequence[str], depot: str, distances: Distances, rules: Rules, options: StudyOptions
) -> list[Trial]:
    """List every run. Each takes one thread, so that they can run side by side and still be compared."""
    trials = []
    for size, instance in itertools.product(options.sizes, range(1, options.instances + 1)):
        requests = draw_requests(stations, size, seed=(options.seed * 1000 + size) * 1000 + instance)
        for workers, (variant, settings) in itertools.product(options.workers, VARIANTS.items()):
            arcs = {"bike_arcs": "printed" if variant == "printed" else "complete"}
            problem = Problem(requests, distances, workers, rules=rules.model_copy(update=arcs), depot=depot)
            solving = SolveOptions.model_validate({"time_limit_s": options.time_limit_s, "threads": 1, **settings})
            trials.append(Trial(size, instance, workers, variant, problem, solving))
    return trials


def run_trial(problem: Problem, options: SolveOptions) -> Result:
    """Solve, and check the plan."""
    plan = solve(problem, options)
    require_valid(plan, problem)
    return Result(plan.served, plan.bound, plan.solve_seconds or 0.0, plan.status == "optimal")
