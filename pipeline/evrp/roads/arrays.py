"""Reading the arrays that a stage kept for later ones."""

from pathlib import Path
from typing import Any

import numpy as np


def read_arrays(path: Path) -> dict[str, Any]:
    """Read an `.npz` file. One that is missing or damaged holds no arrays."""
    try:
        with path.open("rb") as raw, np.load(raw) as file:
            return dict(file)
    except Exception:  # It may fail in zipfile, numpy or the tokenizer, whose errors share no narrower class.
        return {}
