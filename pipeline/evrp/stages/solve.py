"""Solve."""

import logging

from evrp.common.files import write_json, write_text
from evrp.common.progress import SolveLog
from evrp.model.interrupted import Interrupted
from evrp.model.plan import Plan
from evrp.model.problem import Problem
from evrp.report.itinerary import itineraries_of, total_km
from evrp.stages.city import CityRun
from evrp.tables.plan import read_plan, write_plan
from evrp.tables.writing import write_csv

log = logging.getLogger(__name__)


def run(city: CityRun) -> None:
    """Write `plan.json`, `metrics.json`, `progress.csv` and `cpsat/`. Ctrl-C writes the plan, and fails the stage."""
    problem, path = city.problem(), city.build / "plan.json"
    history: list[tuple[float, int, int]] = []
    if city.is_dispatched:
        plan = read_plan(city.build / "dispatch/plan.json")
        _write_cpsat(city, {"note.txt": "CP-SAT did not solve this day: it was planned for its trips.\n"})
    else:
        plan, history = _solve(city, problem)
    # Without its time, an equal plan hashes equally.
    write_plan(plan.model_copy(update={"solve_seconds": None}), path)
    itineraries, origin = itineraries_of(plan, problem), city.record("roads/origin.json")
    metrics = {
        "requests": len(problem.requests),
        **plan.model_dump(
            include={"status", "served", "bound", "priority", "priority_bound", "solve_seconds"}, exclude_none=True
        ),
        **(
            {"trips": plan.trips.model_dump(include={"total", "served", "without", "bound"}, exclude_none=True)}
            if plan.trips
            else {}
        ),
        "workers_used": len(itineraries),
        "driven_km": total_km(itineraries, "drive"),
        "cycled_km": total_km(itineraries, "cycle"),
        "roads": origin["kind"],
    }
    if origin["kind"] == "fallback table":
        metrics["roads"] += f"; fetch the real ones with: dvc repro --force --downstream roads@{city.name}"
    write_json(city.build / "metrics.json", metrics)
    last = (plan.solve_seconds or 0, plan.priority or plan.served, plan.priority_bound or plan.bound)
    rows = ((round(seconds, 4), value, bound) for seconds, value, bound in [*history, last])
    write_csv(city.build / "progress.csv", ("seconds", "served", "bound"), rows)
    log.info("%s. %s", plan, plan.proofs)


def _write_cpsat(city: CityRun, files: dict[str, str]) -> None:
    """Write the folder, which DVC expects after every run, and leave nothing in it from an earlier one."""
    for name in ("model.txt", "log.txt", "note.txt"):
        if name in files:
            write_text(city.build / "cpsat" / name, files[name])
        else:
            (city.build / "cpsat" / name).unlink(missing_ok=True)


def _solve(city: CityRun, problem: Problem) -> tuple[Plan, list[tuple[float, int, int]]]:
    import numpy as np

    from evrp.planning.actions.graph import Arcs
    from evrp.planning.solve import solve_compiled
    from evrp.planning.solver.auto import PAPER_SIZE
    from evrp.planning.solver.run import Transcript

    arcs, transcript = None, Transcript()
    if (compiled := city.build / "actions/compiled.npz").exists():
        with np.load(compiled) as file:
            # An earlier version staged fewer arrays, in other units.
            arcs = Arcs(**file) if set(file) == set(Arcs._fields) else None
    try:
        with SolveLog() as progress:
            return solve_compiled(problem, arcs, city.params.solve, progress, transcript), progress.history
    except Interrupted as stop:
        write_plan(stop.plan, path := city.build / "plan.json")
        log.warning("The best plan so far is in %s, until the next run: %s.", path, stop.plan)
        raise
    finally:
        note = (
            f"CP-SAT did not solve this day. By default it solves days on which 1 to {PAPER_SIZE} requests fit a "
            "partner, if the time limit allows. Set solve.method to cpsat to give it a larger one.\n"
        )
        solved = {"model.txt": transcript.model, "log.txt": transcript.log}
        _write_cpsat(city, solved if transcript.model else {"note.txt": note})
