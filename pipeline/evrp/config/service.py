"""Parameters of the live service."""

from pydantic import Field

from evrp.model.settings import Settings


class ServiceOptions(Settings):
    """How the live service watches the fleet and the crew."""

    stale_min: float = Field(default=10, gt=0, le=10_080)
    """A snapshot of the fleet that is older than this is shown as stale."""
    pause_min: float = Field(default=120, gt=0, le=10_080)
    """With a snapshot older than this, no new task or offer is made. It does not apply with `--clock calls`."""
    silent_min: float = Field(default=30, gt=0, le=1440)
    """An overdue task is cancelled once its worker's phone has been silent for this long."""
    overdue_min: float = Field(default=120, gt=0, le=1440)
    """A task that is overdue by this much is cancelled, even if the phone still calls."""
    failed_min: float = Field(default=30, ge=0, le=1440)
    """How long a car is left alone after a failed task. This doubles with each further failure within a day."""
    max_body_mb: float = Field(default=4, gt=0, le=100)
    """The largest body that a call may have. A fleet of 20,000 cars takes about 2.5 MB."""
