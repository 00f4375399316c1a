"""What OpenStreetMap's tags allow a car or a bike to do."""

import enum
from collections.abc import Sequence
from typing import Literal

from evrp.roads import obstacles
from evrp.roads.conditions import Hours, Tags, values_at_work

Mode = Literal["car", "bike"]
MODES: tuple[Mode, Mode] = ("car", "bike")


class Access(enum.IntEnum):
    """How a way may be used, from the freest to not at all."""

    OPEN = 0
    PUSHED = 1
    LOCAL = 2
    """A route may begin or end on it, and does not pass through."""
    PERMIT = 3
    """The same, with leave from somebody."""
    PRIVATE = 4
    """The same, on somebody's own ground."""
    CLOSED = 5


class Local(enum.IntFlag):
    """Why a way is not for through traffic.

    On its way out a route may only shed these, and on its way in only gain them. So a car may leave a track by a
    drive, but does not go from a drive onto a track to cut a corner.
    """

    NO_THROUGH = 1
    SERVICE = 2
    """Alone, it marks a public service road, which a route may pass through to save a long way round."""
    PERMIT = 4
    PRIVATE = 8
    TRACK = 16


LOCAL_BY_ACCESS = {
    Access.LOCAL: Local.NO_THROUGH,
    Access.PERMIT: Local.NO_THROUGH | Local.PERMIT,
    Access.PRIVATE: Local.NO_THROUGH | Local.SERVICE | Local.PERMIT | Local.PRIVATE,
}


class Entry(enum.IntEnum):
    """Whether a site beside a way can join it."""

    FREE = 0
    RELUCTANT = 1
    """A bridge, or the tunnel of a car park: only if the site is clearly nearer to it than to any other way."""
    NONE = 2


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MOTORWAYS = _words("motorway motorway_link")
STREETS = _words(
    "trunk trunk_link primary primary_link secondary secondary_link tertiary tertiary_link "
    "unclassified residential living_street road"
)
_RIDDEN = STREETS | _words("service cycleway path track")
_WALKED = _words("footway pedestrian bridleway steps")
HIGHWAYS = _MOTORWAYS | _RIDDEN | _WALKED | {"busway"}
"""Every `highway` value that either mode may use."""

# From the most specific key to the most general; the first that is set decides.
_ACCESS_KEYS = {
    "car": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "bike": ("bicycle", "vehicle", "access"),
    "foot": ("foot", "access"),
}
_ONEWAY_KEYS = {
    "car": ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"),
    "bike": ("oneway:bicycle", "oneway:vehicle", "oneway"),
}
_CYCLEWAY_KEYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
_VALUES = {
    **dict.fromkeys(_words("yes designated permissive official discouraged unknown public allowed"), Access.OPEN),
    **dict.fromkeys(_words("destination customers customer"), Access.LOCAL),
    **dict.fromkeys(_words("permit residents delivery license restricted"), Access.PERMIT),
    "private": Access.PRIVATE,
}
_TURNING_PLACES = _words("turning_circle turning_loop mini_roundabout")
_OF_SOMETHING_ELSE = _words("highway railway amenity entrance traffic_sign")
"""On a node with one of these keys and no barrier, access tags are about a crossing, a car park or a door."""
_SIDED = {key + side for keys in _ACCESS_KEYS.values() for key in keys for side in ("", ":forward", ":backward")}
TAG_KEYS = frozenset(
    _words("highway name junction area motorroad locked tunnel bridge layer service")
    | obstacles.OBSTACLE_KEYS
    | {key + part for key in _CYCLEWAY_KEYS for part in ("", ":oneway")}
    | {key + part for key in _SIDED.union(*_ONEWAY_KEYS.values()) for part in ("", ":conditional")}
)
"""Every key that decides who may use a way or pass a node."""
NODE_KEYS = frozenset({"barrier", "highway", *obstacles.LIMIT_KEYS, *_ACCESS_KEYS["car"]})
"""A node that has none of these keys does not matter."""


