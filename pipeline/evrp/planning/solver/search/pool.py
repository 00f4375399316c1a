"""A pool of the valid routes that the search has met, recombined by set packing.

Routes from different moments and chains often fit together into a plan that no chain has held.
"""

from collections import defaultdict
from typing import NamedTuple

from evrp.common.stopping import Stop
from evrp.planning.actions.graph import ActionGraph, Routes, worker_classes
from evrp.planning.solver.run import stoppable, value_of

_MOST_ROUTES = 1500


class _Entry(NamedTuple):
    plan_value: int
    """The value of the best plan in which the route was met."""
    route: list[int]


class RoutePool:
    """One route for each kind of worker and set of requests."""

    def __init__(self, graph: ActionGraph) -> None:
        self._graph, self._teams = graph, worker_classes(graph)
        self._team_of = {worker: team for team, workers in enumerate(self._teams) for worker in workers}
        self._entries: dict[tuple[int, frozenset[int]], _Entry] = {}

    def add(self, routes: Routes, plan_value: int) -> None:
        """Keep valid routes, which are listed by worker."""
        for worker, route in enumerate(routes):
            key = self._team_of[worker], frozenset(route)
            if route and (key not in self._entries or self._entries[key].plan_value < plan_value):
                self._entries[key] = _Entry(plan_value, route)

    def recombine(self, best: Routes, stop: Stop, seed: int, effort: float) -> Routes:
        """Choose disjoint routes of the most value, starting from the `best` plan."""
        from ortools.sat.python import cp_model  # Slow to import, and most days do without.

        from evrp.planning.solver.cpsat import FOUND, new_solver

        self._entries = dict(sorted(self._entries.items(), key=lambda item: -item[1].plan_value)[:_MOST_ROUTES])
        self.add(best, value_of(self._graph, best))
        model, start = cp_model.CpModel(), {(self._team_of[w], frozenset(route)) for w, route in enumerate(best)}
        taken = {key: model.new_bool_var("") for key in self._entries}
        by_node, by_team = defaultdict(list), defaultdict(list)
        for (team, nodes), chosen in taken.items():
            model.add_hint(chosen, (team, nodes) in start)
            by_team[team].append(chosen)
            for node in nodes:
                by_node[node].append(chosen)
        for rivals in by_node.values():
            model.add_at_most_one(rivals)
        for team, own in by_team.items():
            model.add(cp_model.LinearExpr.sum(own) <= len(self._teams[team]))
        values = [value_of(self._graph, [entry.route]) for entry in self._entries.values()]
        model.maximize(cp_model.LinearExpr.weighted_sum(list(taken.values()), values))
        solver = new_solver(stop, seed, effort=effort)
        parameters = solver.parameters
        # The linear relaxation is nearly exact, and all else only delays it.
        parameters.cp_model_presolve, parameters.cp_model_probing_level, parameters.symmetry_level = False, 0, 0
        parameters.linearization_level, parameters.add_lp_constraints_lazily, parameters.cut_level = 2, False, 0
        if stoppable(lambda: solver.solve(model), solver.stop_search, stop) not in FOUND:
            return best
        routes: Routes = [[] for _ in best]
        free = [iter(workers) for workers in self._teams]
        for key, chosen in taken.items():
            if solver.boolean_value(chosen):
                routes[next(free[key[0]])] = self._entries[key].route
        return routes
