"""Parameters of the live service."""

from evrp.model.settings import Settings


class ServiceOptions(Settings):
    """How the live service watches the fleet and the crew."""
