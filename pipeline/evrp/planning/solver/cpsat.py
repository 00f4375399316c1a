"""Solving with CP-SAT: a whole day goal by goal, or the gap that the search leaves."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from evrp.common.errors import InputError
from evrp.common.stopping import Stop
from evrp.planning.actions.arcs import bike_arcs, ev_arcs
from evrp.planning.actions.graph import Routes
from evrp.planning.solver.circuit import Circuit
from evrp.planning.solver.goal import Goal, called_out
from evrp.planning.solver.run import CP_SAT, Run, stoppable

MOST_EV_ARCS = 50_000
"""The largest model that `--method cpsat` builds."""
FOUND = (cp_model.OPTIMAL, cp_model.FEASIBLE)


def new_solver(stop: Stop, seed: int, *, threads: int = 1, effort: float = math.inf) -> cp_model.CpSolver:
    """Set up a solver. On one thread, with `effort` in CP-SAT's deterministic seconds, it repeats itself exactly."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds, parameters.max_deterministic_time = stop.seconds_left, effort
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
    return Circuit(run.graph, drives, bike_arcs(run.graph, drives), stop=run.stop, named_workers=named_workers)


def _solve(run: Run, circuit: Circuit, solver: cp_model.CpSolver, title: str, take: Callable[[Routes], None]) -> object:
    """Solve from the run's plan, hand over each solution, and keep the model and the log if the run asks for them."""
    circuit.model.name = title
    circuit.hint(run.routes)
    solver.parameters.log_search_progress = solver.parameters.log_to_response = run.transcript is not None
    solver.parameters.log_to_stdout = False
    status = stoppable(lambda: solver.solve(circuit.model, _OnSolution(circuit, take)), solver.stop_search, run.stop)
    if run.transcript is not None:
        run.transcript.model = str(circuit.model.proto)
        run.transcript.log += f"===== {title} =====\n{solver.response_proto.solve_log}\n"
    return status


def _serve_most(run: Run, circuit: Circuit, solver: cp_model.CpSolver) -> bool:
    """Maximise the value, with the run's bound as a cut. Tell whether CP-SAT proved its answer."""
    circuit.model.add(circuit.value <= run.bound).with_name(f"cut from the bound: {run.bound_by}")
    circuit.model.maximize(circuit.value)
    status = _solve(run, circuit, solver, "most requests", run.offer_plan)
    if status in FOUND:
        run.offer_bound(math.floor(solver.best_objective_bound + 1e-6), CP_SAT)
    return status == cp_model.OPTIMAL


def solve_cpsat(run: Run, fits: NDArray[np.bool_], *, seed: int, threads: int) -> None:
    """Serve the most with CP-SAT alone."""
    if np.count_nonzero(fits) > MOST_EV_ARCS:
        raise InputError(
            f"method cpsat takes at most {MOST_EV_ARCS:,} EV arcs, not {np.count_nonzero(fits):,}: use method auto"
        )
    if not run.over and (circuit := _whole(run, fits)).complete:
        _serve_most(run, circuit, new_solver(run.stop, seed, threads=threads))


def solve_goals(run: Run, fits: NDArray[np.bool_], goal: Goal, *, seed: int, effort: float, value: bool) -> None:
    """Optimise in turn the `value` if asked, the changes from any earlier plan, the workers and the travel.

    Each goal holds those before it fixed. Those that CP-SAT proves are entered in `run.proven_by`.
    """
    replanning = len(goal.earlier) > 0
    if np.count_nonzero(fits) > MOST_EV_ARCS or not (circuit := _whole(run, fits, named_workers=replanning)).complete:
        return

    def solver() -> cp_model.CpSolver:
        made = new_solver(run.stop, seed, effort=effort)
        # On these small models, probing, further presolving and CP-SAT's own cuts cost more than they save.
        made.parameters.cp_model_probing_level, made.parameters.max_presolve_iterations = 0, 1
        made.parameters.cut_level = 0
        return made

    circuit.limit_total_travel()
    if value and _serve_most(run, circuit, solver()):
        run.proven_by["requests"] = CP_SAT
    circuit.model.add(circuit.value == run.value).with_name("the value stays")
    if goal.balance or not run.value:
        return
    circuit.share_one_shift()
    objectives = {"changes": circuit.changes(goal)} if replanning else {}
    objectives |= {"workers": circuit.called_out, "travel": circuit.travel}
    proven = True
    for name, objective in objectives.items():
        circuit.model.minimize(objective)
        least = called_out(run.graph, run.routes)
        if not (name == "workers" and name in run.proven_by):
            status = _solve(run, circuit, used := solver(), f"least {name}", lambda routes: run.offer_tie(routes, goal))
            if status not in FOUND:
                return
            least, proven = round(used.objective_value), proven and status == cp_model.OPTIMAL
            run.proven_by |= {name: CP_SAT} if proven else {}
        circuit.model.add_linear_constraint(objective, least if proven else cp_model.INT_MIN, least)


def close_gap(run: Run, fits: NDArray[np.bool_], *, seed: int, effort: float) -> None:
    """Find a plan better than the run's, or prove that there is none."""
    to_beat = run.value
    if run.over or not (circuit := _whole(run, fits)).complete:
        return
    circuit.limit_total_travel()
    circuit.model.add(circuit.value >= to_beat + run.grain)
    circuit.hint(run.routes)
    solver = new_solver(run.stop, seed, effort=effort)
    status = stoppable(lambda: solver.solve(circuit.model), solver.stop_search, lambda: run.over)
    if status == cp_model.INFEASIBLE:
        run.offer_bound(to_beat, CP_SAT)
    elif status in FOUND:
        run.offer_plan(circuit.routes(solver.boolean_value))
        close_gap(run, fits, seed=seed, effort=effort)
