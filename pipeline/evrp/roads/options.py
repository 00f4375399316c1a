"""Parameters of the road stages."""

from typing import Literal

from pydantic import Field

from evrp.model.settings import Settings

_URL = r"^https?://[^\s/]+\S*$"


class RoadOptions(Settings):
    """How much of the map to take, and how to ask for it."""

    speeds: Literal["flat", "by_class"] = "flat"
    """`flat` finds the shortest paths, for the rules' speeds. `by_class` finds the quickest, and writes their times."""
    margin_km: float = Field(default=8, gt=0, le=100)
    """How far around the stations an extract is kept."""
    download_margin_km: float = Field(default=2, gt=0, le=20)
    """How far around the stations a download reaches."""
    overpass_url: str = Field(default="https://overpass-api.de/api", pattern=_URL)
    """The Overpass server, without `/interpreter`."""
    nominatim_url: str = Field(default="https://nominatim.openstreetmap.org", pattern=_URL)
    """The Nominatim server, which finds a place by its name."""
    contact: str = Field(default="", pattern=r"^[ -~]*$")
    """An e-mail or web address for the User-Agent, so that the servers' operators can reach you."""
    deadline_s: float = Field(default=300, gt=0, le=86_400)
    """Seconds for the whole download, retries included."""
    retries: int = Field(default=3, ge=0, le=10)
    """Further tries after a busy or broken reply."""
    retry_wait_s: float = Field(default=5, ge=0, le=600)
    """The pause before the first retry. It doubles each time, unless the server asks for longer."""


class PathOptions(Settings):
    """How far a site may lie from a road, and which paths to keep."""

    warn_snap_m: float = Field(default=100, ge=0)
    """A site that moves farther than this gets a warning."""
    max_snap_m: float = Field(default=500, gt=0)
    """A site that would move farther than this is an error."""
    keep_paths_up_to: int = Field(default=150, ge=0)
    """Up to this many sites, the geometry of every path is written. The report draws its own legs at any size."""
