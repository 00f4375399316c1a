"""The study's tables and plots."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from matplotlib.axes import Axes

from evrp.common.files import write_text
from evrp.report.charts import as_svg, new_axes
from evrp.report.colours import PALETTE
from evrp.study.design import VARIANTS, Result, Trial
from evrp.tables.writing import write_csv

Row = dict[str, float]
_TIMED = {"milp": "MILP", "speed_ups": "MILP with speed-ups", "ours": "evrp"}
_MARKERS = "os^Dv"


def write_results(trials: Sequence[Trial], results: Sequence[Result], folder: Path) -> str:
    """Write the tables and plots, and give the average table as Markdown."""
    by_instance: dict[tuple[int, int, int], dict[str, Result]] = defaultdict(dict)
    for trial, result in zip(trials, results, strict=True):
        by_instance[trial.size, trial.workers, trial.instance][trial.variant] = result
    instances = [_instance_row(*key, found) for key, found in sorted(by_instance.items())]
    averages = _averages(instances)
    for name, rows in (("instances", instances), ("averages", averages)):
        write_csv(folder / f"{name}.csv", list(rows[0]), ([round(value, 3) for value in row.values()] for row in rows))
    write_text(folder / "served.svg", as_svg(plot_served(averages)))
    write_text(folder / "seconds.svg", as_svg(plot_seconds(averages)))
    write_text(folder / "averages.md", table := _markdown(averages))
    return table


def _improvement(row: Row) -> Row:
    return row | {"improvement_pct": 100 * (1 - row["speed_ups_s"] / max(row["milp_s"], 1e-3))}


def _instance_row(size: int, workers: int, instance: int, found: dict[str, Result]) -> Row:
    row: Row = {"requests": size, "workers": workers, "instance": instance}
    for variant, result in found.items():
        row[f"{variant}_served_pct"] = 100 * result.served / size
        row[f"{variant}_s"] = result.seconds
        row[f"{variant}_hit_limit"] = int(not result.proven)
    return _improvement(row)


def _averages(instances: list[Row]) -> list[Row]:
    groups = defaultdict(list)
    for row in instances:
        groups[row["requests"], row["workers"]].append(row)
    limits = {f"{variant}_hit_limit" for variant in VARIANTS}
    return [
        _improvement(
            {key: (sum if key in limits else fmean)([row[key] for row in rows]) for key in rows[0] if key != "instance"}
        )
        for rows in groups.values()
    ]


def _markdown(averages: list[Row]) -> str:
    def seconds(row: Row, variant: str) -> str:
        hits = row[f"{variant}_hit_limit"]
        return f"{row[f'{variant}_s']:.2f}" + (f" ({hits:g} at the limit)" if hits else "")

    lines = [
        "| requests | workers | served | MILP, s | with speed-ups, s | improvement | evrp, s | served, printed rule |",
        "|---" * 8 + "|",
    ]
    for row in averages:
        cells = [f"{row['requests']:g}", f"{row['workers']:g}", f"{row['ours_served_pct']:.0f}%"]
        cells += [
            seconds(row, "milp"),
            seconds(row, "speed_ups"),
            f"{row['improvement_pct']:.0f}%",
            seconds(row, "ours"),
        ]
        cells.append(f"{row['printed_served_pct']:.0f}%" + (" (at the limit)" if row["printed_hit_limit"] else ""))
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def plot_served(averages: list[Row], axes: Axes | None = None) -> Axes:
    """Plot the share served against the workers, for each size and both bike rules."""
    axes = axes or new_axes(6, 3.6)
    for number, size in enumerate(sorted({row["requests"] for row in averages})):
        rows = [row for row in averages if row["requests"] == size]
        workers, colour, marker = (
            [row["workers"] for row in rows],
            PALETTE[number % len(PALETTE)],
            _MARKERS[number % len(_MARKERS)],
        )
        axes.plot(
            workers, [row["ours_served_pct"] for row in rows], f"-{marker}", color=colour, label=f"{size:g} requests"
        )
        axes.plot(workers, [row["printed_served_pct"] for row in rows], f":{marker}", color=colour, fillstyle="none")
        axes.set_xticks(workers)
    axes.set(
        xlabel="Workers",
        ylabel="Requests served, %",
        ylim=(0, 100),
        title="Solid: all bike arcs. Dotted: the printed rule.",
    )
    axes.legend(frameon=False, ncols=2, loc="lower right")
    return axes


def plot_seconds(averages: list[Row], axes: Axes | None = None) -> Axes:
    """Plot the mean time against the size, over all teams. A run at its limit counts with that limit."""
    axes = axes or new_axes(6, 3.6)
    sizes = sorted({row["requests"] for row in averages})
    for (variant, label), colour, marker in zip(_TIMED.items(), PALETTE, _MARKERS, strict=False):
        means = [fmean(row[f"{variant}_s"] for row in averages if row["requests"] == size) for size in sizes]
        axes.plot(sizes, means, f"-{marker}", color=colour, label=label)
    axes.set(xlabel="Requests", ylabel="Mean seconds", yscale="log", xticks=sizes)
    axes.legend(frameon=False)
    return axes
