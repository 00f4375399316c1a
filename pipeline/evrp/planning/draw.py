"""Random requests."""

from collections.abc import Sequence

import numpy as np

from evrp.common.errors import InputError
from evrp.config.requests import Pattern
from evrp.model.request import Kind, Request

# For each pattern and kind: the first and last hour, and the least and most charge.
_RANGES: dict[Pattern, dict[Kind, tuple[int, int, int, int]]] = {
    "paper": {"pickup": (8, 15, 0, 100), "delivery": (8, 15, 0, 100)},
    "imbalanced": {"pickup": (8, 14, 20, 100), "delivery": (9, 15, 10, 80)},
}


def draw_requests(stations: Sequence[str], count: int, *, seed: int = 1, pattern: Pattern = "paper") -> list[Request]:
    """Draw requests, half of them pickups, at whole minutes and whole percent.

    `paper` draws stations, times from 08:00 to 15:00, and charges uniformly. `imbalanced` puts the pickups at one half
    of the stations and the deliveries at the other, and lets most pairs fit, so that the workers' time is what binds.
    """
    if not stations or pattern not in _RANGES:
        raise InputError(f"drawing requests needs at least one station, and a pattern among {', '.join(_RANGES)}")
    random = np.random.default_rng(seed)
    places = {"pickup": list(stations), "delivery": list(stations)}
    if pattern == "imbalanced" and len(stations) > 1:
        shuffled = [stations[index] for index in random.permutation(len(stations))]
        places = {"pickup": shuffled[: len(stations) // 2], "delivery": shuffled[len(stations) // 2 :]}
    requests = []
    for kind, (first_h, last_h, least, most) in _RANGES[pattern].items():
        for number in range(1, (count + (kind == "pickup")) // 2 + 1):
            station = places[kind][random.integers(len(places[kind]))]
            minute, charge = random.integers([first_h * 60, least], [last_h * 60, most], endpoint=True).tolist()
            requests.append(Request(f"{kind[0]}{number}", kind, station, minute * 60, charge))
    return requests
