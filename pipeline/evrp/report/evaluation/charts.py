"""The charts of an evaluation, each drawn on axes that the caller may pass."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from numpy.typing import NDArray

from evrp.model.evaluation import Evaluation, Grid, Variation
from evrp.report.charts import new_axes
from evrp.report.colours import PALETTE
from evrp.report.evaluation.findings import label, nothing_pays

_BLUE, _RED, _GREEN = PALETTE[:3]
_GREY = "#59636e"


def by_hour(grid: Grid) -> NDArray[np.float64]:
    """Sum a figure over all sites."""
    return np.asarray(np.sum(grid, axis=0) if grid else np.zeros(24), np.float64)


def plot_lost_by_hour(result: Evaluation, *, axes: Axes | None = None) -> Axes:
    """Plot the trips lost in each hour of a mean day, with no crew and with the best choice."""
    axes = _hourly(by_hour(result.lost_by_hour), "Trips lost an hour", _RED, axes, name="No crew")
    if not nothing_pays(result):
        left = by_hour(result.lost_by_hour_with_best)
        axes.bar(np.arange(len(left)) + 0.5, left, width=0.45, color=_BLUE, label=label(result.best))
        axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderpad=0, borderaxespad=0.2)
    return axes


def plot_offers_by_hour(offered: Grid, *, axes: Axes | None = None) -> Axes:
    """Plot at how many places an offer stands in each hour of a mean day."""
    return _hourly(by_hour(offered), "Places with an offer", _GREEN, axes)


def plot_variation(points: Sequence[Variation], name: str, assumed: float, *, axes: Axes | None = None) -> Axes:
    """Plot the net gain against an input, and mark the value that was assumed."""
    axes = axes or new_axes(4.6, 2.3)
    ordered = sorted(points, key=lambda point: point.value)
    axes.axhline(0, color=_GREY, linewidth=0.8)
    axes.axvline(assumed, color=_GREY, linestyle=":", label="Assumed")
    axes.plot([point.value for point in ordered], [point.net_gain for point in ordered], "o-", color=_GREEN)
    axes.set(xlabel=name, ylabel="Net gain")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.legend(frameon=False)
    return axes


def _hourly(values: NDArray[np.float64], measure: str, colour: str, axes: Axes | None, name: str = "") -> Axes:
    axes = axes or new_axes(5, 1.9)
    axes.bar(np.arange(len(values)) + 0.5, values, width=0.85, color=colour, alpha=0.65, label=name)
    hours = range(0, len(values) + 1, 3)
    axes.set(ylabel=measure, xlim=(0, len(values)), ylim=(0, None if values.any() else 1))
    axes.set_xticks(hours, [f"{hour:02d}:00" for hour in hours])
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return axes
