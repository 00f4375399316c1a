"""A member of the crew."""

import math
from dataclasses import dataclass

from evrp.common.clock import HORIZON_S
from evrp.common.errors import InputError
from evrp.model.exact import decimal

DEFAULT_DEPOT = "Depot"
MAX_WORKERS = 2_000


@dataclass(frozen=True, slots=True)
class Worker:
    """Leaves `start_site` at `from_s` or later, and is at `end_site` by `until_s`.

    The two moments lie at most `max_minutes` apart; without it, the rules' shift applies. A break of `break_minutes`
    lies wholly from `break_from_s` to `break_until_s`, at a site and between moves. Time off duty counts.
    """

    name: str
    start_site: str = DEFAULT_DEPOT
    end_site: str = DEFAULT_DEPOT
    from_s: int = 0
    until_s: int = HORIZON_S
    max_minutes: float | None = None
    break_from_s: int = 0
    break_until_s: int = HORIZON_S
    break_minutes: float = 0

    def __post_init__(self) -> None:
        if not 0 <= self.from_s <= self.until_s <= HORIZON_S:
            raise InputError(f"worker {self.name}: from_s and until_s must be in order, from 0 to {HORIZON_S}")
        if self.max_minutes is not None and not 0 < self.max_minutes <= HORIZON_S / 60:
            raise InputError(f"worker {self.name}: max_minutes must be above 0 and at most {HORIZON_S // 60}")
        in_order = 0 <= self.break_from_s <= self.break_until_s <= HORIZON_S
        if not (in_order and 0 <= round(self.break_minutes * 60, 6) <= self.break_until_s - self.break_from_s):
            raise InputError(f"worker {self.name}: break_minutes must fit between break_from_s and break_until_s")

    @property
    def break_s(self) -> int:
        """The length of the break, rounded up to a second."""
        return math.ceil(decimal(self.break_minutes) * 60)


def identical_workers(count: int, *, depot: str = DEFAULT_DEPOT) -> tuple[Worker, ...]:
    """Make the paper's crew: workers `1` to `count`, who share a depot and leave when they like."""
    if not 1 <= count <= MAX_WORKERS:
        raise InputError(f"workers must lie from 1 to {MAX_WORKERS}, not {count}")
    return tuple(Worker(str(number), depot, depot) for number in range(1, count + 1))
