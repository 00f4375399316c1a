"""What `dispatch` and `backtest` give."""

from dataclasses import dataclass, field
from typing import cast

from evrp.model.plan import Plan
from evrp.model.plan_view import as_plan, from_plan
from evrp.model.problem import Problem
from evrp.model.review import Review
from evrp.model.shift_plan import ShiftPlan


@dataclass(frozen=True)
class Dispatched:
    """A `shift_plan`, and a `review` of what it does station by station.

    `plan` and `problem` show the same moves as a plan for requests: the form of `plan.json`, `check` and `replan`.
    """

    plan: Plan
    problem: Problem
    review: Review
    shift_plan: ShiftPlan = field(default=cast("ShiftPlan", None), repr=False)

    def __post_init__(self) -> None:
        if not self.shift_plan:
            object.__setattr__(self, "shift_plan", from_plan(self.plan, self.problem))

    @classmethod
    def of(cls, shift_plan: ShiftPlan, review: Review) -> "Dispatched":
        """Put a result together."""
        return cls(*as_plan(shift_plan), review, shift_plan)

    def __str__(self) -> str:
        return str(self.plan)
