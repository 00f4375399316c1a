"""Drawing trips from an origin-destination matrix."""

from collections.abc import Sequence

import numpy as np

from evrp.model.fleet import Flow, Trip


def draw_trips(flows: Sequence[Flow], *, seed: int = 1) -> list[Trip]:
    """Draw a Poisson number of trips for each flow, each at a uniform minute of its hour."""
    random = np.random.default_rng(seed)
    drawn = sorted(
        (flow.hour * 3600 + 60 * minute, flow.origin, flow.destination)
        for flow in flows
        for minute in random.integers(60, size=random.poisson(flow.trips)).tolist()
    )
    return [Trip(f"t{number}", origin, to, depart_s) for number, (depart_s, origin, to) in enumerate(drawn, start=1)]
