"""Looking for the prices that make the route bound low: by gradient steps, and on small days by column generation."""

import time

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats
from evrp.planning.actions.arcs import ev_arcs
from evrp.planning.actions.graph import worker_classes
from evrp.planning.solver.bounds.flow import FlowPrices
from evrp.planning.solver.bounds.linear import PRICE_UNIT, Programme
from evrp.planning.solver.bounds.routes import Pricing, new_pricing
from evrp.planning.solver.run import Run

_MOST_EXACT_REQUESTS = 130
"""Past this, the master programme does not converge in the time that people give it."""
_MOST_PAIRS = 2_500_000
_FEWEST_BUCKETS, _COARSE_BUCKETS, _FINE_BUCKETS = 75, 300, 1200
_MOST_STEPS, _STEPS_BEFORE_COLUMNS, _SAMPLES, _STEPS_AN_ORDER = 4000, 120, 150, 15
_FEWEST_STEPS, _CELLS_A_SECOND = 250, 400_000_000
"""The buckets are as fine as leaves time for this many steps, at a guessed speed in buckets times EV arcs."""
_RATE, _NOISE, _MOMENTUM = (0.025, 0.002), (0.2, 0.02), 0.7
"""First and last, in a typical priority. With less noise beside the rate, the prices swing."""
_WIDE_GAP, _LEAST_BOLDNESS = 0.35, (0.07, 0.2)
"""Under this gap the prices are nearly right, and both shrink with it: at first and at last, to this share at most."""
_TRIAL = 0.25
"""A large day's bound gives its core back if it is not the best after this share of its time."""
_TIME_RATE, _PERIOD_RATE = 1.5, 1.5
_ROUTES_A_ROUND, _SMOOTHING = 12, 0.85


def _affordable_buckets(run: Run, fits: NDArray[np.bool_], seconds: float) -> float:
    return float(
        seconds
        * _CELLS_A_SECOND
        / (_FEWEST_STEPS * max(int(np.count_nonzero(fits)), 1) * len(worker_classes(run.graph)))
    )


def is_affordable(run: Run, fits: NDArray[np.bool_], seconds: float) -> bool:
    """Tell whether there is time for enough steps to get under the flow bound. If not, the search needs the core."""
    # The flow bound is blind to the printed rule, and there even a few steps pay.
    return fits.size <= _MOST_PAIRS and (
        run.graph.printed or _affordable_buckets(run, fits, seconds) >= _FEWEST_BUCKETS
    )


def route_bound(run: Run, fits: NDArray[np.bool_], flow: FlowPrices, seconds: float) -> None:
    """Offer the bound as it falls, for about `seconds`, or on a small day until it can fall no further."""
    small = len(run.graph.nodes) <= _MOST_EXACT_REQUESTS
    if run.over:
        return
    affordable = _affordable_buckets(run, fits, seconds)
    # The printed rule fixes the order of events by itself, so there more steps are worth more than finer buckets.
    finest = _COARSE_BUCKETS if run.graph.printed else _FINE_BUCKETS
    buckets = _FINE_BUCKETS if small else int(np.clip(affordable, _COARSE_BUCKETS, finest))
    if not (pricing := new_pricing(run.graph, ev_arcs(run.graph, fits), buckets)):
        return
    prices = _descend(
        run, pricing, _first_prices(run, pricing, flow), seconds, _STEPS_BEFORE_COLUMNS if small else _MOST_STEPS
    )
    if small:
        _generate_columns(run, pricing, prices)


def _first_prices(run: Run, pricing: Pricing, flow: FlowPrices) -> Floats:
    """Begin with the flow bound's prices or, where the order of events binds and travel does not, with plain ones."""
    plain = np.zeros(pricing.rows)
    plain[pricing.usable] = run.graph.nodes["priority"][pricing.usable] / 4
    tried = [(pricing.price(run, prices, noise=0, routes=1), prices) for prices in (pricing.prices_like(flow), plain)]
    return min(tried, key=lambda pair: pair[0][0] if pair[0] else 0)[1]


