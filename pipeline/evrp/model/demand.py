"""What customers wanted, as estimated from a log of the trips that were served."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from evrp.model.fleet import Car, Trips


class Relocation(NamedTuple):
    """A move that the operator made and did not log. Sites are indexes, and the time counts from its day's midnight."""

    time_s: int
    origin: int
    destination: int
    car: str | None = None
    """The car's name, if the log has vehicle ids."""
    charge_pct: float | None = None
    """Its charge as it set out, if the log tells."""


class LoggedDay(NamedTuple):
    """One day of the log, with the trips that it is estimated to lack."""

    wanted: Trips
    """The `logged` trips first, and then a draw of those that were lost. Each begins where its customer stood."""
    logged: int
    cars: Sequence[Car] = ()
    """Where the fleet stood as the day began, if that can be told."""
    relocations: Sequence[Relocation] = ()


@dataclass(frozen=True)
class Demand:
    """Each logged day, completed. Unless it is `estimated`, the log was taken as it is, and `notes` say why."""

    days: Mapping[dt.date, LoggedDay]
    estimated: bool
    notes: Sequence[str] = ()
    """What was assumed or could not be known."""
    findings: Sequence[str] = ()
    """How many trips were lost, and how many relocations were found, in a sentence each."""
