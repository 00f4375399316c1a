"""One city of a project, and what earlier stages wrote for it."""

import contextlib
import datetime as dt
import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from evrp.model.calendar import Calendar
from evrp.model.distances import Distances
from evrp.model.problem import Problem
from evrp.model.station import Station
from evrp.project.layout import BUILD, CITIES, choose_depot, find
from evrp.project.params import City, Params
from evrp.tables.crew import read_crew
from evrp.tables.distances import read_distances
from evrp.tables.reading import OWN_FILES
from evrp.tables.requests import read_requests
from evrp.tables.stations import read_stations


@dataclass(frozen=True)
class CityRun:
    """A city's name and the project's parameters."""

    name: str
    params: Params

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

    def record(self, name: str) -> Any:
        """Read a stage's JSON output."""
        return json.loads((self.build / name).read_bytes())

    @cached_property
    def stations(self) -> list[Station]:
        """The tidied stations."""
        return read_stations(self.build / "stations.csv")

    def distances(self) -> Distances:
        """Read the distance table."""
        return read_distances(self.build / "distances.csv")

    def depot(self) -> str:
        """Give the site where workers start and end, unless the crew table says otherwise."""
        named = self.params.cities.get(self.name, City()).depot
        return choose_depot(self.stations, named, self.inputs, needed=find(self.inputs, "crew") is None)

    def problem(self, *, workers: int | None = None) -> Problem:
        """Read the problem to plan: for the city's crew, or else for `workers` or as many as the parameters say."""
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
