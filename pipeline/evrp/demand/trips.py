"""Drawing trips from an origin-destination matrix."""

from collections.abc import Sequence

import numpy as np

from evrp.model.fleet import Flow, Trip


def draw_trips(flows: Sequence[Flow], *, seed: int = 1) -> list[Trip]:
    """Draw a Poisson number of trips for each flow, each at a uniform minute of its hour."""
    random = np.random.default_rng(seed)
    drawn = [
        (flow.hour * 3600 + 60 * minute, flow)
        for flow in flows
        for minute in random.integers(60, size=random.poisson(flow.trips)).tolist()
    ]
    drawn.sort(key=lambda pair: (pair[0], pair[1].origin, pair[1].destination))
    return [Trip(f"t{n}", flow.origin, flow.destination, at_s, km=flow.km) for n, (at_s, flow) in enumerate(drawn, 1)]
