"""Options that the commands for a fleet share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import evrp
from evrp.cli import options as o
from evrp.config.params import Params

PLANNING = (
    *("dispatch.time_limit_s", "dispatch.seed", "dispatch.threads", "dispatch.crew_sizes"),
    *("requests.snapshot", "rules.buffer_min", *o.READING),
)
Extract = Annotated[Path | None, Option(help="An extract, for the streets on the report's maps.")]


def operations_of(stations: Path, distances: Path, given: Params, **files: Any) -> "evrp.Operations":
    """Read the files that a command was given."""
    return evrp.read_operations(
        stations, distances, rules=given.rules, options=given.requests, reading=given.reading, **files
    )
