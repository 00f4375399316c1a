"""What OpenStreetMap's tags allow a car or a bike to do."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Literal

Mode = Literal["car", "bike"]
MODES: tuple[Mode, Mode] = ("car", "bike")
Tags = Mapping[str, str]


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MOTORWAYS = _words("motorway motorway_link")
_STREETS = _words(
    "trunk trunk_link primary primary_link secondary secondary_link tertiary tertiary_link "
    "unclassified residential living_street road"
)
_OPEN_BY_DEFAULT = {"car": _STREETS | _MOTORWAYS, "bike": _STREETS | _words("service cycleway path track")}
# Car parks and driveways are no short cuts, so a car needs a sign to use a service road.
_OPEN_IF_SIGNED = {"car": _words("service track pedestrian"), "bike": _words("footway pedestrian bridleway busway")}
HIGHWAYS = frozenset().union(*_OPEN_BY_DEFAULT.values(), *_OPEN_IF_SIGNED.values())
"""Every `highway` value that either mode may use."""

# From the most specific key to the most general; the first that is set decides.
_ACCESS_KEYS = {"car": ("motorcar", "motor_vehicle", "vehicle", "access"), "bike": ("bicycle", "vehicle", "access")}
_ONEWAY_KEYS = {
    "car": ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"),
    "bike": ("oneway:bicycle", "oneway:vehicle", "oneway"),
}
_CYCLEWAY_KEYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
_YES = _words("yes designated permissive destination customers official discouraged unknown public")
_BLOCKING = {
    "car": _words(
        "bollard block cycle_barrier chain jersey_barrier planter stile kissing_gate turnstile bus_trap "
        "sump_buster motorcycle_barrier wall fence debris"
    ),
    "bike": _words("stile turnstile full-height_turnstile wall fence"),
}
TAG_KEYS = frozenset(
    {"highway", "name", "junction", "area", "motorroad", "barrier", *_CYCLEWAY_KEYS}
    | {f"{key}:oneway" for key in _CYCLEWAY_KEYS}
    | {key + side for keys in _ACCESS_KEYS.values() for key in keys for side in ("", ":forward", ":backward")}
    | {key for keys in _ONEWAY_KEYS.values() for key in keys}
)
"""Every key that this module reads."""


def _signed(tags: Tags, keys: tuple[str, ...], side: str = "") -> bool | None:
    """Tell whether the access tags say yes or no; None if they are silent."""
    for key in keys:
        if value := tags.get(key + side) or tags.get(key):
            return any(part.strip() in _YES for part in value.split(";"))
    return None


def _open(tags: Tags, mode: Mode, side: str) -> bool:
    highway, keys = tags.get("highway"), _ACCESS_KEYS[mode]
    if highway in _OPEN_IF_SIGNED[mode] or (mode == "bike" and tags.get("motorroad") == "yes"):
        # A general `access=yes` on a footway speaks of those who may use a footway.
        return highway not in _MOTORWAYS and bool(_signed(tags, keys[:-1], side))
    if highway not in _OPEN_BY_DEFAULT[mode]:
        return False
    return _signed(tags, keys, side) is not False


def _oneway(tags: Tags, mode: Mode) -> str:
    value = next((tags[key] for key in _ONEWAY_KEYS[mode] if key in tags), None)
    if value is None:
        implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") in _MOTORWAYS
        value = "yes" if implied else "no"
    value = {"true": "yes", "1": "yes", "reverse": "-1"}.get(value, value)
    if mode == "bike" and "oneway:bicycle" not in tags:
        against = ("no", "yes" if value == "-1" else "-1")
        if any(
            tags.get(key, "").startswith("opposite") or tags.get(f"{key}:oneway") in against for key in _CYCLEWAY_KEYS
        ):
            return "no"
    return value


def directions(tags: Tags, mode: Mode) -> tuple[bool, bool]:
    """Tell whether a way may be used along its nodes, and against them."""
    return _directions(tuple(item for item in tags.items() if item[0] != "name"), mode)


@lru_cache(maxsize=4096)
def _directions(items: tuple[tuple[str, str], ...], mode: Mode) -> tuple[bool, bool]:
    tags = dict(items)
    oneway = _oneway(tags, mode)
    if tags.get("area") == "yes" or oneway == "reversible":
        return False, False
    return oneway != "-1" and _open(tags, mode, ":forward"), oneway != "yes" and _open(tags, mode, ":backward")


def blocks(tags: Tags, mode: Mode) -> bool:
    """Tell whether a barrier node stops this mode."""
    signed = _signed(tags, _ACCESS_KEYS[mode])
    if tags.get("barrier") in _BLOCKING[mode]:
        return signed is False or not _signed(tags, _ACCESS_KEYS[mode][:-1])
    # A bike can be pushed past a `dismount`.
    return signed is False and not (mode == "bike" and tags.get("bicycle") == "dismount")
