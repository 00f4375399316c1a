"""The physical parameters of the problem."""

from typing import Literal

from pydantic import Field

from evrp.model.settings import Settings

BikeArcs = Literal["complete", "printed"]


class Rules(Settings):
    """Speeds, handling times, battery and shift. The defaults are those of Bruglieri, Colorni and Luè."""

    shift_min: float = Field(default=300, gt=0, le=10_080)
    """The longest time from leaving the depot to being back, waiting included."""
    car_kmh: float = Field(default=25, ge=1, le=300)
    """Driving speed."""
    bike_kmh: float = Field(default=15, ge=1, le=300)
    """Cycling speed."""
    park_min: float = Field(default=1, ge=0, le=600)
    """Time to park a car and unfold the bike."""
    load_min: float = Field(default=1, ge=0, le=600)
    """Time to stow the bike and start the car."""
    range_km: float = Field(default=150, ge=0.1, le=10_000)
    """How far a full battery goes."""
    recharge_min: float = Field(default=240, gt=0, le=10_080)
    """Time to charge from empty to full."""
    bike_arcs: BikeArcs = "complete"
    """`complete` allows every valid day; `printed` keeps only the bike arcs of the paper's rule."""
