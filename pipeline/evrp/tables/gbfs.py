"""A fleet snapshot from saved GBFS 2.3 or 3.0 files."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import AliasChoices, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError
from pyproj import Geod

from evrp.demand.options import DemandOptions
from evrp.errors import InputError
from evrp.files import StrPath
from evrp.model.fleet import Car
from evrp.model.settings import as_input_error
from evrp.model.station import Station, parking_stations
from evrp.tables.decoding import read_json
from evrp.tables.table import name_key, tidy

log = logging.getLogger(__name__)


class Snapshot(NamedTuple):
    """The cars that can be moved, and the parking places of the stations whose feed gives them."""

    cars: list[Car]
    capacity: dict[str, int]


class _Located(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False)

    station_id: str | None = None
    lat: float | None = Field(default=None, ge=-90, le=90)
    lon: float | None = Field(default=None, ge=-180, le=180)


class _FeedStation(_Located):
    name: str | list[dict[str, str]] = ""
    capacity: int | None = Field(default=None, ge=0)


class _Vehicle(_Located):
    id: str = Field(validation_alias=AliasChoices("vehicle_id", "bike_id"))
    vehicle_type_id: str | None = None
    is_reserved: bool = False
    is_disabled: bool = False
    current_fuel_percent: float | None = Field(default=None, ge=0, le=1)
    current_range_meters: float | None = Field(default=None, ge=0)


class _VehicleType(BaseModel):
    model_config = _Located.model_config

    vehicle_type_id: str
    form_factor: str
    propulsion_type: str
    max_range_meters: float | None = None


def _feed(path: Path, key: str, model: Any) -> list[Any]:
    try:
        items: list[Any] = TypeAdapter(list[model]).validate_python(read_json(path)["data"][key])
    except (KeyError, TypeError):
        raise InputError(f"{path}: has no data.{key}, so it is no GBFS 2.3 or 3.0 file") from None
    except ValidationError as error:
        raise as_input_error(error, f"{path}, data.{key}") from None
    return items


def read_gbfs(folder: StrPath, stations: Sequence[Station], *, options: DemandOptions | None = None) -> Snapshot:
    """Read the electric vehicles that stand free at or near our stations. Each one left out is reported."""
    options, folder = options or DemandOptions(), Path(folder)
    status, key = folder / "vehicle_status.json", "vehicles"
    if not status.exists():
        status, key = folder / "free_bike_status.json", "bikes"
    if not status.exists():
        raise InputError(f"{folder}: has neither vehicle_status.json (GBFS 3) nor free_bike_status.json (GBFS 2)")
    types = {kind.vehicle_type_id: kind for kind in _feed(folder / "vehicle_types.json", "vehicle_types", _VehicleType)}
    information = folder / "station_information.json"
    listed = _feed(information, "stations", _FeedStation) if information.exists() else []
    finder = _Finder(stations, options.station_radius_m)
    named = {place.station_id: finder.by_name(place) for place in listed}
    ours = {place.station_id: named[place.station_id] or finder.nearest(place) for place in listed}
    cars: dict[str, Car] = {}
    left_out = defaultdict(list)
    for vehicle in _feed(status, key, _Vehicle):
        kind = types.get(vehicle.vehicle_type_id)
        station = ours.get(vehicle.station_id) or finder.by_name(vehicle) or finder.nearest(vehicle)
        charge_pct = _charge_pct(vehicle, kind)
        if tidy(vehicle.id) in cars:
            raise InputError(f"{status}: the vehicle {vehicle.id!r} is listed twice")
        if cause := _unusable(vehicle, kind, options):
            left_out[cause].append(vehicle.id)
        elif station is None or charge_pct is None:
            left_out[
                "with no charge given" if station else f"not within {options.station_radius_m:g} m of a station"
            ].append(vehicle.id)
        else:
            cars[tidy(vehicle.id)] = Car(tidy(vehicle.id), station, charge_pct)
    notes = [
        f"{status}: left out {len(ids)} {cause}: {', '.join(ids[:5])}{', ...' * (len(ids) > 5)}"
        for cause, ids in left_out.items()
    ]
    if not cars:
        raise InputError([*notes, f"{status}: has no vehicle that can be moved"])
    for note in notes:
        log.warning("%s", note)
    capacity: dict[str, int] = {}
    for place in listed:
        if (station := ours[place.station_id]) and place.capacity is not None:
            capacity[station] = capacity.get(station, 0) + place.capacity
    return Snapshot(list(cars.values()), capacity)


def _unusable(vehicle: _Vehicle, kind: _VehicleType | None, options: DemandOptions) -> str | None:
    if kind is None:
        return "of a type that vehicle_types.json lacks"
    if kind.form_factor not in options.form_factors:
        return f"of the form {kind.form_factor}, which is not in form_factors"
    if not kind.propulsion_type.startswith("electric"):
        return "not electric"
    return "disabled" if vehicle.is_disabled else "reserved" if vehicle.is_reserved else None


def _charge_pct(vehicle: _Vehicle, kind: _VehicleType | None) -> float | None:
    if vehicle.current_fuel_percent is not None:
        return round(vehicle.current_fuel_percent * 100, 2)
    if vehicle.current_range_meters is None or kind is None or not kind.max_range_meters:
        return None
    return round(min(1, vehicle.current_range_meters / kind.max_range_meters) * 100, 2)


class _Finder:
    """Finds which of our stations a feed means."""

    def __init__(self, stations: Sequence[Station], radius_m: float) -> None:
        self._names = {name_key(station.name): station.name for station in stations}
        self._stations, self._radius_m = parking_stations(stations), radius_m
        self._places = np.array([(station.lon, station.lat) for station in self._stations]).T

    def by_name(self, place: _Located) -> str | None:
        name = place.name if isinstance(place, _FeedStation) else ""
        texts = [
            place.station_id or "",
            *([name] if isinstance(name, str) else [entry.get("text", "") for entry in name]),
        ]
        return next((self._names[key] for key in map(name_key, texts) if key in self._names), None)

    def nearest(self, place: _Located) -> str | None:
        if place.lat is None or place.lon is None:
            return None
        here = np.broadcast_to([[place.lon], [place.lat]], self._places.shape)
        metres = Geod(ellps="WGS84").inv(*here, *self._places)[2]
        return self._stations[metres.argmin()].name if metres.min() <= self._radius_m else None
