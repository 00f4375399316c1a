"""The benchmark's tables and plot."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from evrp.common.files import write_text
from evrp.report.charts import as_svg, new_axes
from evrp.report.colours import PALETTE

_LABELS = {"ours": "evrp", "pyvrp": "matching + PyVRP", "cpsat": "plain CP-SAT", "milp": "paper's MILP"}


def write_summary(path: Path) -> str:
    """Write `summary.md` and `gap.svg` beside the results, and give the former."""
    results = pd.read_csv(path)
    by_run = results.groupby("run")
    results["least_bound"] = by_run["bound"].transform("min")
    if (results["served"] > results["least_bound"]).any():
        raise AssertionError("a plan serves more than another solver's bound")
    text = _by_set(results) + "\n" + _by_run(results[results["set"] != "paper"])
    write_text(path.with_name("summary.md"), text)
    write_text(path.with_name("gap.svg"), as_svg(plot_gap(results)))
    return text


def _table(header: str, rows: list[list[object]]) -> str:
    lines = [header.split(","), ["---"] * len(header.split(",")), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def _spread(values: pd.Series) -> str:
    if values.empty:
        return "not run"
    if values.isna().all():
        return "refused"
    return f"{values.min():g}" if values.min() == values.max() else f"{values.min():g} to {values.max():g}"


def _by_set(results: pd.DataFrame) -> str:
    rows = []
    for (kind, solver), runs in results.dropna(subset="served").groupby(["set", "solver"], sort=False):
        seeds = runs.assign(proven=runs["served"] == runs["bound"]).groupby("seed")
        gaps = 100 * (runs["bound"] - runs["served"]) / runs["bound"].clip(1)
        totals = [_spread(seeds[column].sum()) for column in ("served", "proven")]
        times = [f"{runs['seconds'].median():.3g}", f"{seeds['seconds'].sum().mean():.3g}"]
        rows.append(
            [
                kind,
                _LABELS.get(solver, solver),
                runs["run"].nunique(),
                len(seeds),
                *totals,
                f"{gaps.mean():.1f}%",
                f"{gaps.max():.1f}%",
                *times,
            ]
        )
    return _table(
        "set,solver,runs,seeds,served,proven,mean own gap,widest own gap,median s,total s",
        sorted(rows, key=lambda row: row[0]),
    )


def _by_run(results: pd.DataFrame) -> str:
    solvers, rows = list(results["solver"].unique()), []
    for name, runs in results.groupby("run", sort=False):
        served = [_spread(runs.loc[runs["solver"] == solver, "served"]) for solver in solvers]
        known = "" if runs["best_known"].isna().all() else _spread(runs["best_known"])
        rows.append([name, known, _spread(runs["least_bound"]), *served])
    return _table(",".join(["run/workers", "best known before", "bound", *(_LABELS.get(s, s) for s in solvers)]), rows)


def plot_gap(results: pd.DataFrame, axes: Axes | None = None) -> Axes:
    """Plot each solver's mean share of the least bound, against the size of the day."""
    axes = axes or new_axes(6.4, 3.6)
    hard = results[results["set"].isin(["tight", "city"])].dropna(subset="served")
    for (solver, label), colour, marker in zip(_LABELS.items(), PALETTE, "os^D", strict=False):
        runs = hard[hard["solver"] == solver]
        share = (100 * runs["served"] / runs["least_bound"]).groupby(runs["requests"]).mean()
        axes.plot(share.index, share, f"-{marker}", color=colour, label=label)
    sizes = sorted(hard["requests"].unique())
    axes.set(xscale="log", xlabel="Requests", ylabel="Served, % of the proven bound", ylim=(-3, 103))
    axes.set_xticks(sizes, map(str, sizes))
    axes.minorticks_off()
    axes.legend(frameon=False, loc="lower right")
    return axes
