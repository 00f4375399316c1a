"""The commands, gathered. Each imports the library when it runs, so that `--help` answers at once."""

from typing import Annotated

import typer

from evrp.cli import backtest, demand, dispatch, evaluate, planning, project, serve, trips

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    project.init,
    project.distances,
    trips.requests,
    demand.demand,
    evaluate.evaluate,
    dispatch.dispatch,
    backtest.backtest,
    serve.serve,
    planning.solve,
    planning.check,
    planning.report,
    planning.replan,
    trips.replay,
    project.upgrade,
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
