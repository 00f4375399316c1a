"""What the map shows: streets, stations and the line of each leg."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely

from evrp.common.clock import format_clock
from evrp.model.station import Station
from evrp.report.itinerary import Itinerary, Step
from evrp.roads.drawing import Drawable, Leg

CREDIT = "Map data © OpenStreetMap contributors, ODbL"
_TOLERANCE_DEGREES = 2e-5


@dataclass
class Geography:
    """Lines in degrees. Without roads there are no streets, and legs are straight."""

    stations: Sequence[Station]
    legs: dict[Leg, shapely.LineString]
    main_roads: list[shapely.LineString] = field(default_factory=list)
    streets: list[shapely.LineString] = field(default_factory=list)
    on_roads: bool = False

    def line(self, step: Step) -> shapely.LineString:
        """Give the line of a ride or a drive."""
        line = self.legs[_leg(step)]
        if step.spot is None:
            return line
        points = shapely.get_coordinates(line)
        points[0 if step.activity == "drive" else -1] = step.spot
        return shapely.LineString(points)


def _leg(step: Step) -> Leg:
    return "car" if step.activity == "drive" else "bike", step.origin, step.destination


def travelled(itineraries: Sequence[Itinerary]) -> list[tuple[int, Step]]:
    """List the rides and drives, each with the index of its itinerary."""
    return [
        (index, step)
        for index, itinerary in enumerate(itineraries)
        for step in itinerary.steps
        if step.activity in ("cycle", "drive")
    ]


def geography(itineraries: Sequence[Itinerary], stations: Sequence[Station], road_map: Drawable | None) -> Geography:
    """Draw the legs of a plan, on the road map if there is one."""
    legs = [_leg(step) for _, step in travelled(itineraries)]
    if road_map is None:
        point = {station.name: (station.lon, station.lat) for station in stations}
        return Geography(stations, {leg: shapely.LineString([point[leg[1]], point[leg[2]]]) for leg in legs})
    main, minor = road_map.streets()
    return Geography(stations, road_map.paths(legs), list(main), list(minor), on_roads=True)


def packed(lines: Sequence[shapely.LineString]) -> list[list[int]]:
    """Shrink lines for the page: latitude and longitude in steps of 1e-5 degrees, each relative to the one before."""
    simple = shapely.simplify(np.array(lines, object), _TOLERANCE_DEGREES, preserve_topology=False)
    points = np.rint(shapely.get_coordinates(simple)[:, ::-1] * 1e5).astype(int)
    starts = np.append(0, np.cumsum(shapely.get_num_coordinates(simple)))
    steps = np.diff(points, axis=0, prepend=[[0, 0]])
    steps[starts[:-1]] = points[starts[:-1]]
    numbers = steps.ravel().tolist()
    return [numbers[start:stop] for start, stop in pairwise((2 * starts).tolist())]


def routes_geojson(itineraries: Sequence[Itinerary], drawn: Geography) -> dict[str, object]:
    """Give a feature for each ride and drive."""
    features = []
    for index, step in travelled(itineraries):
        properties = {
            "worker": itineraries[index].worker,
            "move": step.move or None,
            "activity": step.activity,
            "from": step.origin,
            "to": step.destination,
            "start": format_clock(step.start_s),
            "end": format_clock(step.end_s),
            "metres": step.metres,
            "pickup": step.ids and step.ids[0],
            "delivery": step.ids and step.ids[1],
            **({"car": step.car} if step.car else {}),
            "on_roads": drawn.on_roads,
        }
        line = {"type": "LineString", "coordinates": shapely.get_coordinates(drawn.line(step)).round(6).tolist()}
        features.append({"type": "Feature", "properties": properties, "geometry": line})
    return {"type": "FeatureCollection", **({"attribution": CREDIT} if drawn.on_roads else {}), "features": features}
