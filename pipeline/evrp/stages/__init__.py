"""The DVC stages: a module for each, whose `run` reads what the stages before it wrote."""

import importlib
from typing import Literal, get_args

from evrp.common.errors import InputError

Stage = Literal[
    "inputs",
    "zones",
    "roads",
    "network",
    "distances",
    "demand",
    "dispatch",
    "requests",
    "actions",
    "solve",
    "check",
    "team",
    "report",
    "evaluate",
    "summary",
    "study",
]
STAGES = get_args(Stage)


def run_stage(name: str, city: str = "") -> None:
    """Run one stage of the project in this folder."""
    from evrp.stages.city import CityRun, project_params
    from evrp.stages.layout import CITIES

    run = importlib.import_module(f"evrp.stages.{name}").run
    try:
        if name == "summary":
            run()
        elif name == "study":
            params = project_params(city or None)
            run(params.model_copy(update={"study": params.study.model_copy(update={"city": city})}) if city else params)
        else:
            has_folder = any(folder.name == city for folder in CITIES.glob("*"))
            run(CityRun(city, None if has_folder else project_params(city)))
    except FileNotFoundError as error:
        raise InputError(f"{error.filename}: is missing; `dvc repro` runs the stages in order") from None
