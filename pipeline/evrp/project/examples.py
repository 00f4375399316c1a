"""The example cities that come with evrp."""

from pathlib import Path

from evrp.common.errors import InputError
from evrp.project.template import template_path
from evrp.stages.layout import CITIES


def example_folder(name: str) -> Path:
    """Give the folder of an example's inputs, which must not be written to."""
    folders = {path.name: path for path in sorted(template_path(CITIES.as_posix()).iterdir()) if path.is_dir()}
    if name not in folders:
        raise InputError(f"there is no example {name!r}; there are {', '.join(folders)}")
    return folders[name]
