"""How to solve."""

from typing import Annotated, Literal

from pydantic import Field

from evrp.common.cores import core_count
from evrp.model.settings import Flag, Settings

Method = Literal["auto", "search", "cpsat", "milp"]


class SolveOptions(Settings):
    """The choice of solver and its effort."""

    method: Method = "auto"
    """`auto` gives small days to CP-SAT; `search` is quicker; `cpsat` is CP-SAT alone; `milp` is the paper's model."""
    time_limit_s: Annotated[float, Flag("--time-limit", "SECONDS")] = Field(default=60, gt=0, le=604_800)
    """Seconds for the whole solve, building the models included."""
    seed: int = Field(default=0, ge=0, lt=2**31)
    """Seeds the search."""
    threads: int = Field(default=0, ge=0, le=256)
    """Cores to use; 0 takes them all."""
    time_step_s: Annotated[int, Flag("--time-step", "SECONDS")] = Field(default=1, ge=1, le=3600)
    """The scale of the integer times: every time in the plan is a multiple of this."""
    balance: bool = False
    """Among plans that serve as much, share the moves evenly before cutting travel."""
    milp_symmetry: Annotated[bool, Flag("--symmetry")] = False
    """For `milp`: order the workers by their travel, the paper's constraint 14."""
    milp_upper_bound: Annotated[bool, Flag("--upper-bound")] = False
    """For `milp`: cap the objective by a one-worker relaxation, the paper's constraint 15."""
    milp_start: Annotated[bool, Flag("--start")] = False
    """For `milp`: start from a plan made one worker at a time."""

    @property
    def cores(self) -> int:
        """How many threads to run."""
        return core_count(self.threads)
