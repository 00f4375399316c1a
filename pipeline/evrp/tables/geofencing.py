"""Where a GBFS feed lets a trip end."""

import datetime as dt
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import AliasChoices, Field

from evrp.common.errors import InputError
from evrp.tables.gbfs_schema import Part, entries


class _Rule(Part):
    types: list[str] | None = Field(default=None, validation_alias=AliasChoices("vehicle_type_ids", "vehicle_type_id"))
    may_end: bool = Field(validation_alias=AliasChoices("ride_end_allowed", "ride_allowed"))
    station_parking: bool = False


class _Properties(Part):
    start: dt.datetime | None = None
    end: dt.datetime | None = None
    rules: list[_Rule] = Field(default_factory=list)


class _Zone(Part):
    geometry: dict[str, Any]
    properties: _Properties = _Properties()


class Geofence(NamedTuple):
    """Areas in order of precedence, each with whether a car may be left in it, and the rule for everywhere else."""

    areas: Sequence[tuple[Any, bool]] = ()
    elsewhere: bool = True

    def __call__(self, lat: NDArray[np.float64], lon: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Tell at which places, away from stations, a car may be left."""
        import shapely  # Slow to import, and most feeds have no zones.

        allowed = np.full(np.shape(lat), self.elsewhere)
        for area, may_end in reversed(self.areas):
            allowed[shapely.intersects_xy(area, lon, lat)] = may_end
        return allowed


def read_geofence(source: str, document: Any, kinds: Collection[str], now: dt.datetime | None) -> Geofence:
    """Read the zones that hold `now` for these vehicle types."""
    import shapely

    try:
        data = document["data"]
        zones = entries(source, {"data": data["geofencing_zones"]}, "features", _Zone)
        everywhere = (
            _may_end(entries(source, document, "global_rules", _Rule), kinds) if data.get("global_rules") else None
        )
        rules = [(zone, _may_end(zone.properties.rules, kinds)) for zone in zones if _holds(zone.properties, now)]
        areas = [(shapely.geometry.shape(zone.geometry), rule) for zone, rule in rules if rule is not None]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{source}: has no readable data.geofencing_zones ({error})") from None
    # Before version 3, a feed draws its business area as a zone that allows trips, and is silent on the rest.
    return Geofence(areas, not any(rule for _, rule in areas) if everywhere is None else everywhere)


def _may_end(rules: Sequence[_Rule], kinds: Collection[str]) -> bool | None:
    ours = (rule for rule in rules if not rule.types or not set(rule.types).isdisjoint(kinds))
    return next((rule.may_end and not rule.station_parking for rule in ours), None)


def _holds(zone: _Properties, now: dt.datetime | None) -> bool:
    start, end = (time.timestamp() if time else None for time in (zone.start, zone.end))
    return now is None or (start or -np.inf) <= now.timestamp() < (end or np.inf)