def _descend(run: Run, pricing: Pricing, prices: Floats, seconds: float, steps: int) -> Floats:
    """Raise the price of what sampled routes overuse, and lower the rest. Give the best prices met."""
    graph, began, count = pricing.graph, time.perf_counter(), len(pricing.graph.nodes)
    unit = float(np.median(graph.nodes["priority"][pricing.usable]))
    hourly = max(run.value, unit) / max(pricing.spans.sum() / pricing.hour, 1e-3)
    limits, scale = np.zeros(pricing.rows), np.zeros(pricing.rows)
    limits[:count], scale[pricing.usable] = 1, np.sqrt(unit * graph.nodes["priority"][pricing.usable])
    for team in pricing.teams:
        hours = team.size * max(pricing.spans[team.worker] / pricing.hour, 1e-3)
        scale[team.travel_row], scale[team.period_rows] = (
            _TIME_RATE * hourly / hours,
            _TIME_RATE * hourly / hours * _PERIOD_RATE,
        )
    momentum, best, least = np.zeros(pricing.rows), prices, None
    for step in range(steps):
        done = min(1.0, max(step / steps, (time.perf_counter() - began) / max(seconds, 1e-9)))
        boldness = np.clip((run.bound / max(run.value, 1) - 1) / _WIDE_GAP, _LEAST_BOLDNESS, 1)
        rate, noise = (float(np.prod((boldness * ends) ** [1 - done, done])) for ends in (_RATE, _NOISE))
        if done >= 1 or not (
            found := pricing.price(run, prices, noise=noise * unit, routes=max(_SAMPLES // len(pricing.teams), 20))
        ):
            break
        if least is None or found[0] < least:
            best, least = prices, found[0]
        if steps == _MOST_STEPS and done > _TRIAL and least > (run.bound + run.grain) * PRICE_UNIT:
            break
        if step % _STEPS_AN_ORDER == 0:
            pricing.reorder(prices)
        # A team whose best route only just pays is partly out.
        used = sum(
            o.team.size * (1 + np.tanh(o.profit / (4 * noise * unit))) / 2 * o.usage.mean(axis=0) for o in found[1]
        )
        momentum = _MOMENTUM * momentum + (1 - _MOMENTUM) * (used - limits)
        prices = np.maximum(prices + rate * scale * momentum, 0)
    return best


def _generate_columns(run: Run, pricing: Pricing, centre: Floats) -> None:
    """Mix routes in a master programme, whose duals are the next prices to try."""
    master, count = Programme(), len(pricing.graph.nodes)
    master.add_rows(count, at_most=1)
    master.add_rows(pricing.rows - count, at_most=0)
    crew_row = {team.worker: int(master.add_rows(1, at_most=team.size)[0]) for team in pricing.teams}
    duals, least, smoothing, solved = np.append(centre, np.zeros(len(crew_row))), None, _SMOOTHING, False
    # Pricing between the best prices so far and the master's keeps the prices from swinging (Wentges, 1997).
    while found := pricing.price(
        run, trial := smoothing * centre + (1 - smoothing) * duals[: pricing.rows], noise=0, routes=_ROUTES_A_ROUND
    ):
        if least is None or found[0] < least:
            least, centre = found[0], trial
        columns = [
            (usage[:count] @ pricing.graph.nodes["priority"], usage, crew_row[o.team.worker])
            for o in found[1]
            for usage in o.usage
        ]
        gainful = [c for c in columns if not solved or c[0] - c[1] @ duals[: pricing.rows] - duals[c[2]] > 1e-6]
        if not gainful:
            if not smoothing:
                return
            smoothing = max(0.0, smoothing - 0.25)
            continue
        for value, usage, row in gainful:
            master.add(value, [*((rule, usage[rule]) for rule in np.flatnonzero(usage).tolist()), (row, 1)])
        answer = master.duals(run)
        if answer is None or master.value > run.bound - 1e-6:
            return
        duals, smoothing, solved = answer, _SMOOTHING, True
