"""One city of a project, and what earlier stages wrote for it."""

import contextlib
import datetime as dt
import json
import logging
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evrp.common.errors import InputError
from evrp.model.station import Station
from evrp.stages.layout import BUILD, CITIES, find
from evrp.tables.depot import choose_depot

if TYPE_CHECKING:
    from evrp.config.params import Params
    from evrp.model.distances import Distances
    from evrp.model.problem import Problem


def project_params(city: str | None = None) -> "Params":
    """Read the parameters of the project in this folder, which must list any `city` that is named."""
    from evrp.tables.params import read_params

    params = read_params("params.yaml")
    if city is not None and city not in params.cities:
        raise InputError(f"params.yaml: has no city {city!r}; it has {', '.join(params.cities) or 'none'}")
    return params if city is None else params.for_city(city)


class CityRun:
    """A city's name and the project's parameters. Imports wait for their use: they are most of a small stage."""

    def __init__(self, name: str, params: "Params | None" = None) -> None:
        self.name, self._params = name, params

    @cached_property
    def params(self) -> "Params":
        """The project's parameters."""
        return self._params or project_params(self.name)

    @property
    def inputs(self) -> Path:
        """The user's folder."""
        return CITIES / self.name

    @property
    def build(self) -> Path:
        """The stages' folder."""
        return BUILD / self.name

    @property
    def is_dispatched(self) -> bool:
        """Whether the city's plan is one for trips. A pipeline with no `dispatch` stage makes none."""
        return (self.build / "dispatch/plan.json").exists()

    @property
    def has_map(self) -> bool:
        """Whether the city's distances come from roads, and not from a table or a detour."""
        return self.record("roads/origin.json")["kind"] in ("extract", "download")

    def record(self, name: str) -> Any:
        """Read a stage's JSON output."""
        return json.loads((self.build / name).read_bytes())

    @cached_property
    def stations(self) -> list[Station]:
        """The tidied stations."""
        from evrp.tables.stations import read_stations

        return read_stations(self.build / "stations.csv")

    @cached_property
    def zones(self) -> list[Station]:
        """The sites of a free-floating city's zones. A city of stations has none."""
        from evrp.tables.stations import read_stations

        path = self.build / "zones/sites.csv"
        return read_stations(path) if path.exists() else []

    @property
    def sites(self) -> list[Station]:
        """Every site of the distance table: the stations, and then the zones."""
        return [*self.stations, *self.zones]

    def distances(self) -> "Distances":
        """Read the distance table."""
        from evrp.tables.distances import read_distances

        return read_distances(self.build / "distances.csv")

    def depot(self) -> str:
        """Give the site where workers start and end, unless the crew table says otherwise."""
        named = city.depot if (city := self.params.cities.get(self.name)) else None
        return choose_depot(self.stations, named, self.inputs, needed=find(self.inputs, "crew") is None)

    def problem(self, *, workers: int | None = None) -> "Problem":
        """Read the problem to plan: for the city's crew, or else for `workers` or as many as the parameters say."""
        from evrp.config.reading import OWN_FILES
        from evrp.model.calendar import Calendar
        from evrp.model.problem import Problem
        from evrp.tables.crew import read_crew
        from evrp.tables.requests import read_requests

        crew, origin = self.build / "day/crew.csv", self.record("day/origin.json")
        day = origin["date"] and dt.date.fromisoformat(origin["date"])
        rules = self.params.rules
        return Problem(
            read_requests(self.build / "requests.csv", reading=OWN_FILES),
            self.distances(),
            read_crew(crew, reading=OWN_FILES) if crew.exists() else workers or self.params.solve.workers,
            rules=rules.model_copy(update={"bike_arcs": "complete"}) if self.is_dispatched else rules,
            depot=origin["depot"],
            calendar=Calendar(day, origin.get("utc_offset_min"), origin.get("time_zone")),
        )

    @contextlib.contextmanager
    def quietly(self) -> Iterator[None]:
        """Keep back the warnings that an earlier stage gave about the same data."""
        logging.disable(logging.WARNING)
        try:
            yield
        finally:
            logging.disable(logging.NOTSET)
