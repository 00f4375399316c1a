"""Parameters of the road stages."""

import datetime as dt
from typing import Annotated, Literal, get_args

from pydantic import Field

from evrp.common.clock import whole_seconds
from evrp.model.settings import Settings

CarClass = Literal[
    "motorway",
    "trunk",
    "primary",
    "secondary",
    "tertiary",
    "unclassified",
    "residential",
    "living_street",
    "service",
    "other",
]
BikeClass = Literal["cycleway", "path", "track", "pushed", "steps", "other"]
Speed = Annotated[float, Field(ge=0.5, le=300)]
# Primary to residential are the urban speeds that OpenStreetMapSpeeds measured in Lombardy. The others are our guesses.
_CAR_KMH = dict(zip(get_args(CarClass), (70, 45, 22, 22, 20, 18, 15, 10, 10, 10), strict=True))
_BIKE_KMH = dict(zip(get_args(BikeClass), (15, 12, 12, 5, 2, 15), strict=True))
_URL = r"^https?://[^\s/]+\S*$"


class RoadOptions(Settings):
    """How much of the map to take, and how to ask for it."""

    speeds: Literal["flat", "by_class"] = "flat"
    """`flat` finds the shortest paths, for the rules' speeds. `by_class` finds the quickest, and writes their times."""
    car_kmh: dict[CarClass, Speed] = Field(default_factory=dict)
    """With `by_class`, your own driving speeds for some classes of road, such as `{primary: 30}`."""
    bike_kmh: dict[BikeClass, Speed] = Field(default_factory=dict)
    """The same for cycling. `pushed` is the pace on foot."""
    corner_s: float = Field(default=5, ge=0, le=600)
    """With `by_class`, what a car loses in turning at a junction."""
    working_hours: str = Field(default="08:00-18:00", pattern=r"^([01]?\d|2[0-3]):[0-5]\d-([01]?\d|2[0-4]):[0-5]\d$")
    """A closure, one-way or turn restriction that holds at any time in these hours of a weekday holds all day."""
    margin_km: float = Field(default=8, gt=0, le=100)
    """How far around the stations an extract is kept."""
    graph_margin_km: float = Field(default=4.5, gt=0, le=100)
    """How far around the stations `network/car.graphml` reaches. It changes no distance."""
    download_margin_km: float = Field(default=2, gt=0, le=20)
    """How far around the stations a download reaches."""
    overpass_url: str = Field(default="https://overpass-api.de/api", pattern=_URL)
    """The Overpass server."""
    nominatim_url: str = Field(default="https://nominatim.openstreetmap.org", pattern=_URL)
    """The Nominatim server, which finds a place by its name."""
    contact: str = Field(default="", pattern=r"^[ -~]*$")
    """An e-mail or web address for the User-Agent, so that the servers' operators can reach you."""
    deadline_s: float = Field(default=300, gt=0, le=86_400)
    """Seconds for the whole download, retries included."""
    retries: int = Field(default=3, ge=0, le=10)
    """Further tries after a busy or broken reply."""
    retry_wait_s: float = Field(default=5, ge=0, le=600)
    """The pause before the first retry: six times this if the server is busy, or what it asks for. It doubles."""
    fetched_after: dt.date | None = None
    """Download again if the kept roads are older than this date. Set it to today for fresh ones."""

    @property
    def working_minutes(self) -> tuple[int, int]:
        """The first and last minute of the working day. Hours that run past midnight count as the whole day."""
        first, last = (whole_seconds(time) // 60 for time in self.working_hours.split("-"))
        return (first, last) if first < last else (0, 1440)

    def class_kmh(self, mode: str) -> dict[str, float]:
        """Give the speed on each class of way."""
        defaults, own = (_CAR_KMH, self.car_kmh) if mode == "car" else (_BIKE_KMH, self.bike_kmh)
        return {str(kind): float(kmh) for kind, kmh in (defaults | own).items()}


class PathOptions(Settings):
    """How far a site may lie from a road, and which paths to keep."""

    warn_snap_m: float = Field(default=100, ge=0)
    """A site that is farther than this from its way gets a warning."""
    max_snap_m: float = Field(default=500, gt=0)
    """A site that is farther than this from any way is an error."""
    keep_paths_up_to: int = Field(default=150, ge=0)
    """Up to this many sites, the geometry of every path is written. The report draws its own legs at any size."""
