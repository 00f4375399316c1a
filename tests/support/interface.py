"""Everything that a program written against evrp can name."""

import inspect

import typer

import evrp
from evrp.cli.app import app
from evrp.config.params import City, Params


def _arguments(name, thing):
    kinds = inspect.Parameter
    for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
        if parameter.kind not in (kinds.VAR_KEYWORD, kinds.VAR_POSITIONAL):
            yield f"{name}({parameter.name})"
        if parameter.kind == kinds.POSITIONAL_OR_KEYWORD:
            yield f"{name}({place}:{parameter.name})"


def names():
    """Yield a group and a name for each public name, argument, flag and parameter."""
    for name in evrp.__all__:
        thing = getattr(evrp, name)
        yield name, name
        if not (inspect.isclass(thing) and issubclass(thing, BaseException)):
            yield from ((name, text.removeprefix(name)) for text in _arguments(name, thing))
        if inspect.isclass(thing):
            yield from ((name, f".{key}") for key in vars(thing) if not key.startswith(("_", "model_")))
    for name, command in typer.main.get_command(app).commands.items():
        yield from ((f"evrp {name}", flag) for parameter in command.params for flag in parameter.opts)
    for name, section in Params():
        yield from ((f"params.{name}", key) for key in (City if name == "cities" else type(section)).model_fields)
