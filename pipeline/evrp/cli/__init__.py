"""The command line."""

import atexit
import gc
import io
import logging
import os
import sys

from evrp.common.errors import EvrpError
from evrp.stages import STAGES, run_stage

INTERRUPTED = 130


class _Once(logging.Filter):
    """Says a warning once, however many days or stages read the same file."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        new = record.getMessage() not in self._said
        self._said.add(record.getMessage())
        return new or (record.levelno < logging.WARNING and not record.name.startswith("evrp.tables"))


class _Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()


def _run(arguments: list[str]) -> None:
    match arguments:
        # DVC starts a process for each stage, and none of them needs the other commands.
        case ["stage", name, *city] if name in STAGES and len(city) <= 1 and "-" not in (word[:1] for word in city):
            run_stage(name, *city)
            sys.exit(0)
        case _:
            from evrp.cli.app import app
            from evrp.cli.arguments import with_every_file

            app(with_every_file(arguments), prog_name="evrp")


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn the errors that users can act on into a message and an exit status."""
    # A city's roads are millions of small objects with no cycles, and looking through them often doubles the time.
    gc.set_threshold(200_000, 100)
    atexit.register(gc.freeze)
    # pydantic would look through every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show is no reason to fail.
        sys.stdout.reconfigure(errors="backslashreplace")
    handler, log = logging.StreamHandler(sys.stderr), logging.getLogger("evrp")
    handler.setFormatter(_Plain())
    handler.addFilter(_Once())
    log.addHandler(handler)
    level = log.level
    log.setLevel(logging.INFO)
    try:
        _run(sys.argv[1:] if arguments is None else arguments)
    except EvrpError as error:
        print(*(f"Error: {line}" for line in str(error).splitlines()), sep="\n", file=sys.stderr)
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