def matters(node: Tags) -> bool:
    """Tell whether a node may stop somebody, or is a place to turn round."""
    return (
        "barrier" in node
        or is_turning_place(node)
        or not obstacles.LIMIT_KEYS.isdisjoint(node)
        or (_OF_SOMETHING_ELSE.isdisjoint(node) and any(key in node for key in _ACCESS_KEYS["car"]))
    )


def is_turning_place(node: Tags) -> bool:
    """Tell whether a node is built for cars to turn round at."""
    return node.get("highway") in _TURNING_PLACES


def _level(value: str) -> Access:
    return min(_VALUES.get(part.strip(), Access.CLOSED) for part in value.split(";"))


def _signed(tags: Tags, keys: tuple[str, ...], hours: Hours, side: str = "") -> Access | None:
    """Give what the access tags say for all of the working hours; None if they leave it to the kind of way."""
    values = values_at_work(tags, (key + part for key in keys for part in dict.fromkeys((side, ""))), hours)
    # A zone that is closed by the hour has stations all the same, whose cars have leave to be there.
    levels = [min(_level(v.text), Access.PERMIT if v.timed else Access.CLOSED) for v in values if v]
    worst = max(levels, default=Access.OPEN)
    return None if worst == Access.OPEN and None in values else worst


def _by_car(tags: Tags, hours: Hours, side: str) -> Access:
    if obstacles.stops_wheels(tags) or obstacles.is_too_small(tags, side):
        return Access.CLOSED
    highway, service, keys = tags["highway"], tags.get("service"), _ACCESS_KEYS["car"]
    signed = _signed(tags, keys, hours, side) or Access.OPEN
    # A general `access=yes` on a footway speaks of those who may use a footway.
    for_cars = _signed(tags, keys[:-1], hours, side)
    if highway in STREETS or highway in _MOTORWAYS:
        return max(signed, Access.LOCAL) if obstacles.is_rough(tags) else signed
    if highway == "track" or (highway == "service" and service != "emergency_access"):
        is_through = for_cars == Access.OPEN and service in (None, "alley") and not obstacles.is_rough(tags)
        return Access.OPEN if is_through else max(signed, Access.LOCAL)
    if highway == "pedestrian" and for_cars is not None:
        return for_cars
    # On a path, `private` or `delivery` is for its keepers, and no reason to send a shared car along it.
    is_allowed = for_cars is not None and for_cars <= Access.LOCAL and highway != "steps"
    is_sure = all(tags.get(key) not in ("unknown", "discouraged") for key in keys)
    return signed if is_allowed and is_sure else Access.CLOSED


def _by_bike(tags: Tags, hours: Hours, side: str, *, with_the_flow: bool) -> Access:
    highway, keys = tags["highway"], _ACCESS_KEYS["bike"]
    if highway in _MOTORWAYS:
        return Access.OPEN if with_the_flow and _signed(tags, keys[:1], hours, side) == Access.OPEN else Access.CLOSED
    if obstacles.is_impassable(tags) and not _lets_cyclists_by(tags, hours):
        return Access.CLOSED
    fast = tags.get("motorroad") == "yes" or highway == "busway"
    by_default = highway in _RIDDEN and not fast
    riding = _signed(tags, keys if by_default else keys[:-1], hours, side)
    riding = (Access.OPEN if by_default else Access.CLOSED) if riding is None else riding
    walking = _signed(tags, _ACCESS_KEYS["foot"][: 1 if fast else 2], hours)
    walking = (
        Access.OPEN
        if tags.get("bicycle") == "dismount"
        else (Access.CLOSED if fast else Access.OPEN)
        if walking is None
        else walking
    )
    can_ride = with_the_flow and highway != "steps" and not obstacles.stops_wheels(tags)
    if can_ride and riding <= Access.LOCAL:
        return Access.OPEN
    if walking <= Access.LOCAL:
        return Access.PUSHED
    return min(walking, riding if with_the_flow else Access.CLOSED)


def _lets_cyclists_by(tags: Tags, hours: Hours) -> bool:
    """Tell whether tags expressly let a cyclist or a walker pass."""
    levels = (_signed(tags, (key,), hours) for key in ("bicycle", "foot"))
    return tags.get("bicycle") == "dismount" or any(level is not None and level <= Access.LOCAL for level in levels)


