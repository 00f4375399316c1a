"""What a report shows beside the routes: other sizes of crew, and what a plan does for the trips."""

from pydantic import BaseModel

Grid = list[list[float]]


class TripsByCrew(BaseModel):
    """What a crew of this size serves. A `quick` run had a fraction of the effort."""

    workers: int
    served: float
    moves: int
    threshold: int | None = None
    quick: bool = False


class BacktestRun(BaseModel):
    """One day and crew of a backtest."""

    day: str
    workers: int
    total: int
    without: int
    threshold: int
    served: int
    moves: int


class Review(BaseModel):
    """Grids have a row for each station. Over several days, they hold means."""

    stations: list[str]
    spaces: list[int | None]
    hours: list[int]
    days: int
    wanted: Grid
    saved: Grid
    lost: Grid
    unserved: Grid
    """By station and hour of departure: all trips; those served only with the crew; only without; and not with it."""
    causes: dict[str, tuple[float, float]]
    """Trips turned away for each cause, without the crew and with it."""
    stock_times_s: list[int]
    stock_without: Grid
    stock_with: Grid
    worth_without: Grid
    worth_with: Grid
    """The trips gained by one more car at the station in that hour."""
    crews: list[TripsByCrew] = []
    runs: list[BacktestRun] = []
    notes: list[str] = []
    free_floating: bool = False
