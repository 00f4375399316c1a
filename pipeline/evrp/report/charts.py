"""Charts, each drawn on axes that the caller may pass."""

import io
from collections.abc import Sequence

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from evrp.model.review import TripsByCrew
from evrp.model.team import TeamPoint
from evrp.report.colours import PALETTE


def new_axes(width: float = 5.2, height: float = 2.8) -> Axes:
    """Make plain axes, with no window and no global state."""
    axes = Figure(figsize=(width, height), layout="constrained").add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e6e6e6")
    axes.set_axisbelow(True)
    return axes


def plot_team_curve(points: Sequence[TeamPoint], *, measure: str = "Requests served", axes: Axes | None = None) -> Axes:
    """Plot what each size of team serves, under its proven bound."""
    axes = axes or new_axes()
    workers, served, bound = zip((0, 0, 0), *points, strict=True)
    axes.fill_between(workers, served, bound, color=PALETTE[0], alpha=0.12, linewidth=0)
    axes.plot(workers, bound, "--", color=PALETTE[1], label="No plan can exceed")
    axes.plot(workers, served, "o-", color=PALETTE[0], label="Best plan found", markevery=slice(1, None))
    axes.set(xlabel="Workers", ylabel=measure, xlim=(0, None), ylim=(0, max(*bound, 1) * 1.1))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.legend(frameon=False, loc="lower right")
    return axes


def plot_crew_curve(points: Sequence[TripsByCrew], *, total: int | None = None, axes: Axes | None = None) -> Axes:
    """Plot the trips that each size of crew serves."""
    axes = axes or new_axes()
    workers = [point.workers for point in points]
    axes.plot(workers, [point.served for point in points], "o-", color=PALETTE[0], label="evrp")
    if by_rule := [point.threshold for point in points if point.threshold is not None]:
        axes.plot(workers, by_rule, "s--", color=PALETTE[1], label="Rule of thumb")
    if total:
        axes.axhline(total, color="#59636e", linestyle=":", label="All trips")
    axes.set(xlabel="Workers", ylabel="Trips served", xticks=workers)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.legend(frameon=False, loc="lower right")
    return axes


def as_svg(axes: Axes) -> str:
    """Give a chart as an `<svg>` element whose text stays text, the same for the same chart."""
    text = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "evrp"}):
        figure = axes.get_figure(root=True)
        assert figure is not None
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "<svg" + text.getvalue().partition("<svg")[2]