def _flows(tags: Tags, mode: Mode, hours: Hours) -> tuple[bool, bool]:
    """Tell whether traffic may go along a way's nodes, and against them, throughout the working hours."""
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] in _MOTORWAYS
    values = {v.text if v else "yes" if implied else "no" for v in values_at_work(tags, _ONEWAY_KEYS[mode], hours)}
    along, against = (
        values.isdisjoint(("-1", "reverse", "reversible")),
        values.isdisjoint(("yes", "true", "1", "reversible")),
    )
    if mode == "bike" and "oneway:bicycle" not in tags:
        other_way = ("no", "-1" if along else "yes")
        if any(
            tags.get(key, "").startswith("opposite") or tags.get(f"{key}:oneway") in other_way for key in _CYCLEWAY_KEYS
        ):
            return True, True
    return along, against


def directions(tags: Tags, mode: Mode, hours: Hours) -> tuple[Access, Access]:
    """Tell how a way may be used along its nodes, and against them."""
    flows, sides = _flows(tags, mode, hours), (":forward", ":backward")
    if mode == "bike":
        along, against = (
            _by_bike(tags, hours, side, with_the_flow=flow) for side, flow in zip(sides, flows, strict=True)
        )
    else:
        is_road = tags.get("area") != "yes" or tags["highway"] == "service"
        along, against = (
            _by_car(tags, hours, side) if flow and is_road else Access.CLOSED
            for side, flow in zip(sides, flows, strict=True)
        )
    return along, against


def most_restrictive(key: str, values: Sequence[str]) -> str:
    """Choose the value of a tag that lets a car do least, and then a bike."""
    ways = ({"highway": "road", key: value} for value in values)
    return max(ways, key=lambda tags: [directions(tags, mode, (0, 1440)) for mode in MODES])[key]


def entry(tags: Tags) -> Entry:
    """Tell whether one could enter a way from beside it."""
    highway, on_a_bridge = tags["highway"], tags.get("bridge", "no") != "no"
    below = tags.get("tunnel", "no") not in ("no", "building_passage")
    if highway in _MOTORWAYS or tags.get("motorroad") == "yes" or (below and highway != "service"):
        return Entry.NONE
    is_fast = highway.startswith("trunk") or highway.endswith("_link")
    return Entry.RELUCTANT if below or on_a_bridge or is_fast or tags.get("layer", "0").startswith("-") else Entry.FREE


def local_flags(tags: Tags, mode: Mode, hours: Hours, access: Access) -> Local:
    """Tell why a way with this access is not for through traffic, if it is not."""
    flags = LOCAL_BY_ACCESS.get(access, Local(0))
    if flags and mode == "car" and (tags["highway"] == "track" or obstacles.is_rough(tags)):
        return flags | Local.SERVICE | Local.TRACK
    if not flags or tags["highway"] != "service":
        return flags
    is_public = tags.get("service", "alley") == "alley" and _signed(tags, _ACCESS_KEYS[mode], hours) in (
        None,
        Access.OPEN,
    )
    return Local.SERVICE if is_public else flags | Local.SERVICE


def passage(node: Tags, mode: Mode, hours: Hours) -> Access:
    """Tell how a node lets this mode through."""
    keys = _ACCESS_KEYS[mode]
    signed, own, is_locked = _signed(node, keys, hours), _signed(node, keys[:-1], hours), node.get("locked") == "yes"
    if mode == "car":
        leave = signed if obstacles.is_removable(node) else own
        is_barred = obstacles.stops_cars(node) and leave is None
        if is_barred or (is_locked and own != Access.OPEN) or obstacles.is_too_small(node):
            return Access.CLOSED
        return signed or Access.OPEN
    if (is_locked and not _lets_cyclists_by(node, hours)) or (
        obstacles.stops_bikes(node) and own in (None, Access.CLOSED)
    ):
        return Access.CLOSED
    walking = Access.OPEN if node.get("bicycle") == "dismount" else _signed(node, _ACCESS_KEYS["foot"], hours)
    best = min(signed or Access.OPEN, walking or Access.OPEN)
    return Access.OPEN if best <= Access.LOCAL else best
