"""`params.yaml`."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from evrp.common.clock import format_clock, whole_seconds
from evrp.config.demand import EstimateOptions, ZoneOptions
from evrp.config.dispatch import DispatchOptions
from evrp.config.evaluate import EvaluateOptions, MoneyOptions, OfferOptions
from evrp.config.reading import Reading
from evrp.config.requests import DemandOptions
from evrp.config.roads import PathOptions, RoadOptions
from evrp.config.service import ServiceOptions
from evrp.config.solve import SolveOptions
from evrp.config.study import StudyOptions
from evrp.model.plan import Plan
from evrp.model.rules import Rules
from evrp.model.settings import Settings
from evrp.model.worker import MAX_WORKERS

CITY_NAME = r"^[A-Za-z][A-Za-z0-9_-]*$"
"""A city's name goes into paths, stage names and commands."""


class City(Settings):
    """What a city's own files do not say."""

    place: str | None = None
    """Download all of this place, and not only the stations' surroundings."""
    extract: str | None = None
    """An extract other than `data/osm/<city>.osm.pbf`: a path, or `package:<name>/<path>` for one inside a package."""
    detour: float | None = Field(default=None, ge=1, le=10)
    """Use no map: take every distance to be this many times the straight line. 1.3 suits most cities."""
    depot: str | None = None
    """The site where workers start and end, if no station has the role `depot` or several do."""
    free_floating: bool = False
    """This city's cars may park anywhere. `zones.free_floating` says so of all cities."""


class ActionOptions(Settings):
    """How large an action graph is still written out."""

    tables_up_to: int = Field(default=2000, ge=0)
    """Up to this many requests, every arc is written as CSV. 2,000 requests have about 1.5 million."""
    graphml_up_to: int = Field(default=200, ge=0)
    """Up to this many requests, the graph is written as GraphML."""


class SolveStage(SolveOptions):
    """The solver's options, and the size of the crew."""

    workers: int = Field(default=2, ge=1, le=MAX_WORKERS)
    """Identical workers at the depot, for a city with no crew table."""


class TeamOptions(Settings):
    """The study of team sizes in each report."""

    time_limit_s: float = Field(default=20, ge=0, le=604_800)
    """Seconds for all sizes together."""


class Params(Settings):
    """A section for each stage."""

    cities: dict[Annotated[str, Field(pattern=CITY_NAME)], City] = Field(default_factory=dict)
    reading: Reading = Reading()
    roads: RoadOptions = RoadOptions()
    distances: PathOptions = PathOptions()
    zones: ZoneOptions = ZoneOptions()
    demand: EstimateOptions = EstimateOptions()
    dispatch: DispatchOptions = DispatchOptions()
    evaluate: EvaluateOptions = EvaluateOptions()
    money: MoneyOptions = MoneyOptions()
    offers: OfferOptions = OfferOptions()
    service: ServiceOptions = ServiceOptions()
    requests: DemandOptions = DemandOptions()
    rules: Rules = Rules()
    actions: ActionOptions = ActionOptions()
    solve: SolveStage = SolveStage()
    team: TeamOptions = TeamOptions()
    study: StudyOptions = StudyOptions()

    def for_city(self, name: str) -> "Params":
        """Put what one city says of itself into the sections that all cities share."""
        if not self.cities[name].free_floating:
            return self
        return self.model_copy(update={"zones": self.zones.model_copy(update={"free_floating": True})})

    def as_planned(self, plan: Plan, *, rules: bool) -> "Params":
        """Take a plan's date, clock and snapshot where these settings leave them open, and its rules if asked to."""
        update: dict[str, Any] = {"reading": self.reading.on(plan.calendar)}
        if rules and plan.rules:
            update["rules"] = plan.rules.model_copy(update=self.rules.model_dump(exclude_unset=True))
        if plan.trips and plan.trips.snapshot:
            snapshot = format_clock(plan.calendar.shown_s(whole_seconds(plan.trips.snapshot)))
            recorded = plan.trips.model_dump(include={"reserve_pct"}, exclude_none=True) | self.requests.model_dump(
                exclude_unset=True
            )
            update["requests"] = self.requests.model_copy(
                update=recorded | {"snapshot": self.requests.snapshot or snapshot}
            )
        return self.model_copy(update=update)

    @field_validator("cities", mode="before")
    @classmethod
    def _allow_bare_names(cls, cities: Any) -> Any:
        return {name: city or {} for name, city in cities.items()} if isinstance(cities, dict) else cities
