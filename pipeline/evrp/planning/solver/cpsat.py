"""Solving with CP-SAT: alone, or to close the gap that the search leaves."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from evrp.common.errors import InputError
from evrp.planning.actions.arcs import EvArcs, bike_arcs, ev_arcs
from evrp.planning.actions.graph import Routes
from evrp.planning.solver.bounds.flow import FlowPrices
from evrp.planning.solver.bounds.linear import PRICE_UNIT
from evrp.planning.solver.circuit import Circuit
from evrp.planning.solver.goal import Goal, called_out
from evrp.planning.solver.run import Run, stoppable

MOST_EV_ARCS = 50_000
"""The largest model that `--method cpsat` builds."""
FOUND = (cp_model.OPTIMAL, cp_model.FEASIBLE)


def new_solver(run: Run, seed: int, *, threads: int = 1, effort: float = math.inf) -> cp_model.CpSolver:
    """Set up a solver. On one thread, with `effort` in CP-SAT's deterministic seconds, it repeats itself exactly."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds, parameters.max_deterministic_time = run.seconds_left, effort
    parameters.num_workers, parameters.random_seed = threads, seed
    # Left on, Ctrl-C would pass for a time limit.
    parameters.catch_sigint_signal = False
    return solver


class _OnSolution(cp_model.CpSolverSolutionCallback):
    def __init__(self, circuit: Circuit, take: Callable[[Routes], None]) -> None:
        super().__init__()
        self._circuit, self._take = circuit, take

    def on_solution_callback(self) -> None:
        self._take(self._circuit.routes(self.boolean_value))


def _whole(run: Run, fits: NDArray[np.bool_], *, named_workers: bool = False) -> Circuit:
    drives = ev_arcs(run.graph, fits)
    rides = bike_arcs(run.graph, drives)
    return Circuit(run.graph, drives, rides, give_up=lambda: run.out_of_time, named_workers=named_workers)


def solve_cpsat(run: Run, fits: NDArray[np.bool_], *, seed: int, threads: int) -> None:
    """Serve the most with CP-SAT alone, under the bound that the run already has."""
    if fits.sum() > MOST_EV_ARCS:
        raise InputError(f"method cpsat takes at most {MOST_EV_ARCS:,} EV arcs, not {fits.sum():,}: use method auto")
    if run.over or not (circuit := _whole(run, fits)).complete:
        return
    circuit.model.add(circuit.value <= run.bound)
    circuit.model.maximize(circuit.value)
    solver = new_solver(run, seed, threads=threads)
    callback = _OnSolution(circuit, run.offer_plan)
    if stoppable(run, lambda: solver.solve(circuit.model, callback), solver.stop_search) in FOUND:
        run.offer_bound(math.floor(solver.best_objective_bound + 1e-6), "CP-SAT")


def break_ties(run: Run, fits: NDArray[np.bool_], goal: Goal, *, seed: int, effort: float, fewest: int) -> list[str]:
    """Keep the plan's value, and cut in turn its changes from any earlier plan, its workers and its travel.

    Name those that are proven least, each given the ones before it. The value is known to take `fewest` workers.
    """
    replanning, proven = len(goal.earlier) > 0, list[str]()
    if fits.sum() > MOST_EV_ARCS or not (circuit := _whole(run, fits, named_workers=replanning)).complete:
        return proven
    circuit.model.add(circuit.value == run.value)
    circuit.limit_total_travel()
    objectives = {"changes": circuit.changes(goal)} if replanning else {}
    objectives |= {"workers": circuit.called_out, "travel": circuit.travel}
    for number, (name, objective) in enumerate(objectives.items()):
        least = called_out(run.graph, run.routes)
        if name == "workers" and least <= fewest - bool(run.graph.shifts["under_way"].any()):
            status = cp_model.OPTIMAL
        else:
            circuit.model.minimize(objective)
            circuit.hint(run.routes)
            solver = new_solver(run, seed, effort=effort / 2)
            solver.parameters.cp_model_probing_level, solver.parameters.max_presolve_iterations = 0, 1
            solver.parameters.linearization_level = 1
            status = stoppable(run, partial(solver.solve, circuit.model), solver.stop_search, until_proven=False)
            if status not in FOUND:
                break
            run.offer_tie(circuit.routes(solver.boolean_value), goal)
            least = round(solver.objective_value)
        proven += [name] * (status == cp_model.OPTIMAL and len(proven) == number)
        circuit.model.add(objective <= least)
    return proven


def close_gap(run: Run, arcs: EvArcs, prices: FlowPrices, *, seed: int, effort: float) -> None:
    """Find a plan better than the run's, or prove that there is none, over the arcs that such a plan could use."""
    to_beat = run.value
    room = prices.total - (to_beat + run.grain) * PRICE_UNIT
    drives = arcs.where(prices.drive_slack(arcs.pickup, arcs.delivery, arcs.duration) <= room)
    if run.over or not len(drives.pickup):
        return
    rides = bike_arcs(run.graph, drives)
    rides = rides.where(prices.ride_slack(*rides) <= room)
    if not (circuit := Circuit(run.graph, drives, rides, give_up=lambda: run.over)).complete:
        return
    circuit.limit_total_travel()
    circuit.model.add(circuit.value >= to_beat + run.grain)
    circuit.hint(run.routes)
    solver = new_solver(run, seed, effort=effort)
    status = stoppable(run, lambda: solver.solve(circuit.model), solver.stop_search)
    if status == cp_model.INFEASIBLE:
        run.offer_bound(to_beat, "CP-SAT")
    elif status in FOUND:
        run.offer_plan(circuit.routes(solver.boolean_value))
        close_gap(run, arcs, prices, seed=seed, effort=effort)
