"""One city of a project, and what earlier stages wrote for it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from evrp.model.distances import Distances
from evrp.model.problem import Problem
from evrp.model.station import Station
from evrp.project.layout import BUILD, CITIES
from evrp.project.params import Params
from evrp.tables.distances import read_distances
from evrp.tables.problem import read_problem
from evrp.tables.reading import OWN_FILES, Reading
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

    def record(self, name: str) -> Any:
        """Read a stage's JSON output."""
        return json.loads((self.build / name).read_bytes())

    def stations(self) -> list[Station]:
        """Read the tidied stations."""
        return read_stations(self.build / "stations.csv")

    def distances(self) -> Distances:
        """Read the distance table."""
        return read_distances(self.build / "distances.csv")

    def problem(self) -> Problem:
        """Read the day to plan."""
        crew, origin = self.build / "day" / "crew.csv", self.record("day/origin.json")
        return read_problem(
            self.build / "requests.csv",
            self.build / "distances.csv",
            workers=None if crew.exists() else self.params.solve.workers,
            crew=crew if crew.exists() else None,
            depot=origin["depot"],
            rules=self.params.rules,
            reading=Reading.model_validate(OWN_FILES.model_dump() | {"day": origin["date"]}),
        )
