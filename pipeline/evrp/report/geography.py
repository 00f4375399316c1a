"""What the map shows: streets, stations and the line of each leg."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from evrp.clock import format_clock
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
        return self.legs[_leg(step)]


def _leg(step: Step) -> Leg:
    return "car" if step.activity == "drive" else "bike", step.origin, step.destination


def travelled(days: Sequence[Itinerary]) -> list[tuple[int, Step]]:
    """List the rides and drives, each with the index of its day."""
    return [
        (index, step) for index, day in enumerate(days) for step in day.steps if step.activity in ("cycle", "drive")
    ]


def geography(days: Sequence[Itinerary], stations: Sequence[Station], road_map: Drawable | None) -> Geography:
    """Draw the legs of a plan, on the road map if there is one."""
    legs = [_leg(step) for _, step in travelled(days)]
    if road_map is None:
        point = {station.name: (station.lon, station.lat) for station in stations}
        return Geography(stations, {leg: shapely.LineString([point[leg[1]], point[leg[2]]]) for leg in legs})
    main, minor = road_map.streets()
    return Geography(stations, road_map.paths(legs), list(main), list(minor), on_roads=True)


def packed(line: shapely.LineString) -> list[int]:
    """Shrink a line for the page: latitude and longitude in steps of 1e-5 degrees, each relative to the one before."""
    points = np.rint(shapely.get_coordinates(line.simplify(_TOLERANCE_DEGREES))[:, ::-1] * 1e5).astype(int)
    steps: list[int] = np.diff(points, axis=0, prepend=[[0, 0]]).ravel().tolist()
    return steps


def routes_geojson(days: Sequence[Itinerary], drawn: Geography) -> dict[str, object]:
    """Give a feature for each ride and drive."""
    features = []
    for index, step in travelled(days):
        job = days[index].jobs[step.move - 1] if step.activity == "drive" else None
        properties = {
            "worker": days[index].worker,
            "move": step.move or None,
            "activity": step.activity,
            "from": step.origin,
            "to": step.destination,
            "start": format_clock(step.start_s),
            "end": format_clock(step.end_s),
            "metres": step.metres,
            "pickup": job and job.car.id,
            "delivery": job and job.need.id,
            "on_roads": drawn.on_roads,
        }
        line = {"type": "LineString", "coordinates": shapely.get_coordinates(drawn.line(step)).round(6).tolist()}
        features.append({"type": "Feature", "properties": properties, "geometry": line})
    return {"type": "FeatureCollection", **({"attribution": CREDIT} if drawn.on_roads else {}), "features": features}
