"""The physical parameters of the problem."""

from typing import Annotated, Literal

from pydantic import Field

from evrp.model.settings import Flag, Settings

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
    buffer_min: Annotated[float, Flag("--buffer", "MINUTES")] = Field(default=0, ge=0, le=600)
    """Each car is parked, and each worker is home, at least this long before they must be."""
    bike_arcs: BikeArcs = "complete"
    """`complete` allows every valid day; `printed` keeps only the bike arcs of the paper's rule."""
