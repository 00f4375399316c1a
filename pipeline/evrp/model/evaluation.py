"""What crews and rewards are worth, as `evaluation.json` holds it. Counts and money are totals over the days."""

import datetime as dt
from typing import Literal

from pydantic import BaseModel

Range = tuple[float, float]
"""The lowest and the highest figure among the draws of demand."""
Grid = list[list[float]]


class Outcome(BaseModel):
    """The mean result of one choice: a size of crew, with offers or without."""

    workers: int
    offers: bool = False
    served: float
    served_range: Range
    gain: float
    """The trips served beyond those with no crew and no offers, on the same draws."""
    gain_range: Range
    moves: float
    moves_range: Range
    worker_hours: float
    rewards: float = 0
    net: float
    """What the trips earn, less the crew's pay and the rewards."""
    net_range: Range
    net_gain: float
    net_gain_range: Range
    charge_pct_at_end: float
    rule_of_thumb: float | None = None
    """The trips that the same crew serves by the rule of thumb."""


class Variation(BaseModel):
    """What a choice gives when one input takes another value."""

    value: float
    served: float
    rewards: float = 0
    net_gain: float


class OfferStudy(BaseModel):
    """Offers alone and beside each crew, and how offers alone fare under other inputs."""

    takers_pct: float
    walk_m: float
    outcomes: list[Outcome]
    by_takers_pct: list[Variation]
    break_even_takers_pct: float | None
    """With fewer takers than this, the offers chosen for `takers_pct` lose money."""
    by_reward: list[Variation]
    suggested_reward: float | None
    offered: Grid
    """By site and hour of the day: the share of that hour's time for which an offer stands, with no crew."""


class LogCheck(BaseModel):
    """The logged days, played again from the estimate. A good estimate serves about as many as were logged."""

    days: int
    logged: int
    replayed: float


class Site(BaseModel):
    """A station or a zone, and what happens there with no crew, in a mean day."""

    name: str
    lat: float
    lon: float
    outline: list[tuple[float, float]] | None = None
    chargers: int | None = None
    idle_car_hours: float
    """The hours for which cars stand here beyond the first day of standing."""


class Money(BaseModel):
    """The prices that the money figures rest on."""

    trip: float
    worker_hour: float
    reward: float


class Evaluation(BaseModel):
    """The expected totals of some days, over several draws of demand."""

    format: Literal[1] = 1
    day: dt.date
    days: int
    draws: int
    cars: int
    free_floating: bool
    estimated: bool
    """Whether the lost trips were estimated. If not, the log was taken as the whole demand."""
    money: Money
    wanted: float
    wanted_range: Range
    without: float
    without_range: Range
    crews: list[Outcome]
    best: Outcome
    """The choice that pays best, which may be no crew and no offers."""
    best_in_draws: int
    """In how many of the draws it does."""
    causes: dict[str, float]
    """The trips lost with no crew, by cause."""
    charge_pct_at_start: float | None = None
    charge_pct_at_end_without: float | None = None
    """The fleet's mean charge as the days begin, and as they end with no crew."""
    sites: list[Site]
    wanted_by_hour: Grid
    lost_by_hour: Grid
    lost_by_hour_with_best: Grid
    """By site and hour of the day, in a mean day: the trips wanted, lost with no crew, and lost with `best`."""
    check: LogCheck | None = None
    relocations_a_day: float | None = None
    """The operator's own moves that the log implies."""
    plugs: list[Variation] | None = None
    """With the crew `plugs_workers`: what this many plugs in all would give, against the plugs of today."""
    plugs_workers: int | None = None
    offers: OfferStudy | None = None
    notes: list[str] = []
