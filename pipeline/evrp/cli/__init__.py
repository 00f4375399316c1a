"""The command line. Commands import the library when they run, so that `--help` answers at once."""

import gc
import io
import logging
import sys
from typing import Annotated

import typer

from evrp.cli import planning, project, trips
from evrp.errors import EvrpError

INTERRUPTED = 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    project.init,
    project.distances,
    trips.requests,
    trips.dispatch,
    trips.backtest,
    planning.solve,
    planning.check,
    planning.report,
    planning.replan,
    trips.replay,
    project.stage,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("evrp"))
        raise typer.Exit


@app.callback()
def _evrp(
    _: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
) -> None:
    """Plan the relocation of shared electric cars.

    Exit status: 0 done, 1 a plan breaks a rule, 2 bad input, 3 an outside service failed, 130 interrupted.
    """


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


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn the errors that users can act on into a message and an exit status."""
    # A city's roads are millions of small objects with no cycles, and looking through them often doubles the time.
    gc.set_threshold(200_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show is no reason to fail.
        sys.stdout.reconfigure(errors="backslashreplace")
    handler, log = logging.StreamHandler(sys.stderr), logging.getLogger("evrp")
    handler.setFormatter(_Plain())
    handler.addFilter(_Once())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        app(arguments, prog_name="evrp")
    except EvrpError as error:
        print(*(f"Error: {line}" for line in str(error).splitlines()), sep="\n", file=sys.stderr)
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        log.removeHandler(handler)
