"""Where the checkout and the optional reference data are."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
REFERENCE = Path(os.environ.get("EVRP_REFERENCE_DATA", ROOT / "data" / "reference"))
needs_reference = pytest.mark.skipif(
    not (REFERENCE / "bench").is_dir(), reason="EVRP_REFERENCE_DATA names no folder of real maps and benchmark runs"
)
