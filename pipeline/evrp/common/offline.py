"""The switch that keeps evrp off the network."""

import os


def is_offline() -> bool:
    """Tell whether `EVRP_OFFLINE` forbids network connections."""
    return os.environ.get("EVRP_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")
