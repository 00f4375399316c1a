"""Plan the relocation of shared electric cars.

The names in `__all__` are the public API; everything else may change. Each is imported on first use, so that solving
loads no map library and `evrp --help` loads no solver.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evrp.common.errors import EvrpError, InputError, ServiceError
    from evrp.config.demand import EstimateOptions, ZoneOptions
    from evrp.config.dispatch import DispatchOptions
    from evrp.config.evaluate import EvaluateOptions, MoneyOptions, OfferOptions
    from evrp.config.reading import Reading
    from evrp.config.requests import DemandOptions
    from evrp.config.solve import SolveOptions
    from evrp.demand.operations import read_operations
    from evrp.demand.outputs import write_demand
    from evrp.dispatching.backtest import backtest
    from evrp.dispatching.dispatch import dispatch
    from evrp.dispatching.evaluation import evaluate
    from evrp.dispatching.result import Dispatched
    from evrp.model.calendar import Calendar
    from evrp.model.demand import Demand
    from evrp.model.distances import Distances
    from evrp.model.evaluation import Evaluation
    from evrp.model.fleet import Car, Flow, Trips
    from evrp.model.interrupted import Interrupted
    from evrp.model.nearby import straight_line_distances
    from evrp.model.operations import Operations
    from evrp.model.plan import Plan, Report
    from evrp.model.problem import Problem
    from evrp.model.request import Request
    from evrp.model.rules import Rules
    from evrp.model.station import Station
    from evrp.model.worker import Worker
    from evrp.model.zones import Zones
    from evrp.planning.checker import check
    from evrp.planning.draw import draw_requests
    from evrp.planning.replan import replan
    from evrp.planning.replay import replay
    from evrp.planning.solve import solve
    from evrp.planning.team import team_curve
    from evrp.report.evaluation.page import write_evaluation
    from evrp.report.files import write_dispatched, write_report
    from evrp.roads.routing import road_distances
    from evrp.tables.plan import read_plan, write_plan
    from evrp.tables.problem import read_problem
    from evrp.tables.reports import read_progress
    from evrp.tables.stations import read_stations

_HOMES = {
    "planning.checker": "check",
    "planning.draw": "draw_requests",
    "demand.operations": "read_operations",
    "config.requests": "DemandOptions",
    "planning.replay": "replay",
    "config.dispatch": "DispatchOptions",
    "common.errors": "EvrpError InputError ServiceError",
    "model.distances": "Distances",
    "model.operations": "Operations",
    "model.plan": "Plan Report",
    "model.problem": "Problem",
    "model.request": "Request",
    "model.rules": "Rules",
    "model.station": "Station",
    "model.worker": "Worker",
    "planning.solve": "solve",
    "dispatching.backtest": "backtest",
    "dispatching.dispatch": "dispatch",
    "dispatching.result": "Dispatched",
    "model.interrupted": "Interrupted",
    "planning.replan": "replan",
    "planning.team": "team_curve",
    "report.files": "write_dispatched write_report",
    "roads.routing": "road_distances",
    "config.solve": "SolveOptions",
    "tables.plan": "read_plan write_plan",
    "tables.problem": "read_problem",
    "tables.reports": "read_progress",
    "config.reading": "Reading",
    "tables.stations": "read_stations",
    "config.evaluate": "EvaluateOptions MoneyOptions OfferOptions",
    "dispatching.evaluation": "evaluate",
    "model.evaluation": "Evaluation",
    "report.evaluation.page": "write_evaluation",
    "config.demand": "EstimateOptions ZoneOptions",
    "demand.outputs": "write_demand",
    "model.calendar": "Calendar",
    "model.demand": "Demand",
    "model.fleet": "Car Flow Trips",
    "model.nearby": "straight_line_distances",
    "model.zones": "Zones",
}

__all__ = [
    "Calendar", "Car", "Demand", "DemandOptions", "DispatchOptions", "Dispatched", "Distances", "EstimateOptions",
    "EvaluateOptions", "Evaluation", "EvrpError", "Flow", "InputError", "Interrupted", "MoneyOptions", "OfferOptions",
    "Operations", "Plan", "Problem", "Reading", "Report", "Request", "Rules", "ServiceError", "SolveOptions", "Station",
    "Trips", "Worker", "ZoneOptions", "Zones", "backtest", "check", "dispatch", "draw_requests", "evaluate",
    "read_operations", "read_plan", "read_problem", "read_progress", "read_stations", "replan", "replay",
    "road_distances", "solve", "straight_line_distances", "team_curve", "write_demand", "write_dispatched",
    "write_evaluation", "write_plan", "write_report",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"evrp.{module}"), name)
    raise AttributeError(f"module 'evrp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
