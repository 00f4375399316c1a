"""What `evrp serve` starts from: files, a project's city, or an example."""

import datetime as dt
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from evrp.cli import options as o
from evrp.cli.fleet_options import operations_of, streets_of
from evrp.common.errors import InputError
from evrp.config.params import Params
from evrp.model.operations import Operations
from evrp.model.settings import Settings
from evrp.model.worker import identical_workers
from evrp.project.examples import example_folder
from evrp.service.launch import Setup
from evrp.service.shifts import daily_roster
from evrp.stages.city import CityRun, project_params
from evrp.stages.demand import Files, city_operations, demand_files, log_files
from evrp.tables.depot import choose_depot
from evrp.tables.names import sites_of
from evrp.tables.roster import Roster, read_roster

_EXAMPLE_DETOUR = 1.3


class Staff(NamedTuple):
    """The options that say who works."""

    crew: Path | None
    workers: int | None
    depot: str | None

    def or_else(self, crew: Path | None, workers: int | None = None) -> "Staff":
        """Take this crew, unless the options name one."""
        return (
            self
            if self.crew or self.workers is not None
            else self._replace(crew=crew, workers=None if crew else workers)
        )

    def roster(self, operations: Operations, params: Params, source: object) -> Roster:
        """Read the crew table over all its dates, or make identical workers."""
        depot = choose_depot(operations.stations, self.depot, source, needed=bool(self.workers))
        if self.crew:
            return read_roster(self.crew, sites_of(operations.stations), depot, params.reading)
        return daily_roster(identical_workers(self.workers, depot=depot) if self.workers else ())


def from_files(
    stations: Path, distances: Path | None, params: Params, staff: Staff, extract: Path | None, **files: Any
) -> Setup:
    """Read the files that the options name."""
    staff = staff.or_else(None, o.workers_or_default(None, None, params))
    if staff.crew is None and staff.workers is None:
        raise InputError("give the crew: a table (--crew), or a number of workers (--workers), which may be 0")
    operations = operations_of(
        stations, distances, _without_snapshot(params), extract=extract, needs_fleet=False, **files
    )
    streets = streets_of(extract, operations, params)
    return Setup(operations, staff.roster(operations, params, stations), params, streets=streets)


def _without_snapshot(params: Params) -> Params:
    """Settle the time of the fleet, which would be guessed with a warning although no fleet is read."""
    return params.model_copy(update={"requests": o.overridden(params.requests, snapshot="00:00")})


def from_project(name: str | None, given: Params, staff: Staff, *, own_params: bool) -> Setup:
    """Read a city of the project in this folder, as its stages left it. With `own_params`, `given` holds only flags."""
    if not (Path("params.yaml").exists() and project_params().cities):
        raise InputError("give --stations and the other files, or run this in a project's folder, or try --demo")
    params = project_params(name)
    flags = {key: part.model_dump(exclude_unset=True) for key, part in given if isinstance(part, Settings)}
    flagged = {key: o.overridden(getattr(params, key), **values) for key, values in flags.items() if values}
    params = params.model_copy(update=flagged) if own_params else given.model_copy(update={"cities": params.cities})
    city = CityRun(name or _only_city(params), _without_snapshot(params))
    files = demand_files(city)
    if not _has_demand(files):
        raise InputError(f"{city.inputs}: has no log of trips and no od table, so nothing says what to expect")
    if not (city.build / "distances.csv").exists():
        raise InputError(f"{city.build}: has no distances yet; run `dvc repro` first")
    past = files | {"trips": None} if files["od"] else log_files(files)
    operations = city_operations(city, past | {"fleet": None}, with_crew=False, needs_fleet=False)
    staff = staff.or_else(files["crew"], params.solve.workers)
    staff = staff._replace(depot=staff.depot or params.cities[city.name].depot)
    from evrp.roads.drawing import read_drawing

    streets = drawing.streets() if (drawing := read_drawing(city.build / "paths/drawing.npz")) else None
    return Setup(operations, staff.roster(operations, params, city.inputs), params, city.name, streets)


def _has_demand(files: Files) -> bool:
    return any(files[name] for name in ("history", "trips", "od"))


def _only_city(params: Params) -> str:
    able = [name for name in params.cities if _has_demand(demand_files(CityRun(name, params)))]
    if len(names := able or list(params.cities)) != 1:
        raise InputError(
            f"name the city to serve: {', '.join(names)}" if able else "no city of this project has a log of trips"
        )
    return names[0]


def from_example(params: Params, staff: Staff) -> Setup:
    """Read the example with stations, or the free-floating one, as it stands on the day after its log."""
    name = "floating_town" if params.zones.free_floating else "station_town"
    folder = example_folder(name)
    files = {key: folder / f"{key}.csv" for key in ("history", "fleet")}
    with CityRun(name, params).quietly():
        operations = operations_of(folder / "stations.csv", None, params, detour=_EXAMPLE_DETOUR, **files)
    roster = staff.or_else(folder / "crew.csv").roster(operations, params, folder)
    if not staff.crew and staff.workers is None:
        # Each of the example's shifts is doubled, so that there is more to watch.
        shifts = roster.on(operations.calendar.day or dt.date.today())
        roster = daily_roster([replace(shift, name=f"{shift.name} {number}") for shift in shifts for number in (1, 2)])
    return Setup(operations, roster, params, f"demo: {name}, simulated")
