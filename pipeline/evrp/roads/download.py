"""Downloading the roads of a place, or around stations."""

import itertools
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from evrp.common.errors import InputError
from evrp.config.roads import RoadOptions
from evrp.model.station import Station
from evrp.roads.access import HIGHWAYS
from evrp.roads.area import Box, box_around, swap_hint
from evrp.roads.data import RoadData, from_elements
from evrp.roads.geocoding import find_places
from evrp.roads.service import BadReplyError, Question, Service, UnansweredError, endpoint
from evrp.roads.streams import RemarkError, json_elements

log = logging.getLogger(__name__)

_MOST_KM2 = 2500
_LONGEST_QUERY_S = 900
_MORE_MEMORY = f"[maxsize:{1 << 30}]"
"""Twice Overpass's default. A busy server admits such queries last, so only one that ran out of memory asks for it."""


def download_roads(
    stations: Sequence[Station], options: RoadOptions, cache: Path, *, place: str | None = None, fresh: bool = False
) -> RoadData:
    """Download the roads around the stations and, if a place is named, all over that place. `fresh` skips the cache."""
    service, box = Service(options, cache, fresh=fresh), box_around(stations, options.download_margin_km)
    if box.km2 > _MOST_KM2:
        raise InputError(f"the area is {box.km2:,.0f} km², but a download may cover {_MOST_KM2:,}: use an extract")
    no_place = ""
    if place:
        try:
            box = _with_place(find_places(service, place), box, place, stations)
        except UnansweredError as error:
            no_place = error.cause
    data = _ask_overpass(service, box)
    if no_place:
        log.warning(
            "The geocoder gave no answer, so the roads are the stations' surroundings, and not all of %r: %s.",
            place,
            no_place,
        )
    return data


def _ask_overpass(service: Service, box: Box) -> RoadData:
    # Sorted, so that the text of the query, and with it the cache, stays the same.
    query = (
        f'way["highway"~"^({"|".join(sorted(HIGHWAYS))})$"]({box.south},{box.west},{box.north},{box.east})->.roads;'
        '(.roads;node(w.roads);relation(bw.roads)["type"~"^restriction"];);out body;'
    )
    url, tries, memory = endpoint(service.options.overpass_url, "interpreter"), itertools.count(), ""

    def fetch(file: IO[bytes]) -> None:
        # The public server refuses a query that it has just seen too often, so no two tries are the same.
        timeout_s = max(1, min(round(service.seconds_left()), _LONGEST_QUERY_S) - next(tries))
        service.post(url, {"data": f"[out:json][timeout:{timeout_s}]{memory};{query}"}, file)

    def read(file: IO[bytes]) -> RoadData:
        nonlocal memory
        try:
            return _read_roads(file)
        except BadReplyError as error:
            memory = _MORE_MEMORY if "out of memory" in str(error) else memory
            raise

    return service.ask(Question(url, query, fetch), read)


def _read_roads(file: IO[bytes]) -> RoadData:
    try:
        data = from_elements(json_elements(file))
        if not data.ways:
            file.seek(0)
            if b'"elements"' not in file.read(10_000):
                raise BadReplyError("sent something other than map data")
    except RemarkError as remark:
        raise BadReplyError(f"cut the query short: {str(remark)!r}", busy="too busy" in str(remark)) from None
    except EOFError:
        raise BadReplyError("sent a reply that was cut short") from None
    except (LookupError, TypeError, AttributeError, ValueError):
        raise BadReplyError("sent something other than map data") from None
    if not data.ways:
        raise BadReplyError("sent no roads; check that the stations' latitude and longitude are not swapped", None)
    if any(node not in data.points for way in data.ways.values() for node in way.nodes):
        raise BadReplyError("sent roads without all their nodes")
    return data


def _with_place(areas: list[Box], around: Box, place: str, stations: Sequence[Station]) -> Box:
    """Widen the stations' box to one of a place's areas, as far as a download may reach."""
    advice = "check its spelling, or leave it out to download around the stations"
    if not areas:
        raise InputError(f"the place {place!r} is unknown as a town or district; {advice}")
    holding = [box for box in areas if any(box.holds(station.lon, station.lat) for station in stations)]
    if not holding:
        raise InputError(f"no station lies in the place {place!r}; name it more fully.{swap_hint(stations, areas[0])}")
    # A city often shares its name with the province around it.
    box = whole = around.joined(min(holding, key=lambda box: box.km2))
    margin_km = 32.0
    while box.km2 > _MOST_KM2:
        reach = around.grown(margin_km)
        box, margin_km = Box(*map(max, whole[:2], reach[:2]), *map(min, whole[2:], reach[2:])), margin_km / 2
    if box != whole:
        log.warning(
            "The box around %r is %.0f km², so only the %.0f km² nearest the stations are downloaded.",
            place,
            whole.km2,
            box.km2,
        )
    return box
