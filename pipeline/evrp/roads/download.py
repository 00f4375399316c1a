"""Downloading the roads of a place, or around stations."""

from collections import OrderedDict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

# osmnx's public functions return graphs, which have lost the barriers and turn restrictions, and they cannot tell an
# unknown place from a broken reply. These two modules are why pyproject.toml holds osmnx to one minor version.
from osmnx import _nominatim, _overpass
from osmnx._errors import InsufficientResponseError

from evrp.errors import InputError
from evrp.model.station import Station
from evrp.roads.access import HIGHWAYS, TAG_KEYS
from evrp.roads.area import Box, box_around, swap_hint
from evrp.roads.extract import Restriction, RoadData, Way
from evrp.roads.options import RoadOptions
from evrp.roads.service import BadReplyError, Service

_MOST_KM2 = 2500


def download_roads(
    stations: Sequence[Station], options: RoadOptions, cache: Path, *, place: str | None = None
) -> RoadData:
    """Download the roads around the stations and, if a place is named, all over that place."""
    service = Service(options, cache)
    box = box_around(stations, options.download_margin_km)
    if place:
        box = box.joined(_find(service, place, stations))
    if box.km2 > _MOST_KM2:
        raise InputError(f"the area is {box.km2:,.0f} km², but a download may cover {_MOST_KM2:,}: use an extract")
    # Sorted, so that the text of the query, and with it the cache, stays the same.
    query = (
        f'[out:json][timeout:180];way["highway"~"^({"|".join(sorted(HIGHWAYS))})$"]'
        f"({box.south},{box.west},{box.north},{box.east})->.roads;"
        '(.roads;node(w.roads);relation(bw.roads)["type"~"^restriction"];);out body;'
    )

    def request() -> list[Any]:
        try:
            reply = _overpass._overpass_request(OrderedDict(data=query))
            if reply.get("remark"):
                raise BadReplyError(f"cut the query short: {reply['remark']!r}")
            elements: list[Any] = reply["elements"]
            data = _roads(elements)
        except (InsufficientResponseError, LookupError, TypeError, AttributeError, ValueError):
            raise BadReplyError("sent something other than map data") from None
        if not data.ways:
            raise BadReplyError("sent no roads; check that the stations' latitude and longitude are not swapped", None)
        if any(node not in data.points for way in data.ways.values() for node in way.nodes):
            raise BadReplyError("sent roads without all their nodes")
        return elements

    return _roads(service.ask(options.overpass_url, query, request))


def _find(service: Service, place: str, stations: Sequence[Station]) -> Box:
    """Give the bounds of the first place of this name that holds a station."""

    def request() -> list[list[float]]:
        try:
            found = _nominatim._download_nominatim_element(place, limit=10, polygon_geojson=False)
            boxes = [[float(result["boundingbox"][side]) for side in (2, 0, 3, 1)] for result in found]
        except (InsufficientResponseError, LookupError, TypeError, ValueError):
            raise BadReplyError("sent something other than places") from None
        if not boxes:
            raise InputError(
                f"the place {place!r} is unknown; check its spelling, or leave it out to download around the stations"
            )
        return boxes

    boxes = [Box(*sides) for sides in service.ask(service.options.nominatim_url, place, request)]
    holding = [box for box in boxes if any(box.holds(station.lon, station.lat) for station in stations)]
    if not holding:
        raise InputError(f"no station lies in the place {place!r}; name it more fully.{swap_hint(stations, boxes[0])}")
    # A city often shares its name with the province around it.
    return min(holding, key=lambda box: box.km2)


def _roads(elements: list[Any]) -> RoadData:
    data = RoadData()
    for element in elements:
        number, tags = int(element["id"]), element.get("tags", {})
        kept = {key: str(value) for key, value in tags.items() if key in TAG_KEYS}
        if element["type"] == "node":
            data.points[number] = round(float(element["lon"]), 7), round(float(element["lat"]), 7)
            if "barrier" in tags:
                data.barriers[number] = kept
        elif element["type"] == "way" and tags.get("highway") in HIGHWAYS:
            data.ways[number] = Way([int(node) for node in element["nodes"]], kept)
        elif element["type"] == "relation" and tags.get("type", "").startswith("restriction"):
            members = [(member["type"][0], int(member["ref"]), member["role"]) for member in element["members"]]
            data.restrictions[number] = Restriction(members, tags)
    return data
