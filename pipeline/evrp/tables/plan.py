"""The plan file."""

from pydantic import ValidationError

from evrp.common.errors import InputError
from evrp.common.files import StrPath, write_text
from evrp.model.plan import Plan
from evrp.model.settings import as_input_error
from evrp.tables.decoding import read_json


def read_plan(path: StrPath) -> Plan:
    """Read a plan."""
    content = read_json(path)
    if isinstance(content, dict) and content.get("format", 1) != 1:
        raise InputError(f"{path}: has format {content['format']!r}, but this version of evrp reads format 1")
    try:
        return Plan.model_validate(content)
    except ValidationError as error:
        raise as_input_error(error, path) from None


def write_plan(plan: Plan, path: StrPath) -> None:
    """Write a plan."""
    write_text(path, plan.to_json())
