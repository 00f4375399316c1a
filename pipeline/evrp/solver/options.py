"""How to solve."""

import os
from typing import Literal

from pydantic import Field

from evrp.model.settings import Settings

Method = Literal["auto", "cpsat", "milp"]


class SolveOptions(Settings):
    """The choice of solver and its effort."""

    method: Method = "auto"
    """`auto` is search, bounds and CP-SAT together; `cpsat` is CP-SAT alone; `milp` is the paper's model."""
    time_limit_s: float = Field(default=60, gt=0, le=604_800)
    """Seconds for the whole solve, building the models included."""
    seed: int = Field(default=0, ge=0, lt=2**31)
    """Seeds the search."""
    threads: int = Field(default=0, ge=0, le=256)
    """Cores to use; 0 takes them all."""
    time_step_s: int = Field(default=1, ge=1, le=3600)
    """The scale of the integer times: every time in the plan is a multiple of this."""
    balance: bool = False
    """Among plans that serve as much, share the moves evenly before cutting travel."""
    milp_symmetry: bool = False
    """For `milp`: order the workers by their travel, the paper's constraint 14."""
    milp_upper_bound: bool = False
    """For `milp`: cap the objective by a one-worker relaxation, the paper's constraint 15."""
    milp_start: bool = False
    """For `milp`: start from a plan made one worker at a time."""

    @property
    def cores(self) -> int:
        """How many threads to run."""
        available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.threads or available or 1
