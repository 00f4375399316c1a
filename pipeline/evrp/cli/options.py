"""Options that several commands share, and how they join `params.yaml`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

from typer import Option

from evrp.errors import InputError

if TYPE_CHECKING:
    from evrp.model.settings import Settings
    from evrp.project.params import Params

Section = TypeVar("Section", bound="Settings")

Out = Annotated[Path, Option(help="The file to write.")]
RequestsFile = Annotated[Path, Option(help="The requests: CSV, TSV or xlsx.")]
DistancesFile = Annotated[Path, Option(help="The distance table.")]
Workers = Annotated[int | None, Option(help="The number of identical workers at the depot.")]
Crew = Annotated[Path | None, Option(help="A table of named workers, in place of --workers.")]
Depot = Annotated[str | None, Option(help="The depot's site, if it is not named Depot.")]
ParamsFile = Annotated[Path | None, Option(help="A params.yaml to take the rules and other settings from.")]
BikeArcs = Annotated[Literal["complete", "printed"] | None, Option(help="The bike rule; complete by default.")]
Method = Annotated[Literal["auto", "cpsat", "milp"] | None, Option(help="The solver; auto by default.")]
Seed = Annotated[int | None, Option(help="The random seed.")]
Threads = Annotated[int | None, Option(help="Cores to use; all by default.")]
Balance = Annotated[bool | None, Option("--balance", help="Share the moves evenly among the workers.")]
Fleet = Annotated[Path | None, Option(help="A table of cars, or a folder of GBFS files.")]
Trips = Annotated[Path | None, Option(help="A table of bookings.")]
Matrix = Annotated[Path | None, Option(help="An origin-destination matrix by hour, to draw trips from.")]
Snapshot = Annotated[str | None, Option(help="When the fleet stands as listed; 07:00 by default.")]

Columns = Annotated[list[str] | None, Option(metavar="OURS=YOURS", help="Your header for a column; may be repeated.")]
Encoding = Annotated[str | None, Option(help="The code page of files that are not Unicode, such as cp1250.")]
ChargeUnit = Annotated[Literal["percent", "fraction"] | None, Option(help="What a bare charge such as 0.6 means.")]
Day = Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The date from whose midnight times count.")]
DayStarts = Annotated[str | None, Option(metavar="HH:MM", help="Times earlier than this lie after midnight.")]


def overridden(section: Section, **given: object) -> Section:
    """Put the options that were given in place of a section's own values."""
    from pydantic import ValidationError

    from evrp.model.settings import as_input_error

    try:
        return section.model_validate(
            section.model_dump(exclude_unset=True) | {k: v for k, v in given.items() if v is not None}
        )
    except ValidationError as error:
        raise as_input_error(error, "options") from None


def settings(
    path: Path | None, column: list[str] | None, *, bike_arcs: str | None = None, **reading: object
) -> "Params":
    """Read the parameter file if there is one, and apply the reading options and the bike rule."""
    from evrp.project.params import Params, read_params

    params = read_params(path) if path else Params()
    if malformed := [pair for pair in column or () if "=" not in pair]:
        raise InputError(f"--column {malformed[0]}: write it as OURS=YOURS, such as name=AREA_SOSTA")
    columns = params.reading.columns | dict(pair.split("=", 1) for pair in column or ())
    sections = {
        "reading": overridden(params.reading, columns=columns, **reading),
        "rules": overridden(params.rules, bike_arcs=bike_arcs),
    }
    return params.model_copy(update=sections)


def refuse_overwriting(out: Path, *inputs: Path | None) -> None:
    """Stop before any work if the output would replace an input or a folder."""
    if out.is_dir():
        raise InputError(f"{out}: is a folder; give --out a file name")
    if out.exists() and any(path and path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"{out}: is also an input; give --out another name")
