"""Streets and paths as lines, kept so that a report need not load the networks again."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
import shapely

from evrp.common.files import write_arrays
from evrp.model.station import Station
from evrp.roads.area import box_around
from evrp.roads.arrays import read_arrays

if TYPE_CHECKING:
    from evrp.roads.network import Network

Leg = tuple[str, str, str]
"""A mode, an origin and a destination."""
MAIN_ROADS = ("motorway", "trunk", "primary", "secondary")
_MARGIN_KM = 3
_MOST_STREETS = 60_000


class Streets(NamedTuple):
    """The background of a map, as arrays of lines."""

    main: Any
    minor: Any


class Drawable(Protocol):
    """Roads on which a plan can be drawn."""

    def streets(self) -> Streets:
        """Give the streets around the sites."""

    def paths(self, legs: Iterable[Leg]) -> dict[Leg, shapely.LineString]:
        """Draw the given legs."""


def streets_around(network: "Network", stations: Sequence[Station]) -> Streets:
    """Join the links around the stations into long lines, leaving out aisles and tracks."""
    links, (west, south, east, north) = network.links, box_around(stations, _MARGIN_KM)
    lon, lat = links.points[links.first].T
    near = (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)
    chosen = np.flatnonzero(near & network.connected & ~np.isin(links.highway, ["service", "track"]))
    chosen = chosen[np.unique(links.segment[chosen], return_index=True)[1]]
    is_main = np.array([kind.startswith(MAIN_ROADS) for kind in links.highway[chosen].tolist()], np.bool_)
    main, minor = (
        shapely.get_parts(shapely.line_merge(shapely.multilinestrings(links.lines(chosen[marked]))))
        for marked in (is_main, ~is_main)
    )
    # In a very large area the shortest side streets give way, to keep the page light.
    return Streets(main, minor[np.argsort(-shapely.length(minor), kind="stable")[:_MOST_STREETS]])


def write_drawing(streets: Streets, paths: Mapping[Leg, shapely.LineString], path: Path) -> None:
    """Keep the streets and the paths."""
    arrays = {"legs": np.array(list(paths), str).reshape(-1, 3)}
    for name, lines in (streets._asdict() | {"paths": np.array(list(paths.values()), object)}).items():
        arrays[name] = np.rint(shapely.get_coordinates(lines) * 1e7).astype(np.int32)
        arrays[f"{name}_ends"] = np.cumsum(np.append(0, shapely.get_num_coordinates(lines)), dtype=np.int64)
    write_arrays(path, arrays)


class Drawing:
    """What `write_drawing` kept."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self._arrays = arrays

    @property
    def has_paths(self) -> bool:
        """Whether the paths were kept, and not the streets alone."""
        return len(self._arrays["legs"]) > 0

    def streets(self) -> Streets:
        """Give the streets around the sites."""
        sizes = {name: np.diff(self._arrays[f"{name}_ends"]) for name in Streets._fields}
        return Streets(
            *(
                shapely.linestrings(self._arrays[name] / 1e7, indices=np.repeat(np.arange(len(size)), size))
                if len(size)
                else []
                for name, size in sizes.items()
            )
        )

    def paths(self, legs: Iterable[Leg]) -> dict[Leg, shapely.LineString]:
        """Draw the given legs."""
        number = {tuple(leg): row for row, leg in enumerate(self._arrays["legs"].tolist())}
        points, ends = self._arrays["paths"], self._arrays["paths_ends"]
        return {leg: shapely.LineString(points[ends[number[leg]] : ends[number[leg] + 1]] / 1e7) for leg in legs}


def read_drawing(path: Path) -> Drawing | None:
    """Read what `write_drawing` kept. None if there is no such file, or it is damaged."""
    arrays = read_arrays(path)
    wanted = {"legs", *(name + part for name in (*Streets._fields, "paths") for part in ("", "_ends"))}
    return Drawing(arrays) if wanted <= arrays.keys() else None
