"""What teams of other sizes serve."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from evrp.model.plan import Plan
    from evrp.model.problem import Problem


class TeamPoint(NamedTuple):
    """What a team of this size serves, and a proven bound on it: in requests or, given priorities, their total."""

    workers: int
    served: int
    bound: int


def one_suffices(problem: "Problem", plan: "Plan") -> bool:
    """Tell whether a plan shows that one of a crew of equals serves all that any number of them could."""
    equals = len({replace(worker, name="any") for worker in problem.crew}) == 1
    unlimited = plan.status == "optimal" and plan.bound_by == "matching" and plan.fingerprint == problem.fingerprint
    return unlimited and equals and len(plan.routes) <= 1 and not any(request.worker for request in problem.requests)


def flat_curve(crew: int, served: int) -> list[TeamPoint]:
    """Give the points of a day on which one worker suffices."""
    return [TeamPoint(size, served, served) for size in sorted({1, 2, crew})]
