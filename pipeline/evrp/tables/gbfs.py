"""Saved GBFS 2.3 and 3.0 files: a feed's stations, and its fleet."""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from evrp.common.errors import InputError
from evrp.common.files import StrPath
from evrp.model.fleet import Car
from evrp.model.nearby import Nearby
from evrp.model.settings import as_input_error
from evrp.model.station import Station, parking_stations
from evrp.tables.decoding import read_json
from evrp.tables.names import id_key, ids_of, name_key, sites_of, tidy

log = logging.getLogger(__name__)

_SAME_PLACE_M = 1000
"""An id or a name is believed up to this far from where its coordinates say."""


class Feed(NamedTuple):
    """The cars that stand at our stations, those stations' spaces for cars, and when cars are next booked."""

    cars: list[Car]
    capacity: dict[str, int]
    booked: dict[str, dt.datetime]
    updated: dt.datetime | None


class _Part(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False)


class _Located(_Part):
    station_id: str | None = None
    lat: float | None = Field(default=None, ge=-90, le=90)
    lon: float | None = Field(default=None, ge=-180, le=180)


class _Spaces(_Part):
    vehicle_type_ids: list[str] = Field(validation_alias=AliasChoices("vehicle_type_ids", "vehicle_type_id"))
    count: int = Field(ge=0)


class FeedStation(_Located):
    """A station as a feed lists it."""

    name: str | list[dict[str, str]] = ""
    capacity: int | None = Field(default=None, ge=0)
    docks: list[_Spaces] | dict[str, int] | None = Field(
        default=None, validation_alias=AliasChoices("vehicle_docks_capacity", "vehicle_type_capacity")
    )
    area: list[_Spaces] | dict[str, int] | None = Field(
        default=None, validation_alias=AliasChoices("vehicle_types_capacity", "vehicle_capacity")
    )

    @property
    def names(self) -> list[str]:
        """The name in each language."""
        return [self.name] if isinstance(self.name, str) else [entry.get("text", "") for entry in self.name]

    def spaces(self, kinds: Collection[str] | None) -> int | None:
        """Count the spaces for these vehicle types. The plain `capacity` counts all docks, so it comes last."""
        if kinds is None or not (self.docks or self.area):
            return self.capacity
        return max(
            sum(count for kind, count in listed.items() if kind in kinds)
            if isinstance(listed, dict)
            else sum(entry.count for entry in listed if not set(entry.vehicle_type_ids).isdisjoint(kinds))
            for listed in (self.docks or [], self.area or [])
        )


class _Vehicle(_Located):
    id: str = Field(validation_alias=AliasChoices("vehicle_id", "bike_id"))
    vehicle_type_id: str | None = None
    is_reserved: bool = False
    is_disabled: bool = False
    current_fuel_percent: float | None = Field(default=None, ge=0, le=1)
    current_range_meters: float | None = Field(default=None, ge=0)
    available_until: dt.datetime | None = None


class _VehicleType(_Part):
    vehicle_type_id: str
    form_factor: str
    propulsion_type: str
    max_range_meters: float | None = None


def _listed(path: Path, content: Any, key: str, model: Any) -> list[Any]:
    try:
        items: list[Any] = TypeAdapter(list[model]).validate_python(content["data"][key])
    except (KeyError, TypeError):
        raise InputError(f"{path}: has no data.{key}, so it is no GBFS 2.3 or 3.0 file") from None
    except ValidationError as error:
        raise as_input_error(error, f"{path}, data.{key}") from None
    return items


def _types(folder: Path, encoding: str | None) -> dict[str, _VehicleType]:
    path = folder / "vehicle_types.json"
    return {
        kind.vehicle_type_id: kind
        for kind in _listed(path, read_json(path, encoding=encoding), "vehicle_types", _VehicleType)
    }


def feed_stations(path: Path, content: Any) -> list[FeedStation]:
    """List a feed's stations. Of one that is listed twice, the first entry counts."""
    found: dict[str, FeedStation] = {}
    twice = []
    for number, station in enumerate(_listed(path, content, "stations", FeedStation)):
        if found.setdefault(station.station_id or f"#{number}", station) is not station:
            twice.append(str(station.station_id))
    if twice:
        log.warning("%s: %d stations are listed twice, and count once: %s", path, len(twice), _some(twice))
    return list(found.values())


def car_types(folder: Path, form_factors: Collection[str] = ("car",), encoding: str | None = None) -> set[str] | None:
    """Give the ids of the vehicle types of these forms, if the feed lists its types."""
    if not (folder / "vehicle_types.json").exists():
        return None
    return {name for name, kind in _types(folder, encoding).items() if name_key(kind.form_factor) in form_factors}


