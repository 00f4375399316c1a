"""A worker's best walk through sites and time at given prices, by dynamic programming, and walks near the best.

All tables are flat, with a row of nodes for each step or period. No drive takes less than a step.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats, Ints, RandomState, Records, compiled, draw, inner, int64
from evrp.dispatching.known.legs import Legs

UNREACHED = -(1 << 30)
Table = NDArray[np.int32]


class Network(NamedTuple):
    """The city in steps of time."""

    drives: Legs
    rides: Legs
    ride_steps: Ints
    district: Ints
    has_spaces: NDArray[np.bool_]
    nodes: int
    period: Ints
    """The period of each step."""
    buffer_steps: int


class Values(NamedTuple):
    """The prices by period, and the best that a worker can earn from each step on."""

    car: Table
    space: Table
    parking: Table
    """For a worker who parks a car."""
    loading: Table
    """For one who takes a car."""
    waiting: Table
    """For one who takes a car there, then or later."""
    opening: Table
    """The same for a first move, with the price of the time before it given back."""


class Team(NamedTuple):
    """Workers who share one table of values, from the first step of any of them to the last."""

    workers: Records
    """Their shifts, in steps."""
    first: int
    last: int
    home: Ints
    """The steps from each site to the nearest of their homes."""
    per_step: int
    """The price of a step on duty, which stands in for the limit on a shift's length."""


class Sampling(NamedTuple):
    """How to draw walks, and where to add up the cars and the free spaces that they bring, by site and period."""

    walks: int
    noise: int
    """A walk may pass over the best leg for one that is worth this much less."""
    far_noise: int
    """The same for where it begins, and for leaving the neighbourhood."""
    random: RandomState
    cars: Floats
    spaces: Floats


@inner
def _going_home(team: Team, site: int, step: int) -> int:
    back = step + team.home[site]
    return int(-team.per_step * back if back <= team.last else UNREACHED)


@inner
def _plus(value: int, gain: int) -> int:
    return value + gain if value > UNREACHED // 2 else UNREACHED


@compiled
def fill_values(network: Network, values: Values, team: Team) -> None:
    """Work backwards from the team's last step."""
    sites, nodes, drives, rides = len(network.has_spaces), network.nodes, network.drives, network.rides
    for table in (values.parking, values.waiting, values.opening):
        table[(team.last + 1) * nodes :] = UNREACHED
    for step in range(team.last, team.first - 1, -1):
        row, now = step * nodes, network.period[step] * nodes
        parking, waiting, opening = values.parking[row:], values.waiting[row:], values.opening[row:]
        car, space = values.car[now:], values.space[now:]
        brought = values.car[network.period[step + network.buffer_steps] * nodes :]
        parking[sites:nodes], waiting[sites:nodes] = UNREACHED, UNREACHED
        for site in range(sites):
            best = np.int32(UNREACHED)
            for leg in range(drives.node.shape[1]):
                best = max(best, np.int32(parking[drives.offset[site, leg]] - space[drives.node[site, leg]]))
            values.loading[row + site] = loading = _plus(int(best), space[site] - car[site])
            waiting[site] = max(loading, waiting[nodes + site])
            opening[site] = max(_plus(loading, team.per_step * step), opening[nodes + site])
        for site in range(len(network.district)):
            node = sites + network.district[site]
            waiting[node] = max(waiting[node], waiting[site])
        for site in range(sites):
            best = np.int32(_going_home(team, site, step))
            for leg in range(rides.node.shape[1]):
                best = max(best, waiting[rides.offset[site, leg]])
            parking[site] = _plus(int(best), brought[site]) if network.has_spaces[site] else UNREACHED
        for site in range(len(network.district)):
            # A space's price never rises, so that on arrival is at most the one that a real drive pays on leaving.
            node = sites + network.district[site]
            parking[node] = max(parking[node], _plus(parking[site], -space[site]))


