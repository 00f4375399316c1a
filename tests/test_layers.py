"""Data flows one way: each layer of the package imports only itself and the layers before it."""

from support.imports import imported_by
from support.paths import ROOT

PACKAGE = ROOT / "pipeline/evrp"
LAYERS = (
    "common",
    "model config",
    "tables roads demand",
    "simulation",
    "planning",
    "dispatching",
    "report service study",
    "stages project cli",
)
RANK = {folder: rank for rank, folders in enumerate(LAYERS) for folder in folders.split()}


def test_every_module_lies_in_a_layer():
    tops = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert tops - RANK.keys() == {"__init__.py", "__main__.py"}


def test_no_layer_imports_a_later_one():
    # The package itself offers names from every layer, so only the last may import it.
    last = len(LAYERS) - 1
    upward = {
        f"{path.relative_to(PACKAGE).as_posix()} imports {module}"
        for folder, rank in RANK.items()
        for path in (PACKAGE / folder).rglob("*.py")
        for module in imported_by(path, for_types=True)
        if module.split(".")[0] == "evrp" and RANK.get([*module.split("."), ""][1], last) > rank
    }
    assert upward == set()
