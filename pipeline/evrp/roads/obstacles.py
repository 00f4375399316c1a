"""What physically stops a car or a bike, whatever the signs allow."""

import re

from evrp.roads.conditions import Tags

_CAR = {"maxwidth": 1.8, "maxheight": 1.6, "maxlength": 3.5, "maxweight": 1.3}
"""A small car, in metres and tonnes. A lower limit stops it."""
_LIMITS = {key + part: least for key, least in _CAR.items() for part in ("", ":physical")}
_WIDTH_KEYS = ("width", "opening")
_UNITS = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres", "t", "ton", "tons", "tonne", "tonnes"), 1.0),
    **dict.fromkeys(("'", "\N{PRIME}", "\N{RIGHT SINGLE QUOTATION MARK}", "ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(('"', "''", "\N{DOUBLE PRIME}", "\N{RIGHT DOUBLE QUOTATION MARK}", "in", "inch", "inches"), 0.0254),
    "cm": 0.01,
    "mm": 0.001,
    "kg": 0.001,
    "st": 0.907,
    "lb": 0.000454,
    "lbs": 0.000454,
}
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?|\.\d+)([^\d.,]*)")

_OPENS = frozenset(
    {"gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "hampshire_gate", "bump_gate", "spikes"}
    | {"cattle_grid", "toll_booth", "border_control", "checkpoint", "sally_port", "entrance", "arch", "coupure"}
    | {"height_restrictor", "kerb", "no", "none", "door", "roller_shutter", "gatehouse"}
)
"""The barriers that a car passes. Any other stops it, also one whose kind is unknown."""
_REMOVABLE = frozenset({"chain", "rope", "bar", "barrier_board", "yes"})
_STOPS_BIKES = frozenset(
    {"stile", "turnstile", "full-height_turnstile", "wall", "fence", "hedge", "retaining_wall", "city_wall", "ditch"}
)

LIMIT_KEYS = frozenset(_LIMITS)
OBSTACLE_KEYS = frozenset(
    {*_LIMITS, *_WIDTH_KEYS, *(f"{key}:{side}" for key in _CAR for side in ("forward", "backward"))}
    | {"barrier", "bollard", "kerb", "impassable", "status", "smoothness", "4wd_only", "abandoned", "disused"}
)
"""Every key that this module reads."""


def amount(text: str) -> float | None:
    """Read a length in metres or a weight in tonnes, such as `2,1 m` or `6'6"`. None if it is neither, or zero."""
    text = re.sub(r"(?<=\d),(?=\d{3}(?!\d))|\s", "", text.lower().partition(";")[0])
    parts = _AMOUNT.findall(text)
    if "".join(map("".join, parts)) != text or any(unit not in _UNITS for _, unit in parts):
        return None
    # A bare number after feet is inches.
    scales = [_UNITS[unit or "in" * bool(place)] for place, (_, unit) in enumerate(parts)]
    return sum(float(n.replace(",", ".")) * scale for (n, _), scale in zip(parts, scales, strict=True)) or None


def is_too_small(tags: Tags, side: str = "") -> bool:
    """Tell whether a way or a node is too narrow, low or weak for a car. `side` is `:forward` or `:backward`."""
    limits = _LIMITS | {key + side: least for key, least in _CAR.items()} | dict.fromkeys(_WIDTH_KEYS, _CAR["maxwidth"])
    return any((amount(tags[key]) or limits[key]) < limits[key] for key in limits.keys() & tags.keys())


def is_impassable(tags: Tags) -> bool:
    """Tell whether nobody gets along a way."""
    return tags.get("impassable") == "yes" or tags.get("status") == "impassable"


def stops_wheels(tags: Tags) -> bool:
    """Tell whether one gets along a way on foot at most."""
    return is_impassable(tags) or tags.get("smoothness") == "impassable"


def is_rough(tags: Tags) -> bool:
    """Tell whether a way is in such a state that a car takes it only if it must."""
    return tags.get("smoothness") in ("horrible", "very_horrible") or any(
        tags.get(key) == "yes" for key in ("4wd_only", "abandoned", "disused")
    )


def stops_cars(node: Tags) -> bool:
    """Tell whether a node's barrier stands in a car's way."""
    kinds = {kind.strip() for kind in node.get("barrier", "no").split(";")}
    if kinds == {"bollard"}:
        return node.get("bollard") != "rising"
    # A kerb at a crossing is meant for those who cross.
    return not kinds <= _OPENS or (kinds == {"kerb"} and node.get("kerb") == "raised" and "highway" not in node)


def stops_bikes(node: Tags) -> bool:
    """Tell whether a node's barrier stands in the way of a bike, even one that is pushed."""
    return node.get("barrier") in _STOPS_BIKES


def is_removable(node: Tags) -> bool:
    """Tell whether those who may pass a barrier can move it aside."""
    return node.get("barrier") in _REMOVABLE or node.get("bollard") in ("removable", "foldable")
