"""Parameters of planning for trips."""

from typing import Annotated, Any

from pydantic import Field, PositiveInt, field_validator

from evrp.model.settings import Flag, Settings


class DispatchOptions(Settings):
    """How hard to plan for trips, and what to compare the plan with."""

    enabled: bool = True
    """Plan for trips in a city that has them. If not, requests are derived from the trips and solved."""
    backtest: bool = False
    """In the pipeline, play the day's trips against the live dispatcher, which does not know them."""
    time_limit_s: Annotated[float | None, Flag("--time-limit", "SECONDS")] = Field(default=None, gt=0, le=604_800)
    """Seconds for a plan: by default 30 for known trips, and 1 from a forecast. It sizes a backtest's decisions too."""
    seed: int = Field(default=0, ge=0, lt=2**31)
    """Seeds the search and the futures."""
    threads: int = Field(default=0, ge=0, le=256)
    """Cores to use; 0 takes them all."""
    crew_sizes: Annotated[tuple[PositiveInt, ...] | None, Flag("--crew-sizes", "2,4,8")] = None
    """Other sizes of crew to try. By default, half and twice the crew, each with a short search."""
    scheduler: str | None = None
    """The address of a Dask scheduler on which to run a backtest's days and crew sizes, instead of local processes."""

    @field_validator("crew_sizes", mode="before")
    @classmethod
    def _split(cls, sizes: Any) -> Any:
        return sizes.replace(",", " ").split() if isinstance(sizes, str) else sizes
