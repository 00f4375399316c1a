"""The files that a new project starts from. They are those of evrp's own repository, which the wheel carries too."""

import re
from pathlib import Path

_UPGRADE_NOTE = "# DVC does not see evrp's own code here. After installing a newer evrp, run `evrp upgrade`.\n"


def template_path(name: str) -> Path:
    """Find a file or folder of the repository: in the wheel, or else in the checkout."""
    packed = Path(__file__).with_name("template") / name
    return packed if packed.exists() else Path(__file__).parents[3] / name


def pipeline_text() -> str:
    """Give `dvc.yaml` without its dependencies on evrp's code, which lies outside a project."""
    text = template_path("dvc.yaml").read_text(encoding="utf-8")
    return _UPGRADE_NOTE + re.sub(r"(?m)^vars:.*\n(  .*\n)+|,\s+\*py_\w+", "", text)


def params_text() -> str:
    """Give `params.yaml` with no city."""
    return re.sub(r"(?m)^cities:\n(  .*\n)+", "cities:\n", template_path("params.yaml").read_text(encoding="utf-8"))
