"""The DVC stages: a module for each, whose `run` reads what the stages before it wrote."""

import importlib
from typing import Literal, get_args

from evrp.errors import InputError

Stage = Literal[
    "inputs",
    "roads",
    "network",
    "distances",
    "dispatch",
    "requests",
    "actions",
    "solve",
    "check",
    "team",
    "report",
    "summary",
    "study",
]
STAGES = get_args(Stage)


def run_stage(name: str, city: str | None = None) -> None:
    """Run one stage of the project in this folder."""
    from evrp.project.params import read_params
    from evrp.stages.city import CityRun

    params = read_params("params.yaml")
    run = importlib.import_module(f"evrp.stages.{name}").run
    if name in ("summary", "study"):
        city = None
    elif city not in params.cities:
        raise InputError(f"params.yaml: has no city {city!r}; it has {', '.join(params.cities) or 'none'}")
    try:
        run(CityRun(city, params) if city else params)
    except FileNotFoundError as error:
        raise InputError(f"{error.filename}: is missing; `dvc repro` runs the stages in order") from None
