"""The CP-SAT model: one Boolean for each arc, whichever worker takes it.

With no worker index there is no symmetry. Each route carries along the time by which its worker must be home and,
where the workers differ, which kind of worker that is. Variables name nodes as `actions/nodes.csv` does.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from evrp.planning.actions.arcs import BikeArcs, EvArcs, node_windows
from evrp.planning.actions.graph import ANYONE, ActionGraph, Ints, Routes, worker_classes
from evrp.planning.solver.goal import NEW_MOVE, Goal
from evrp.planning.solver.schedule import timetable

Literal = cp_model.IntVar
Sum = cp_model.LinearExpr


class Circuit:
    """A model over the given arcs. Building ends early, with `complete` false, once `stop` says so."""

    def __init__(
        self,
        graph: ActionGraph,
        drives: EvArcs,
        rides: BikeArcs,
        *,
        stop: Callable[[], bool],
        named_workers: bool = False,
    ) -> None:
        self.graph, self.model = graph, cp_model.CpModel()
        self.teams = [[worker] for worker in range(len(graph.shifts))] if named_workers else worker_classes(graph)
        self.arcs: dict[tuple[int, int], Literal] = {}
        self.bases: dict[tuple[int, int], Literal] = {}
        """By team and node: whether a worker of the team rides out to this pickup, or home from this delivery."""
        self._travel: list[tuple[Literal, int]] = []
        self._alone: list[Literal] = []
        self._add_nodes(drives)
        self.complete = self._add_arcs(drives, rides, stop)
        if self.complete:
            self._add_bases()
            self._add_circuit()
            self._add_locks()
            if graph.shifts["rest"].any():
                self._add_breaks()

    @property
    def value(self) -> Sum:
        """The total priority served."""
        return Sum.weighted_sum(list(self.served.values()), self.graph.nodes["priority"][list(self.served)].tolist())

    @property
    def travel(self) -> Sum:
        """The steps driven and cycled, apart from a constant."""
        return Sum.weighted_sum([literal for literal, _ in self._travel], [steps for _, steps in self._travel])

    @property
    def called_out(self) -> Sum:
        """The workers who have moves, and are not out already."""
        at_home = [not self.graph.shifts["under_way"][workers[0]] for workers in self.teams]
        return Sum.sum(
            [used for (team, node), used in self.bases.items() if node < self.graph.pickups and at_home[team]]
        )

    def _add_nodes(self, drives: EvArcs) -> None:
        graph, new_int = self.graph, self.model.new_int_var
        earliest, latest = (times.tolist() for times in node_windows(graph, drives))
        nodes = np.union1d(drives.pickup, drives.delivery).tolist()
        self.served = {node: self.model.new_bool_var(f"served {node + 1}") for node in nodes}
        self.time = {node: new_int(earliest[node], latest[node], f"time {node + 1}") for node in nodes}
        longest = int(graph.shifts["span"].max())
        last = max(latest) + longest
        self.stay = self.time
        """When the worker comes to each pickup, and leaves each delivery. Only a break parts that from its time."""
        if graph.shifts["rest"].any():
            self.stay = {node: new_int(0, last, "") for node in nodes}
            for node, stay in self.stay.items():
                self.model.add(stay <= self.time[node] if node < graph.pickups else stay >= self.time[node])
        if len(graph.shifts) == 1:
            self.home_by = dict.fromkeys(nodes, new_int(0, last, "home by"))
        else:
            self.home_by = {node: new_int(0, last, f"home by {node + 1}") for node in nodes}
        for node, time in self.time.items():
            # This is implied, but only once the whole route is known.
            within_shift = self.model.add_linear_constraint(self.home_by[node] - time, 0, longest)
            within_shift.only_enforce_if(self.served[node])
        self.team = {node: new_int(0, len(self.teams) - 1, "") for node in nodes} if len(self.teams) > 1 else {}

    def _add_arcs(self, drives: EvArcs, rides: BikeArcs, stop: Callable[[], bool]) -> bool:
        add = self.model.add
        for pickup, delivery, earliest, latest, steps in _rows(drives):
            used = self._arc(pickup, delivery, steps)
            self.model.add_linear_constraint(self.time[pickup], earliest, latest).only_enforce_if(used)
            add(self.time[delivery] == self.time[pickup] + steps).only_enforce_if(used)
            if stop():
                return False
        for delivery, pickup, steps in _rows(rides):
            used = self._arc(delivery, pickup, steps)
            add(self.stay[pickup] >= self.stay[delivery] + steps).only_enforce_if(used)
            if stop():
                return False
        return True

    def _arc(self, origin: int, to: int, steps: int) -> Literal:
        kind = "drive" if origin < self.graph.pickups else "ride"
        used = self.arcs[origin, to] = self.model.new_bool_var(f"{kind} {origin + 1} {to + 1}")
        self._travel.append((used, steps))
        if len(self.graph.shifts) > 1:
            self.model.add(self.home_by[to] <= self.home_by[origin]).only_enforce_if(used)
        if self.team:
            self.model.add(self.team[to] == self.team[origin]).only_enforce_if(used)
        return used

    def _add_bases(self) -> None:
        graph, add = self.graph, self.model.add
        self._shift_steps: list[Sum] = []
        for team, workers in enumerate(self.teams):
            earliest, latest, span, _, idle_travel, must_move, *_ = graph.shifts[workers[0]].tolist()
            leaving = []
            for node, time in self.stay.items():
                ends = f"0 {node + 1}" if node < graph.pickups else f"{node + 1} 0"
                used = self.bases[team, node] = self.model.new_bool_var(f"ride {ends} team {team}")
                site = graph.nodes["site"][node]
                if node < graph.pickups:
                    steps = int(graph.ride_out[workers[0], site])
                    add(time - steps >= earliest).only_enforce_if(used)
                    add(self.home_by[node] <= time - steps + span).only_enforce_if(used)
                    self._travel.append((used, steps - idle_travel))
                    leaving.append(used)
                else:
                    steps = int(graph.ride_home[workers[0], site])
                    add(time + steps <= self.home_by[node]).only_enforce_if(used)
                    add(time + steps <= latest).only_enforce_if(used)
                    self._travel.append((used, steps))
                if self.team:
                    add(self.team[node] == team).only_enforce_if(used)
            self.model.add_linear_constraint(Sum.sum(leaving), len(workers) * must_move, len(workers))
            self._shift_steps.append((span - idle_travel) * Sum.sum(leaving))

    def _add_circuit(self) -> None:
        # The constraint wants an arc at every index and at least one route, so index 1 is a route that always runs.
        index = {node: number + 2 for number, node in enumerate(self.served)}
        arcs: list[tuple[int, int, cp_model.LiteralT]] = [(0, 1, True), (1, 0, True)]
        arcs += [(index[origin], index[to], used) for (origin, to), used in self.arcs.items()]
        for node, served in self.served.items():
            at_base = self.bases[0, node]
            if self.team:
                at_base = self.model.new_bool_var("")
                self.model.add(at_base == sum(self.bases[team, node] for team in range(len(self.teams))))
            ends = (0, index[node]) if node < self.graph.pickups else (index[node], 0)
            arcs += [(*ends, at_base), (index[node], index[node], ~served)]
        self.model.add_multiple_circuit(arcs)

    def _add_locks(self) -> None:
        team_of = {worker: team for team, workers in enumerate(self.teams) for worker in workers}
        for node, served in self.served.items():
            if (worker := int(self.graph.nodes["worker"][node])) == ANYONE:
                continue
            if worker not in team_of:
                self.model.add(served == 0)
            elif self.team:
                self.model.add(self.team[node] == team_of[worker]).only_enforce_if(served)

    def _add_breaks(self) -> None:
        """Let each route carry along whether its break is still owed, and let any node or base settle that."""
        graph, model = self.graph, self.model
        owed = {node: model.new_bool_var("") for node in self.served}
        rests: dict[int, list[Literal]] = defaultdict(list)
        for team, workers in enumerate(self.teams):
            shift = graph.shifts[workers[0]]
            length, first, last = (int(shift[key]) for key in ("rest", "rest_first", "rest_last"))
            for node in self.served if length else ():
                is_car, site = node < graph.pickups, graph.nodes["site"][node]
                begins, ends = (self.stay[node], self.time[node]) if is_car else (self.time[node], self.stay[node])
                here, off_duty = model.new_bool_var(""), model.new_bool_var("")
                rests[node].append(here)
                for rule in (begins <= last, ends >= begins + length, ends >= first + length):
                    model.add(rule).only_enforce_if(here)
                if self.team:
                    model.add(self.team[node] == team).only_enforce_if(here)
                if is_car:
                    ready = max(first, int(shift["earliest"]) * int(shift["under_way"]))
                    model.add(begins - int(graph.ride_out[workers[0], site]) >= ready + length).only_enforce_if(
                        off_duty
                    )
                    model.add_bool_or(~self.bases[team, node], owed[node], here, *[off_duty] * (ready <= last))
                else:
                    model.add(ends + int(graph.ride_home[workers[0], site]) <= last).only_enforce_if(off_duty)
                    model.add_bool_or(~self.bases[team, node], ~owed[node], off_duty)
        for (origin, to), used in self.arcs.items():
            model.add_bool_or(~used, ~owed[origin], owed[to], *rests[to])

    def limit_total_travel(self) -> None:
        """State that all travel fits in the shifts worked. This is implied, but it gives the LP the flow bound."""
        self.model.add(self.travel <= Sum.sum(self._shift_steps)).with_name("cut: travel fits in the shifts")

    def share_one_shift(self) -> None:
        """State that with a single route, all nodes share one time to be home. This is implied, too."""
        if len(self.graph.shifts) == 1 or self.graph.shifts["under_way"].any():
            return
        self._alone = [alone := self.model.new_bool_var("one route")]
        self.model.add(self.called_out >= 2 - alone)
        home_by = next(iter(self.home_by.values()))
        for other in self.home_by.values():
            self.model.add(other == home_by).only_enforce_if(alone)

    def changes(self, goal: Goal) -> Sum:
        """Score the plan's distance from an earlier one, as the search does. The workers must be named."""
        terms: list[Sum] = []
        for pickup in (node for node in self.served if node < self.graph.pickups):
            terms.append(NEW_MOVE * self.served[pickup])
            worker, delivery, after = goal.earlier[pickup].tolist()
            if (pickup, delivery) not in self.arcs:
                continue
            kept = self.model.new_bool_var("")
            self.model.add_implication(kept, self.arcs[pickup, delivery])
            if self.team:
                self.model.add(self.team[pickup] == worker).only_enforce_if(kept)
            terms.append((1 - NEW_MOVE) * kept)
            if (same_way := self.bases[worker, pickup] if after == -1 else self.arcs.get((after, pickup))) is not None:
                in_place = self.model.new_bool_var("")
                self.model.add_bool_and(kept, same_way).only_enforce_if(in_place)
                terms.append(-in_place)
        return Sum.sum(terms)

    def hint(self, routes: Routes) -> None:
        """Suggest valid routes as a start, as far as the model has their arcs."""
        self.model.clear_hints()
        groups = self.arcs, self.bases, self.served, self.time, self.team
        hints = {each.index: (each, each.proto.domain[0]) for group in groups for each in group.values()}
        timed = {worker: timetable(self.graph, worker, route) for worker, route in enumerate(routes) if route}
        end = max((times.end for times in timed.values() if times), default=0)
        hints |= {each.index: (each, end) for each in self.home_by.values()}
        hints |= {alone.index: (alone, len(timed) == 1) for alone in self._alone}
        for team, workers in enumerate(self.teams):
            for worker in workers:
                route = routes[worker]
                if (times := timed.get(worker)) is None:
                    continue
                ends = map(self.bases.get, [(team, route[0]), (team, route[-1])])
                values = [(used, 1) for used in (*ends, *map(self.arcs.get, pairwise(route))) if used is not None]
                for node, time in zip(route[::2] + route[1::2], times.pickups + times.deliveries, strict=True):
                    if node not in self.served:
                        continue
                    values += [(self.served[node], 1), (self.time[node], time), (self.home_by[node], times.end)]
                    values += [(self.team[node], team)] if self.team else []
                hints.update({variable.index: (variable, value) for variable, value in values})
        for variable, value in hints.values():
            self.model.add_hint(variable, value)

    def routes(self, is_true: Callable[[Literal], bool]) -> Routes:
        """Read a solution."""
        following = {origin: to for (origin, to), used in self.arcs.items() if is_true(used)}
        firsts = defaultdict(list)
        for (team, node), used in self.bases.items():
            if node < self.graph.pickups and is_true(used):
                firsts[team].append(node)
        routes: Routes = [[] for _ in self.graph.shifts]
        for team, nodes in firsts.items():
            for worker, first in zip(self.teams[team], nodes, strict=False):
                routes[worker] = route = [first]
                while route[-1] in following:
                    route.append(following[route[-1]])
        return routes


def _rows(columns: Iterable[Ints]) -> Iterable[tuple[int, ...]]:
    return zip(*(column.tolist() for column in columns), strict=True)
