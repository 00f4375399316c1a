"""Options that several commands share.

A setting is declared once, as a field of its section of `params.yaml`. `with_settings` makes flags of those fields.
"""

import contextlib
import functools
import inspect
import types
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, Union, cast, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from typer import Argument, Option

from evrp.common.errors import InputError
from evrp.common.files import expand_paths
from evrp.config.params import Params
from evrp.config.reading import Reading
from evrp.model.settings import Settings, as_input_error, flag_of
from evrp.tables.params import read_params

Section = TypeVar("Section", bound=Settings)
Command = Callable[..., None]

STATIONS_HELP = "The stations: CSV, TSV, xlsx, GeoJSON, GeoPackage, a shapefile or a GBFS station list."
Out = Annotated[Path, Option(help="The file to write.")]
PlanFile = Annotated[Path, Argument(metavar="PLAN", help="A plan.json.")]
StationsFile = Annotated[Path, Option(help=STATIONS_HELP)]
RequestsFile = Annotated[Path, Option(help="The requests: CSV, TSV or xlsx.")]
DistancesFile = Annotated[Path, Option(help="The distance table.")]
Workers = Annotated[int | None, Option(help="The number of identical workers at the depot.")]
Crew = Annotated[Path | None, Option(help="A table of named workers, in place of --workers.")]
Depot = Annotated[str | None, Option(help="The depot's site, if it is not named Depot.")]
Fleet = Annotated[
    Path | None, Option(help="A table of cars or a GBFS folder. Without it, a log's vehicle ids are used.")
]
SEVERAL = "For several files, repeat the flag, or give a folder or a pattern in quotes."
Trips = Annotated[list[Path] | None, Option(help=f"The day's trips, or a log from which --day picks them. {SEVERAL}")]
History = Annotated[list[Path] | None, Option(help=f"A log of past days, which tells what else to expect. {SEVERAL}")]
Matrix = Annotated[Path | None, Option(help="An origin-destination table by hour.")]
_ParamsFile = Annotated[
    Path | None, Option("--params", help="A params.yaml to take the rules and other settings from.")
]

READING = tuple(f"reading.{key}" for key in Reading.model_fields if key != "utc_offset_min")


def with_settings(
    *keys: str, params_file: bool = True, helps: Mapping[str, str] | None = None
) -> Callable[[Command], Command]:
    """Give a command a flag for each `section.key`. It gets the settings as `given`, and any file as `params`.

    `helps` describes the keys that this command treats in a way of its own.
    """

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        extra = {"params_file": _ParamsFile} if params_file else {}
        extra |= {key.replace(".", "__"): _option(key, (helps or {}).get(key)) for key in keys}

        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            path = arguments.pop("params_file", None)
            flags = {key: arguments.pop(key.replace(".", "__")) for key in keys}
            if "out" in arguments:
                # A re-plan may replace the plan that it began from.
                exempt = ("out", "plan") if "now" in arguments else ("out",)
                _refuse_overwriting(arguments["out"], [path, *(v for k, v in arguments.items() if k not in exempt)])
            if "params" in signature.parameters:
                arguments["params"] = path
            command(**arguments, given=_with_flags(read_params(path) if path else Params(), flags))

        only = inspect.Parameter.KEYWORD_ONLY
        own = [p.replace(kind=only) for p in signature.parameters.values() if p.name not in ("given", "params")]
        added = [inspect.Parameter(name, only, default=None, annotation=kind) for name, kind in extra.items()]
        run.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
        return run

    return decorate


def _option(name: str, description: str | None) -> Any:
    section, key = name.split(".")
    field: FieldInfo = type(Params.model_fields[section].default).model_fields[key]
    kind, flag = field.annotation, flag_of(key, field)
    if get_origin(kind) in (Union, types.UnionType):
        kind = get_args(kind)[0]
    if get_origin(kind) is dict:
        kind = list[str]
    elif kind not in (int, float, bool) and get_origin(kind) is not Literal:
        kind = str
    default = "" if field.default is None or kind in (bool, list[str]) else f" [default: {field.default}]"
    text = " ".join((description or field.description or "").replace("`", "").split()) + default
    return Annotated[cast("Any", kind) | None, Option(flag.name, help=text, metavar=flag.metavar)]


def _with_flags(params: Params, flags: dict[str, Any]) -> Params:
    sections: dict[str, dict[str, Any]] = {}
    for name, value in flags.items():
        section, key = name.split(".")
        if value is not None and value != []:
            sections.setdefault(section, {})[key] = value
    if pairs := sections.get("reading", {}).get("columns"):
        if malformed := [pair for pair in pairs if "=" not in pair]:
            raise InputError(f"--column {malformed[0]}: write it as OURS=YOURS, such as name=AREA_SOSTA")
        sections["reading"]["columns"] = params.reading.columns | dict(pair.split("=", 1) for pair in pairs)
    return params.model_copy(
        update={name: overridden(getattr(params, name), **values) for name, values in sections.items()}
    )


def overridden(section: Section, **given: object) -> Section:
    """Put the options that were given in place of a section's own values."""
    try:
        return section.model_validate(
            section.model_dump(exclude_unset=True) | {k: v for k, v in given.items() if v is not None}
        )
    except ValidationError as error:
        raise as_input_error(error, "options") from None


def workers_or_default(workers: int | None, crew: Path | None, given: Params) -> int | None:
    """Take the number of workers from the parameter file, if neither flag is given."""
    return (
        given.solve.workers
        if workers is None and crew is None and "workers" in given.solve.model_fields_set
        else workers
    )


def _refuse_overwriting(out: Path, others: list[object]) -> None:
    """Stop before any work if the output would replace an input or a folder."""
    if out.is_dir():
        raise InputError(f"{out}: is a folder; give --out a file name")
    paths = [path for path in others if isinstance(path, Path)]
    for several in others:
        if out.exists() and isinstance(several, list) and all(isinstance(path, Path) for path in several):
            with contextlib.suppress(InputError):  # The reader will say so, once it has filled in any {day}.
                paths += expand_paths(several)
    if out.exists() and any(path.exists() and out.samefile(path) for path in paths):
        raise InputError(f"{out}: is also an input; give --out another name")