@inner
def _first_value(network: Network, values: Values, team: Team, worker: np.void, site: int) -> int:
    out = network.ride_steps[worker["start_site"], site]
    if worker["begins"] + out > team.last:
        return UNREACHED
    value = values.opening[(worker["begins"] + out) * network.nodes + site]
    return _plus(value, team.per_step * (worker["span"] - out))


@compiled
def team_value(network: Network, values: Values, team: Team) -> int:
    """Add up the best walk of each worker, who may also stay at home."""
    total = 0
    for worker in team.workers:
        best = 0
        for site in range(len(network.has_spaces)):
            best = max(best, _first_value(network, values, team, worker, site))
        total += best
    return total


@inner
def _draw_leg(
    network: Network, values: Values, sampling: Sampling, place: tuple[int, int], driving: bool, reluctance: int
) -> tuple[int, int, int]:
    """Draw a drive or a ride from a site and step. Give its value, and the site and step at which it ends."""
    (site, step), sites, nodes = place, len(network.has_spaces), network.nodes
    legs, table = (network.drives, values.parking) if driving else (network.rides, values.waiting)
    best, chosen, space = UNREACHED // 2, 0, values.space[network.period[step] * nodes :]
    for leg in range(legs.node.shape[1]):
        node = legs.node[site, leg]
        value = table[step * nodes + legs.offset[site, leg]] - driving * space[node] - (node >= sites) * reluctance
        if value + sampling.noise > best and (value := value + draw(sampling.random, sampling.noise + 1)) > best:
            best, chosen = value, leg
    node, step = np.int64(legs.node[site, chosen]), step + int64(legs.steps[site, chosen])
    if node >= sites and best > UNREACHED // 2:
        district, top, space = node - sites, UNREACHED * 2, values.space[network.period[step] * nodes :]
        for member in range(sites):
            if network.district[member] == district and table[step * nodes + member] - driving * space[member] > top:
                top, node = table[step * nodes + member] - driving * space[member], np.int64(member)
    return best, int(node), int(step)


@inner
def _draw_start(network: Network, values: Values, team: Team, worker: np.void, sampling: Sampling) -> tuple[int, int]:
    """Draw the site and the step of a first move. The site is -1 for a worker who stays at home."""
    best, site = draw(sampling.random, sampling.far_noise + 1), -1
    for other in range(len(network.has_spaces)):
        value = _first_value(network, values, team, worker, other)
        if value > 0 and value + sampling.far_noise > best:
            value += draw(sampling.random, sampling.far_noise + 1)
            best, site = (value, other) if value > best else (best, site)
    if site < 0:
        return site, 0
    step = worker["begins"] + network.ride_steps[worker["start_site"], site]
    wanted = values.opening[step * network.nodes + site]
    while values.loading[step * network.nodes + site] + team.per_step * step < wanted:
        step += 1
    return site, step


@compiled
def sample_walks(network: Network, values: Values, team: Team, sampling: Sampling) -> float:
    """Add up what the workers do, on average over walks near the best. Give their mean steps on duty beyond a shift."""
    share, nodes, period, overtime = 1 / sampling.walks, network.nodes, network.period, 0.0
    for number in range(sampling.walks * len(team.workers)):
        worker = team.workers[number % len(team.workers)]
        site, step = _draw_start(network, values, team, worker, sampling)
        if site < 0:
            continue
        left, reluctance = (
            step - network.ride_steps[worker["start_site"], site],
            draw(sampling.random, sampling.far_noise + 1),
        )
        while True:
            to, parked = _draw_leg(network, values, sampling, (site, step), True, reluctance)[1:]
            sampling.cars[site, period[step]] -= share
            sampling.spaces[site, period[step]] += share
            sampling.spaces[to, period[step]] -= share
            sampling.cars[to, period[parked + network.buffer_steps]] += share
            value, site, step = _draw_leg(network, values, sampling, (to, parked), False, reluctance)
            if value <= max(_going_home(team, to, parked) + sampling.noise, UNREACHED // 2):
                break
            while values.loading[step * nodes + site] < values.waiting[step * nodes + site]:
                step += 1
        overtime += share * (parked + team.home[to] - left - worker["span"])
    return overtime / len(team.workers)
