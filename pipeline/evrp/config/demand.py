"""Parameters of the estimate of demand, and of zones."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from evrp.model.settings import Flag, Settings


class EstimateOptions(Settings):
    """How to tell from a log what customers wanted."""

    whole: Annotated[bool, Flag("--whole-demand")] = False
    """The log already holds every trip that customers wanted, so nothing is added to it."""
    seed: int = Field(default=0, ge=0, lt=2**31)
    """Seeds the draw of the trips that were lost."""


class ZoneOptions(Settings):
    """A fleet whose cars may park anywhere."""

    free_floating: Annotated[bool, Flag("--free-floating")] = False
    """Cars may park anywhere. The stations are then only depots and charging sites, and logs and fleets have places."""
    size_m: Annotated[float | None, Flag("--zone-size", "METRES")] = Field(default=None, ge=100, le=5000)
    """The side of a square zone. By default 400, or more if the area would need over 1,000 zones."""
    least_walk_m: float = Field(default=250, ge=0, le=2000)
    """Every customer walks this far to a car."""
    most_walk_m: float = Field(default=750, ge=50, le=2000)
    """No customer walks farther than this. Their limits are spread evenly between the two."""
    site_radius_m: float = Field(default=25, ge=0, le=500)
    """A car that stands this near a charging site is at that site."""

    @model_validator(mode="after")
    def _walks_in_order(self) -> Self:
        if self.least_walk_m > self.most_walk_m:
            raise ValueError("least_walk_m must not be more than most_walk_m")
        return self
