"""A member of the crew."""

from dataclasses import dataclass

from evrp.clock import HORIZON_S
from evrp.errors import InputError

DEFAULT_DEPOT = "Depot"
MAX_WORKERS = 2_000


@dataclass(frozen=True, slots=True)
class Worker:
    """Leaves `start_site` at `from_s` or later, and is at `end_site` by `until_s`.

    The two moments lie at most `max_minutes` apart; without it, the rules' shift applies.
    """

    name: str
    start_site: str = DEFAULT_DEPOT
    end_site: str = DEFAULT_DEPOT
    from_s: int = 0
    until_s: int = HORIZON_S
    max_minutes: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.from_s <= self.until_s <= HORIZON_S:
            raise InputError(f"worker {self.name}: from_s and until_s must be in order, from 0 to {HORIZON_S}")
        if self.max_minutes is not None and not 0 < self.max_minutes <= HORIZON_S / 60:
            raise InputError(f"worker {self.name}: max_minutes must be above 0 and at most {HORIZON_S // 60}")


def identical_workers(count: int, *, depot: str = DEFAULT_DEPOT) -> tuple[Worker, ...]:
    """Make the paper's crew: workers `1` to `count`, who share a depot and leave when they like."""
    if not 1 <= count <= MAX_WORKERS:
        raise InputError(f"workers must lie from 1 to {MAX_WORKERS}, not {count}")
    return tuple(Worker(str(number), depot, depot) for number in range(1, count + 1))
