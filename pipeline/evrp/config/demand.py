"""Parameters of the estimate of demand, and of zones."""

from typing import Annotated

from pydantic import Field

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
