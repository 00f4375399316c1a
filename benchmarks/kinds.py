"""Kinds of day that differ from the paper's, each in one way."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import evrp


def varied(base: evrp.Problem, seed: int) -> Iterator[tuple[str, evrp.Problem]]:
    """Yield the day as it is, and then with each change."""
    random, requests, crew = np.random.default_rng(seed), base.requests, base.crew
    sites = base.distances.sites
    yield "plain", base
    yield (
        "priorities",
        base.replace(requests=[replace(r, priority=int(random.choice([1, 1, 5, 50]))) for r in requests]),
    )
    yield "swamped", base.replace(workers=crew[:1])
    hours = [{"from_s": 3600 * (7 + 2 * (n % 4)), "until_s": 3600 * (10 + 2 * (n % 4))} for n in range(len(crew))]
    yield "short shifts", base.replace(workers=[replace(w, **own) for w, own in zip(crew, hours, strict=True)])
    homes = random.choice(sites, (len(crew), 2)).tolist()
    yield (
        "own sites",
        base.replace(
            workers=[replace(w, start_site=start, end_site=end) for w, (start, end) in zip(crew, homes, strict=True)]
        ),
    )
    yield "printed rule", base.replace(rules=base.rules.model_copy(update={"bike_arcs": "printed"}))
    yield "buffer", base.replace(rules=base.rules.model_copy(update={"buffer_min": 10}))
    lunch = {"break_from_s": 41_400, "break_until_s": 48_600, "break_minutes": 30}
    yield "breaks", base.replace(workers=[replace(worker, **lunch) for worker in crew])
    owners = [crew[random.integers(len(crew))].name if random.random() < 0.1 else None for _ in requests]
    yield "locks", base.replace(requests=[replace(r, worker=name) for r, name in zip(requests, owners, strict=True)])
    yield "unplugged", base.replace(requests=[replace(r, plugged=random.random() > 1 / 3) for r in requests])
