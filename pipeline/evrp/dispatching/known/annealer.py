"""One annealing chain on one scenario, and the schedules of temperature that it follows."""

import math
from typing import NamedTuple

import numpy as np

from evrp.common.compiled import Ints, Records, random_state
from evrp.dispatching.known.anneal import Chain, Costs, anneal
from evrp.dispatching.known.operators import Neighbourhood
from evrp.simulation.engine import Crew, call_out, simulate
from evrp.simulation.environment import Environment
from evrp.simulation.marginal import marginal_values
from evrp.simulation.scenario import Scenario
from evrp.simulation.state import NO_LOG, Schedule, new_log
from evrp.simulation.timeline import NEVER

_CHECKPOINTS, _PERIOD_S, _NEAREST_PLUGS = 24, 600, 4


class Cooling(NamedTuple):
    """A phase of the search, in trips. Each pair falls from its first value to its last."""

    temperature: tuple[float, float] = (0.2, 0.06)
    travel: tuple[float, float] = (0.4, 0.1)
    """The cost of a typical move's travel."""
    move: float = 0.03
    skip: float = 0.1
    cutoff: float = 1.3
    rounds: int = 40
    """How often the result so far is looked at."""
    steps_a_trip: int = 200_000
    """More steps than this gain nothing, so a small day ends before its time limit."""
    keeps_best: bool = False
    """Whether a round gives the best schedule of the whole phase, and not that of its last steps."""

    def at(self, done: float, typical_s: float) -> tuple[Costs, float]:
        """Give the costs and the temperature when a share of the phase is done."""
        travel, temperature = (
            first * (last / first) ** min(done, 1) for first, last in (self.travel, self.temperature)
        )
        return Costs(travel / typical_s, self.move, self.skip, self.cutoff), temperature


def typical_move_s(env: Environment) -> float:
    """Estimate the travel of one move in a good plan: a ride and a drive, to one of the nearer stations."""
    usable = np.flatnonzero(env.spaces > 0)
    seconds = (env.drive + env.ride.T)[np.ix_(usable, usable)][~np.eye(len(usable), dtype=np.bool_)]
    return max(float(np.quantile(seconds, min(0.25, 12 / len(usable)))), 60.0) if len(seconds) else 60.0


def copy_of(schedule: Schedule) -> Schedule:
    """Copy a schedule."""
    return Schedule(schedule.moves.copy(), schedule.sizes.copy())


def _by_distance(env: Environment, sites: Ints) -> Ints:
    """Order some sites by the ride there and back from each site."""
    return np.ascontiguousarray(sites[np.argsort(env.ride[:, sites] + env.ride[sites].T, axis=1, kind="stable")])


class Annealer:
    """A chain whose moves begin and end at `sites`, or at any station."""

    def __init__(
        self, scenario: Scenario, shifts: Records, start: Schedule, *, seed: list[int], sites: Ints | None = None
    ) -> None:
        env, keys = scenario.env, scenario.events["key"]
        sites = np.flatnonzero(env.spaces > 0) if sites is None else sites
        first_s, last_s = scenario.start_s, int(scenario.trips["depart"].max(initial=scenario.start_s))
        flat_cars = env.batteries and bool((env.chargers < env.spaces)[sites].any())
        charging = sites[(env.chargers[sites] > 0) & (env.chargers[sites] == 0).any()]
        near = Neighbourhood(
            shifts=shifts,
            nearest=_by_distance(env, sites),
            plugs=np.ascontiguousarray(_by_distance(env, charging)[:, :_NEAREST_PLUGS]),
            times=np.zeros(start.moves.shape, np.int64),
            values=np.zeros(((last_s - first_s) // _PERIOD_S + 1, len(env.spaces))),
            period_s=_PERIOD_S,
            first_s=first_s,
            last_s=last_s,
            flat_cars=flat_cars,
            random=random_state(*seed),
        )
        state, checkpoints = (
            scenario.start(len(shifts)),
            np.append(keys[: -1 : len(keys) // _CHECKPOINTS + 20][1:], NEVER),
        )
        self.chain = Chain(
            env=env,
            events=scenario.events,
            near=near,
            schedule=copy_of(start),
            draft=copy_of(start),
            best=copy_of(start),
            best_cost=np.array([math.inf]),
            state=state,
            log=new_log(0, start),
            no_log=NO_LOG,
            checkpoints=checkpoints,
            saved=np.tile(state.buffer, (len(checkpoints) + 1, 1)),
            costs=np.zeros(len(checkpoints)),
            read=np.zeros((len(checkpoints), len(shifts)), np.int64),
        )
        self.batch = int(np.clip(2_000_000 // (len(scenario.trips) * (4 if env.batteries else 1) + 1), 50, 2000))
        """The steps of one `run`: some milliseconds' worth."""
        self._log = new_log(len(scenario.trips), start)

    def run(self, costs: Costs, temperature: float, *, keeps_best: bool) -> None:
        """See where a car is wanted as the schedule stands, and take a batch of steps."""
        chain, near = self.chain, self.chain.near
        chain.state.buffer[:] = chain.saved[0]
        call_out(chain.env, near.shifts, chain.schedule, chain.state)
        simulate(chain.env, chain.events, Crew(near.shifts, chain.schedule), chain.state, self._log, NEVER)
        more, fewer = marginal_values(
            chain.env, chain.events, self._log.trips, near.first_s, _PERIOD_S, len(near.values)
        )
        near.values[:] = more - fewer
        if not keeps_best:
            chain.best_cost[0] = math.inf
        anneal(chain, costs, temperature, self.batch)
