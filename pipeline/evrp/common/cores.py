"""How many cores to use."""

import os


def core_count(threads: int) -> int:
    """Give `threads`, or for 0 the cores that this process may run on."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return threads or available or 1