def read_gbfs(
    folder: StrPath,
    stations: Sequence[Station],
    *,
    form_factors: Collection[str] = ("car",),
    radius_m: float = 300,
    encoding: str | None = None,
) -> Feed:
    """Read the electric vehicles that stand free at or near our stations. Each one left out is reported."""
    folder = Path(folder)
    status, key = folder / "vehicle_status.json", "vehicles"
    if not status.exists():
        status, key = folder / "free_bike_status.json", "bikes"
    if not status.exists():
        raise InputError(f"{folder}: has neither vehicle_status.json (GBFS 3) nor free_bike_status.json (GBFS 2)")
    types, information = _types(folder, encoding), folder / "station_information.json"
    listed = feed_stations(information, read_json(information, encoding=encoding)) if information.exists() else []
    finder, content = _Finder(stations, radius_m), read_json(status, encoding=encoding)
    ours = {place.station_id: finder.find(place, place.names) for place in listed}
    cars: dict[str, Car] = {}
    booked: dict[Any, Any] = {}
    left_out = defaultdict(list)
    for vehicle in _listed(status, content, key, _Vehicle):
        name, kind = tidy(vehicle.id), types.get(vehicle.vehicle_type_id)
        station = ours.get(vehicle.station_id) or finder.find(vehicle, by_id=vehicle.station_id not in ours)
        charge_pct = _charge_pct(vehicle, kind)
        if name in cars:
            raise InputError(f"{status}: the vehicle {vehicle.id!r} is listed twice")
        if cause := _unusable(vehicle, kind, form_factors):
            left_out[cause].append(vehicle.id)
        elif station is None or charge_pct is None:
            left_out["with no charge given" if station else f"not within {radius_m:g} m of a station"].append(
                vehicle.id
            )
        else:
            cars[name] = Car(name, station, charge_pct)
            booked |= {name: vehicle.available_until} if vehicle.available_until else {}
    notes = [f"{status}: left out {len(ids)} {cause}: {_some(ids)}" for cause, ids in left_out.items()]
    if not cars:
        raise InputError([*notes, f"{status}: has no vehicle that can be moved"])
    for note in notes:
        log.warning("%s", note)
    kinds = {name for name, kind in types.items() if name_key(kind.form_factor) in form_factors}
    return Feed(list(cars.values()), _capacity(listed, ours, kinds), booked, _updated(content))


def _capacity(
    listed: Sequence[FeedStation], ours: Mapping[str | None, str | None], kinds: Collection[str]
) -> dict[str, int]:
    capacity: dict[str, int] = {}
    for place in listed:
        # A rack that takes no car says nothing of the station beside it.
        if (station := ours[place.station_id]) and (spaces := place.spaces(kinds)):
            capacity[station] = capacity.get(station, 0) + spaces
    return capacity


def _updated(content: Any) -> dt.datetime | None:
    try:
        return TypeAdapter(dt.datetime).validate_python(content.get("last_updated"))
    except ValidationError:
        return None


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + ", ..." * (len(names) > 5)


def _unusable(vehicle: _Vehicle, kind: _VehicleType | None, form_factors: Collection[str]) -> str | None:
    if kind is None:
        return "of a type that vehicle_types.json lacks"
    if name_key(kind.form_factor) not in form_factors:
        return f"of the form {kind.form_factor}, which is not in form_factors"
    if not name_key(kind.propulsion_type).startswith("electric"):
        return "not electric"
    return "disabled" if vehicle.is_disabled else "reserved" if vehicle.is_reserved else None


def _charge_pct(vehicle: _Vehicle, kind: _VehicleType | None) -> float | None:
    if vehicle.current_fuel_percent is not None:
        return round(vehicle.current_fuel_percent * 100, 2)
    if vehicle.current_range_meters is None or kind is None or not kind.max_range_meters:
        return None
    return round(min(1, vehicle.current_range_meters / kind.max_range_meters) * 100, 2)


class _Finder:
    """Finds which of our stations a feed means: by id, then by name, unless the coordinates say otherwise."""

    def __init__(self, stations: Sequence[Station], radius_m: float) -> None:
        self._ids, self._names = (
            ids_of(sites_of(stations)),
            {name_key(station.name): station.name for station in stations},
        )
        self._number = {station.name: number for number, station in enumerate(stations)}
        self._all, self._parking, self._radius_m = Nearby(stations), Nearby(parking_stations(stations)), radius_m

    def find(self, place: _Located, names: Sequence[str] = (), *, by_id: bool = True) -> str | None:
        given = (place.station_id or "") if by_id else ""
        called = [self._ids.get(id_key(given)), *(self._names.get(name_key(text)) for text in (given, *names))]
        # Feeds write 0, 0 for a place that they do not know.
        if place.lat is None or place.lon is None or not (place.lat or place.lon):
            return next(filter(None, called), None)
        nearest, nearest_m = self._parking.nearest(place.lat, place.lon)
        believed_m = self._radius_m if nearest_m <= self._radius_m else max(self._radius_m, _SAME_PLACE_M)
        metres = self._all.metres(place.lat, place.lon)
        near_enough = (name for name in called if name and metres[self._number[name]] <= believed_m)
        return next(near_enough, nearest if nearest_m <= self._radius_m else None)
