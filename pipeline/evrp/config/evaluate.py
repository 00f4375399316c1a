"""Parameters of valuing crews and rewards."""

from typing import Annotated

from pydantic import Field

from evrp.model.settings import Flag, Settings


class EvaluateOptions(Settings):
    """Which days to simulate, and how often. `dispatch` gives the sizes of crew, the seed and the cores."""

    enabled: bool = True
    """In the pipeline, evaluate each city that has a log of past days."""
    days: int = Field(default=5, ge=1, le=31)
    """The days in a row to simulate."""
    draws: int = Field(default=6, ge=2, le=1000)
    """How many times those days are drawn and simulated."""
    delay: float = Field(default=0.2, ge=0, le=1)
    """The standard deviation of the logarithm of a ride's or a drive's time."""
    failed_pct: float = Field(default=2, ge=0, le=50)
    """The share of tasks in which the car will not go."""


class MoneyOptions(Settings):
    """Prices, in your own currency. The defaults are only examples."""

    trip: Annotated[float, Flag("--trip-earns", "MONEY")] = Field(default=8, gt=0)
    """What a trip earns."""
    worker_hour: Annotated[float, Flag("--worker-hour", "MONEY")] = Field(default=20, ge=0)
    """What an hour of a worker costs."""
    reward: Annotated[float, Flag("--reward", "MONEY")] = Field(default=2, ge=0)
    """What a rewarded return costs."""


class OfferOptions(Settings):
    """Rewards for ending a trip where a car is wanted. No log tells how customers respond, so that is an input."""

    enabled: Annotated[bool, Flag("--offers")] = False
    """Choose offers together with the crew's work."""
    takers_pct: float = Field(default=30, ge=0, le=100)
    """The share of customers who would end their trip elsewhere for the reward."""
    walk_m: float = Field(default=500, ge=0, le=5000)
    """How far from their destination they would end it."""
    radius_m: float = Field(default=150, ge=0, le=5000)
    """Where cars park anywhere, a return this near an offered point earns the reward."""
