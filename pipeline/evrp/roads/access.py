"""What OpenStreetMap's tags allow a car or a bike to do."""

import enum
from collections.abc import Mapping, Sequence
from typing import Literal

from evrp.roads.conditions import Hours, values_at_work

Mode = Literal["car", "bike"]
MODES: tuple[Mode, Mode] = ("car", "bike")
Tags = Mapping[str, str]


class Access(enum.IntEnum):
    """How a way may be used, from the freest to not at all."""

    OPEN = 0
    PUSHED = 1
    LOCAL = 2
    """A route may begin or end on it, and does not pass through."""
    PERMIT = 3
    """The same, with leave from somebody."""
    CLOSED = 4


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
    **dict.fromkeys(_words("yes designated permissive official discouraged unknown public"), Access.OPEN),
    **dict.fromkeys(_words("destination customers customer"), Access.LOCAL),
    **dict.fromkeys(_words("permit private residents delivery license"), Access.PERMIT),
}
_BLOCKING = {
    "car": _words(
        "bollard block cycle_barrier chain jersey_barrier planter stile kissing_gate turnstile full-height_turnstile "
        "bus_trap sump_buster motorcycle_barrier wall fence debris"
    ),
    "bike": _words("stile turnstile full-height_turnstile wall fence"),
}
_SIDED = {key + side for keys in _ACCESS_KEYS.values() for key in keys for side in ("", ":forward", ":backward")}
TAG_KEYS = frozenset(
    _words("highway name junction area motorroad barrier locked tunnel bridge layer service")
    | {key + part for key in _CYCLEWAY_KEYS for part in ("", ":oneway")}
    | {key + part for key in _SIDED.union(*_ONEWAY_KEYS.values()) for part in ("", ":conditional")}
)
"""Every key that this module reads."""


def _level(value: str) -> Access:
    return min(_VALUES.get(part.strip(), Access.CLOSED) for part in value.split(";"))


def _signed(tags: Tags, keys: tuple[str, ...], hours: Hours, side: str = "") -> Access | None:
    """Give what the access tags say for all of the working hours; None if they are silent."""
    at_times = Access.OPEN
    for key in (key + part for key in keys for part in dict.fromkeys((side, ""))):
        for value, throughout in (
            values_at_work(tags[f"{key}:conditional"], hours) if f"{key}:conditional" in tags else ()
        ):
            # A zone that is closed by the hour has stations all the same, whose cars have leave to be there.
            level = min(_level(value), Access.PERMIT)
            if throughout:
                return max(level, at_times)
            at_times = max(at_times, level)
        if tags.get(key):
            return max(_level(tags[key]), at_times)
    return at_times or None


def _by_car(tags: Tags, hours: Hours, side: str) -> Access:
    highway, keys = tags["highway"], _ACCESS_KEYS["car"]
    signed = _signed(tags, keys, hours, side)
    if highway in STREETS or highway in _MOTORWAYS:
        return signed or Access.OPEN
    for_cars = _signed(tags, keys[:-1], hours, side)
    if highway == "service" and tags.get("service") != "emergency_access":
        return max(signed or Access.OPEN, Access.LOCAL)
    if highway == "track":
        return Access.OPEN if for_cars == Access.OPEN else max(signed or Access.OPEN, Access.LOCAL)
    # A general `access=yes` on a footway speaks of those who may use a footway.
    return for_cars if highway == "pedestrian" and for_cars is not None else Access.CLOSED


def _by_bike(tags: Tags, hours: Hours, side: str, *, with_the_flow: bool) -> Access:
    highway, keys = tags["highway"], _ACCESS_KEYS["bike"]
    if highway in _MOTORWAYS:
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
    if with_the_flow and highway != "steps" and riding <= Access.LOCAL:
        return Access.OPEN
    if walking <= Access.LOCAL:
        return Access.PUSHED
    return min(walking, riding if with_the_flow else Access.CLOSED)


def _flows(tags: Tags, mode: Mode, hours: Hours) -> tuple[bool, bool]:
    """Tell whether traffic may go along a way's nodes, and against them, throughout the working hours."""
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] in _MOTORWAYS
    values = set()
    for key in _ONEWAY_KEYS[mode]:
        at_times = list(values_at_work(tags[f"{key}:conditional"], hours)) if f"{key}:conditional" in tags else []
        values |= {value for value, _ in at_times}
        if any(throughout for _, throughout in at_times):
            break
        if key in tags:
            values.add(tags[key])
            break
    else:
        values.add("yes" if implied else "no")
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


def passage(tags: Tags, mode: Mode, hours: Hours) -> Access:
    """Tell how a barrier node lets this mode through."""
    keys = _ACCESS_KEYS[mode]
    signed, own = _signed(tags, keys, hours), _signed(tags, keys[:-1], hours)
    if tags.get("locked") == "yes" or (tags.get("barrier") in _BLOCKING[mode] and own in (None, Access.CLOSED)):
        return Access.CLOSED
    if mode == "car":
        return signed or Access.OPEN
    walking = Access.OPEN if tags.get("bicycle") == "dismount" else _signed(tags, _ACCESS_KEYS["foot"], hours)
    best = min(signed or Access.OPEN, walking or Access.OPEN)
    return Access.OPEN if best <= Access.LOCAL else best
