"""The paper's constraints, by their numbers, on SCIP."""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

from ortools.linear_solver import pywraplp

from evrp.planning.solver.milp.data import DEPOT, Arc, Data

Tour = list[int]
"""A worker's nodes in order, without the depot."""


class OutOfTimeError(Exception):
    """Time ran out while the model was being built."""


class Milp:
    """Constraints 1 to 13 for `K` workers.

    The paper's big-M in 5 and 6 is `T`, which can cut off the optimum of a long day; `printed_big_m` keeps it.
    Without `windows`, 7 and 8 are left out, and without `battery`, 9 to 11.
    """

    def __init__(
        self,
        data: Data,
        K: int,
        *,
        printed_big_m: bool = False,
        windows: bool = True,
        battery: bool = True,
        stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self.data, self.workers, self._stop = data, range(K), stop
        self.solver = pywraplp.Solver.CreateSolver("SCIP")
        self.solver.SetSolverSpecificParametersAsString("misc/catchctrlc = FALSE")
        nodes = [DEPOT, *data.pickups, *data.deliveries]
        # (12) and (13): the domains.
        self.x = {(i, j, k): self.solver.BoolVar("") for i, j in data.c for k in self.workers}
        self.t = {(i, k): self.solver.NumVar(0, math.inf, "") for i in nodes for k in self.workers}
        # (1) Serve the most requests.
        self.served = self.solver.Sum([x for (i, _, _), x in self.x.items() if i != DEPOT])
        self.solver.Maximize(self.served)
        self._add_routing(nodes)
        day = max(data.tau.values()) - min(data.tau.values()) + max(data.c.values())
        self._add_timing(data.T if printed_big_m or not windows else max(data.T, day))
        if windows:
            self._add_windows()
        if battery:
            self._add_battery()

    def _add(self, constraint: object) -> None:
        if self._stop():
            raise OutOfTimeError
        self.solver.Add(constraint)

    def _add_routing(self, nodes: list[int]) -> None:
        leaving, entering, total = defaultdict(list), defaultdict(list), self.solver.Sum
        for (i, j, k), x in self.x.items():
            leaving[i, k].append(x)
            entering[j, k].append(x)
        for k in self.workers:
            # (2) Each worker leaves the depot at most once.
            self._add(total(leaving[DEPOT, k]) <= 1)
            for i in nodes:
                # (4) Whoever enters a node leaves it.
                self._add(total(leaving[i, k]) == total(entering[i, k]))
        for i in nodes[1:]:
            # (3) Each request is served at most once.
            self._add(total([x for k in self.workers for x in leaving[i, k]]) <= 1)

    def _add_timing(self, M: float) -> None:
        c, T, t = self.data.c, self.data.T, self.t
        for (i, j, k), x in self.x.items():
            if j != DEPOT:
                # (5) Time passes along an arc.
                self._add(t[i, k] + c[i, j] * x <= t[j, k] + M * (1 - x))
            else:
                # (6) The worker is back within the shift. With M = T, this is the printed form.
                self._add(t[i, k] + c[i, j] * x - t[DEPOT, k] <= T + (M - T) * (1 - x))

    def _add_windows(self) -> None:
        for k in self.workers:
            for i in self.data.pickups:
                # (7) No car is taken before it is free.
                self._add(self.t[i, k] >= self.data.tau[i])
            for j in self.data.deliveries:
                # (8) No car is delivered late.
                self._add(self.t[j, k] <= self.data.tau[j])

    def _add_battery(self) -> None:
        tau, rho, L, Gamma, t = self.data.tau, self.data.rho, self.data.L, self.data.Gamma, self.t
        for (i, j), d in self.data.d.items():
            for k in self.workers:
                x = self.x[i, j, k]
                charge = rho[i] + (t[i, k] - tau[i]) / Gamma
                needed = rho[j] - (tau[j] - t[j, k]) / Gamma - (rho[j] + 1) * (1 - x)
                # (9) The charge covers the drive.
                self._add(d * x <= L * charge)
                # (10) What is left, plus charging until the deadline, covers the need.
                self._add(charge - d / L * x >= needed)
                # (11) So does what is left of a full battery.
                self._add(1 - d / L * x >= needed)

    def break_symmetry(self) -> None:
        """(14) Each worker travels at least as long as the next, the ride from the depot aside."""
        arcs = [(i, j, c) for (i, j), c in self.data.c.items() if i != DEPOT]
        cost = [self.solver.Sum([c * self.x[i, j, k] for i, j, c in arcs]) for k in self.workers]
        for longer, shorter in pairwise(cost):
            self._add(longer >= shorter)

    def cap(self, U: int) -> None:
        """(15) The objective is at most U."""
        self._add(self.served <= U)

    def start_from(self, tours: list[Tour]) -> None:
        """Hand over a plan, with its workers in the order that 14 asks for."""
        ordered = sorted(tours, key=lambda tour: -sum(self.data.c[arc] for arc in arcs_of(tour)[1:]))
        used = {(i, j, k) for k, tour in enumerate(ordered) for i, j in arcs_of(tour)}
        self.solver.SetHint(list(self.x.values()), [float(key in used) for key in self.x])

    def forbid(self, arcs: list[Arc]) -> None:
        """Let no worker use all of these arcs."""
        for k in self.workers:
            self._add(self.solver.Sum([self.x[i, j, k] for i, j in arcs]) <= len(arcs) - 1)

    def solve(self, seconds: float, seed: int = 0) -> int | None:
        """Solve, and give the proven bound on the objective; None if no solution was found."""
        self.solver.SetTimeLimit(max(1, int(seconds * 1000)))
        self.solver.SetSolverSpecificParametersAsString(
            f"misc/catchctrlc = FALSE\nrandomization/randomseedshift = {seed}"
        )
        parameters = pywraplp.MPSolverParameters()
        parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0)
        if self.solver.Solve(parameters) not in (pywraplp.Solver.OPTIMAL, pywraplp.Solver.FEASIBLE):
            return None
        return math.floor(min(self.solver.Objective().BestBound(), len(self.data.tau)) + 1e-4)

    def cycles(self) -> list[list[int]]:
        """Read the solution as cycles. Each begins at the depot, unless its arcs take no time at all."""
        found = []
        for worker in self.workers:
            following = {i: j for (i, j, k), x in self.x.items() if k == worker and x.solution_value() > 0.5}
            while following:
                cycle = [min(following)]
                while (node := following.pop(cycle[-1])) != cycle[0]:
                    cycle.append(node)
                found.append(cycle)
        return found


def arcs_of(tour: Tour) -> list[Arc]:
    """List a tour's arcs, from the depot and back."""
    return list(pairwise([DEPOT, *tour, DEPOT])) if tour else []
