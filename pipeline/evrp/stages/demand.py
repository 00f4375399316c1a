"""A city's own requests, or its fleet and trips, for the stages that read them."""

from pathlib import Path
from typing import TYPE_CHECKING

from evrp.common.errors import InputError
from evrp.project.layout import find
from evrp.stages.city import CityRun

if TYPE_CHECKING:
    from evrp.model.operations import Operations

Files = dict[str, Path | None]


def demand_files(city: CityRun) -> Files:
    """Find the user's requests or trips, fleet and crew, and refuse a mix that makes no sense."""
    files = {name: find(city.inputs, name) for name in ("requests", "fleet", "trips", "history", "od", "crew")}
    given = [path for path in (files["requests"], files["fleet"], city.inputs / "gbfs") if path and path.exists()]
    demand = files["trips"] or files["history"] or files["od"]
    if len(given) > 1 or (demand and files["requests"]):
        other = given[1] if len(given) > 1 else demand
        raise InputError(
            f"{city.inputs}: has both {given[0].name} and {other and other.name}; keep one source of requests"
        )
    if given and not (demand or files["requests"]):
        raise InputError(f"{given[0]}: a fleet needs a table of trips, a history or an od table beside it")
    return files | {"fleet": given[0] if given and demand else None}


def city_operations(city: CityRun, files: Files, *, with_crew: bool) -> "Operations":
    """Read the user's fleet and trips."""
    from evrp.demand.operations import read_operations

    params, crew = city.params, files["crew"] if with_crew else None
    return read_operations(
        city.stations,
        city.distances(),
        fleet=files["fleet"],
        trips=files["trips"],
        history=files["history"],
        od=files["od"],
        crew=crew,
        workers=params.solve.workers if with_crew and not crew else None,
        depot=city.depot(),
        rules=params.rules,
        options=params.requests,
        reading=params.reading,
        whole_week=not with_crew,
    )
