import os
import shutil
import signal
from typing import NamedTuple

import pytest

from evrp.cli import main
from evrp.planning.solver.optimise import load_compiled_code
from evrp.tables.distances import write_distances
from evrp.tables.requests import write_requests
from support import days

os.environ["EVRP_OFFLINE"] = "1"


def pytest_configure(config):
    # Compile once, before any parallel workers start.
    if not hasattr(config, "workerinput"):
        load_compiled_code()


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Ran(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def here(tmp_path, monkeypatch):
    """Work in a folder that holds the small day as requests.csv and distances.csv."""
    monkeypatch.chdir(tmp_path)
    write_requests(days.small().requests, "requests.csv")
    write_distances(days.TOWN, "distances.csv")
    return tmp_path


@pytest.fixture
def file(tmp_path):
    def write(text, name="t.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_is_heard():
    """A shell starts background jobs with Ctrl-C ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = os.environ.get("EVRP_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("no Chromium on PATH or in EVRP_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)
