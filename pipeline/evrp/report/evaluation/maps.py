"""Maps of a figure by site, as shapes for an SVG. They need no script and no tiles, so they print as they look."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evrp.model.evaluation import Site
from evrp.report.evaluation.figures import figure

if TYPE_CHECKING:
    from evrp.roads.drawing import Streets

WIDTH = 500
_HEIGHTS = (260, 430)
_MARGIN = 36
_LARGEST_RADIUS = 20
_LEAST_SPAN_M = 500
_METRES_A_DEGREE = 111_195
_RANKED = 5
_SHADES = 5
_MOST_NAMED = 60
_LETTER = (6.5, 12)
"""About the width and the height of a letter."""
_FINE = 4
"""Streets are drawn in whole steps of this fraction of a unit, which keeps their text short."""


class Mark(NamedTuple):
    """A site on a map. A zone has an `outline` and a `shade` from 0 to 1, and a station has a `radius`."""

    name: str
    value: float
    x: float
    y: float
    radius: float
    outline: str
    shade: float
    has_plugs: bool


class Layer(NamedTuple):
    """One figure over all sites, from the largest down. `legend` gives each shade with the value that it goes up to."""

    marks: list[Mark]
    ranked: list[Mark]
    legend: list[tuple[float, str]]
    named: list[Mark]
    """The stations that have room for their name below them."""


class Frame:
    """The area of some sites, on a canvas with north at the top."""

    def __init__(self, sites: Sequence[Site]) -> None:
        self.sites = sites
        places = np.array([place for site in sites for place in site.outline or [(site.lat, site.lon)]] or [(0, 0)])
        self._centre = (places.min(axis=0) + places.max(axis=0)) / 2
        self._metres = _METRES_A_DEGREE * np.array([-1, math.cos(math.radians(self._centre[0]))])
        tall_m, wide_m = np.maximum(np.ptp(places * self._metres, axis=0), _LEAST_SPAN_M).tolist()
        self._per_m = min((WIDTH - 2 * _MARGIN) / wide_m, (_HEIGHTS[1] - 2 * _MARGIN) / tall_m)
        self.width, self.height = WIDTH, max(_HEIGHTS[0], round(tall_m * self._per_m) + 2 * _MARGIN)

    def project(self, places: ArrayLike) -> NDArray[np.float64]:
        """Turn rows of latitude and longitude into rows of x and y."""
        offsets = (np.asarray(places, np.float64).reshape(-1, 2) - self._centre) * self._metres * self._per_m
        return np.asarray(offsets[:, ::-1] + (self.width / 2, self.height / 2), np.float64)

    def scale_bar(self) -> tuple[float, str]:
        """Give the length and the text of a round distance."""
        most_m = self.width / 4 / self._per_m
        power = 10 ** math.floor(math.log10(most_m))
        metres = max(step * power for step in (1, 2, 5) if step * power <= most_m)
        return round(metres * self._per_m, 1), f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"

    def layer(self, values: Sequence[float]) -> Layer:
        """Show a value for each site: as the area of a station's circle, or as the shade of a zone."""
        most = max(values, default=0) or 1
        # Many circles must be small to be told apart.
        largest = _LARGEST_RADIUS * min(1, (60 / max(1, sum(not site.outline for site in self.sites))) ** 0.35)
        marks = []
        for site, value in zip(self.sites, values, strict=True):
            x, y = self.project((site.lat, site.lon))[0].round(1).tolist()
            corners = self.project(site.outline).round(1).tolist() if site.outline else []
            marks.append(
                Mark(
                    name=f"Near {site.lat:.4f}, {site.lon:.4f} ({site.name})" if corners else site.name,
                    value=value,
                    x=x,
                    y=y,
                    radius=round(largest * math.sqrt(max(value, 0) / most), 1),
                    outline=" ".join(f"{x:g},{y:g}" for x, y in corners),
                    shade=math.ceil(_SHADES * value / most - 1e-9) / _SHADES if figure(value) != "0" else 0,
                    has_plugs=bool(site.chargers),
                )
            )
        marks.sort(key=lambda mark: -mark.value)
        steps = [step / _SHADES for step in range(1, _SHADES + 1)] if any(m.outline and m.shade for m in marks) else []
        ranked = [mark for mark in marks[:_RANKED] if mark.shade]
        return Layer(marks, ranked, [(step, figure(step * most)) for step in steps], self._named(marks, ranked))

    def _named(self, marks: list[Mark], ranked: list[Mark]) -> list[Mark]:
        stations = [mark for mark in marks if not mark.outline]
        if len(stations) > _MOST_NAMED:
            return []
        taken = [(m.x - m.radius - 2, m.y - m.radius - 2, m.x + m.radius + 2, m.y + m.radius + 2) for m in stations]
        taken += [(m.x - 5, m.y - 6, m.x + 5, m.y + 6) for m in ranked if m.outline]
        named = []
        for mark in stations:
            half, top = _LETTER[0] * len(mark.name) / 2, mark.y + mark.radius + 3
            left, right, bottom = mark.x - half, mark.x + half, top + _LETTER[1]
            is_free = not any(left < x1 and x0 < right and top < y1 and y0 < bottom for x0, y0, x1, y1 in taken)
            if is_free and left >= 0 and right <= self.width and bottom <= self.height:
                taken.append((left, top, right, bottom))
                named.append(mark)
        return named

    def streets(self, streets: "Streets") -> dict[str, Any]:
        """Give the main and the minor streets as one path each, and the scale that they are drawn at."""
        return {"main": self._path(streets.main), "minor": self._path(streets.minor), "scale": 1 / _FINE}

    def _path(self, lines: Any) -> str:
        import shapely

        drawn = shapely.transform(np.array(lines, object), lambda points: self.project(points[:, ::-1]) * _FINE)
        # A wide screen shows a little to each side of the canvas.
        shown = shapely.box(*np.array([-0.25 * self.width, 0, 1.25 * self.width, self.height]) * _FINE)
        drawn = drawn[shapely.intersects(drawn, shown)]
        parts = []
        for line in shapely.simplify(drawn[shapely.length(drawn) > 2], 1, preserve_topology=False):
            points = np.rint(shapely.get_coordinates(line)).astype(int)
            steps = np.diff(points, axis=0, prepend=[[0, 0]]).ravel().tolist()
            parts.append(f"M{steps[0]} {steps[1]}l{' '.join(map(str, steps[2:]))}")
        return "".join(parts)
