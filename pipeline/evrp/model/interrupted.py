"""What Ctrl-C leaves."""

from evrp.model.plan import Plan
from evrp.model.problem import Problem


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solve. `plan` is the best that it had: valid, with a proven bound.

    In planning for trips, `problem` holds the plan's moves as requests.
    """

    def __init__(self, plan: Plan, problem: Problem | None = None) -> None:
        super().__init__()
        self.plan, self.problem = plan, problem
