"""Everything that a program written against evrp can name."""

import inspect
from typing import Literal, get_args, get_origin

import pydantic
import typer

import evrp
from evrp.cli.app import app
from evrp.config.params import City, Params


def _arguments(name, thing):
    kinds = inspect.Parameter
    if inspect.isclass(thing) and issubclass(thing, pydantic.BaseModel):
        yield from (f"{name}({key})" for key in thing.model_fields)
        return
    for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
        if parameter.kind not in (kinds.VAR_KEYWORD, kinds.VAR_POSITIONAL):
            yield f"{name}({parameter.name})"
        if parameter.kind == kinds.POSITIONAL_OR_KEYWORD:
            yield f"{name}({place}:{parameter.name})"


def _choices(kinds):
    for kind in kinds:
        yield from get_args(kind) if get_origin(kind) is Literal else _choices(get_args(kind))


def names():
    """Yield a group and a name for each public name, argument, flag, choice, parameter and field of a plan file."""
    for name in evrp.__all__:
        thing = getattr(evrp, name)
        yield name, name
        if not (inspect.isclass(thing) and issubclass(thing, BaseException)):
            yield from ((name, text.removeprefix(name)) for text in _arguments(name, thing))
        if inspect.isclass(thing):
            yield from ((name, f".{key}") for key in vars(thing) if not key.startswith(("_", "model_")))
    for name, command in typer.main.get_command(app).commands.items():
        yield from ((f"evrp {name}", flag) for parameter in command.params for flag in parameter.opts)
        choices = _choices(inspect.get_annotations(inspect.unwrap(command.callback)).values())
        yield from ((f"evrp {name}", f"={choice}") for choice in choices)
    parts = evrp.Plan.model_json_schema()["$defs"].values()
    yield from (("plan.json", key) for key in sorted({key for part in parts for key in part.get("properties", ())}))
    for name, section in Params():
        for key, field in (City if name == "cities" else type(section)).model_fields.items():
            yield f"params.{name}", key
            yield from ((f"params.{name}", f"{key}={choice}") for choice in _choices([field.annotation]))
