"""GBFS 2.3 and 3.0 feeds, saved or in memory: their stations, and their fleet."""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from evrp.common.errors import InputError
from evrp.common.files import StrPath
from evrp.config.reading import Reading
from evrp.model.calendar import known_zone
from evrp.model.fleet import Car
from evrp.model.station import Station
from evrp.tables.decoding import read_json
from evrp.tables.gbfs_schema import FeedStation, Located, StationStatus, Vehicle, VehicleType, entries, last_updated
from evrp.tables.gbfs_stations import StationFinder
from evrp.tables.geofencing import Geofence, read_geofence
from evrp.tables.names import Spellings, name_key, tidy
from evrp.tables.places import FREE_FLOATING_ADVICE
from evrp.tables.table import some

log = logging.getLogger(__name__)

DOCUMENTS = (
    "vehicle_status",
    "free_bike_status",
    "vehicle_types",
    "station_information",
    "station_status",
    "system_information",
    "geofencing_zones",
)
"""The documents that are read, by their names in `gbfs.json`."""


class Feed(NamedTuple):
    """What a feed says of the fleet and of our stations."""

    cars: list[Car]
    capacity: dict[str, int]
    """Each station's spaces for cars."""
    booked: dict[str, dt.datetime]
    """When each car is next booked."""
    updated: dt.datetime | None
    """When the fleet stood so."""
    time_zone: str | None
    not_renting: frozenset[str]
    """The stations at which no trip may begin."""
    not_returning: frozenset[str]
    """The stations at which no car may be left."""
    held: list[Car]
    """Cars that are reserved or disabled, and so only hold a space."""
    may_end: Geofence
    notes: list[str]
    """A sentence for each thing that was left out or assumed."""


def read_gbfs(
    folder: StrPath,
    stations: Sequence[Station],
    *,
    form_factors: Collection[str] = ("car",),
    radius_m: float = 300,
    encoding: str | None = None,
    free_floating: bool = False,
) -> Feed:
    """Read a folder of saved documents as `parse_gbfs` does, log its notes, and refuse a feed with no usable car."""
    paths = {name: Path(folder, f"{name}.json") for name in DOCUMENTS}
    documents = {name: read_json(path, encoding=encoding) for name, path in paths.items() if path.exists()}
    feed = parse_gbfs(
        documents,
        stations,
        source=str(folder),
        form_factors=form_factors,
        radius_m=radius_m,
        free_floating=free_floating,
    )
    if not feed.cars:
        raise InputError([*feed.notes, f"{folder}: has no vehicle that can be moved"])
    for note in feed.notes:
        log.warning("%s", note)
    return feed


def on_feeds_clock(fleet: StrPath | None, reading: Reading) -> Reading:
    """Take the time zone from a folder of saved documents, unless the settings give one."""
    path = Path(fleet or "", "system_information.json")
    if not (fleet and path.is_file()) or reading.time_zone:
        return reading
    if zone := _time_zone(str(path), read_json(path, encoding=reading.encoding), []):
        log.info("%s: times are read in its time zone, %s.", path, zone)
    return reading.model_copy(update={"time_zone": zone})


def parse_gbfs(
    documents: Mapping[str, Any],
    stations: Sequence[Station],
    *,
    source: str = "the feed",
    form_factors: Collection[str] = ("car",),
    radius_m: float = 300,
    free_floating: bool = False,
) -> Feed:
    """Find the electric vehicles that stand free, in decoded JSON documents that are keyed as in `DOCUMENTS`.

    A car must be at or near one of our stations. With `free_floating` it may be anywhere: it keeps its coordinates,
    and its station is empty unless the feed names one.
    """
    where = {name: f"{source}/{name}.json" for name in DOCUMENTS}
    status, key = ("vehicle_status", "vehicles") if "vehicle_status" in documents else ("free_bike_status", "bikes")
    if status not in documents:
        raise InputError(f"{source}: has neither vehicle_status.json (GBFS 3) nor free_bike_status.json (GBFS 2)")
    if "vehicle_types" not in documents:
        raise InputError(f"{where['vehicle_types']}: is missing, so nothing says which vehicles are electric cars")
    types, notes, listed = _types(where["vehicle_types"], documents["vehicle_types"]), list[str](), []
    if "station_information" in documents:
        listed = feed_stations(where["station_information"], documents["station_information"], notes)
    finder = StationFinder(stations, listed, radius_m)
    vehicles = entries(where[status], documents[status], key, Vehicle, notes)
    cars, held, left_out = _cars(vehicles, types, form_factors, finder, free_floating=free_floating)
    notes += [f"{where[status]}: left out {len(ids)} {cause}: {some(ids)}" for cause, ids in left_out.items()]
    if left_out.get(finder.too_far) and not free_floating:
        notes.append(f"{where[status]}: some cars stand away from the stations; {FREE_FLOATING_ADVICE}")
    states = []
    if "station_status" in documents:
        states = entries(where["station_status"], documents["station_status"], "stations", StationStatus, notes)
    if any((vehicle.current_fuel_percent or 0) > 1 for vehicle in vehicles):
        notes.append(f"{where[status]}: current_fuel_percent passes 1, so it is taken to run from 0 to 100")
    kinds, updated, fence = _of_form(types, form_factors), last_updated(documents[status]), Geofence()
    if free_floating and "geofencing_zones" in documents:
        fence = read_geofence(where["geofencing_zones"], documents["geofencing_zones"], kinds, updated)
    return Feed(
        list(cars.values()),
        finder.capacity(kinds),
        {tidy(v.id): v.available_until for v in vehicles if v.available_until and tidy(v.id) in cars},
        updated,
        _time_zone(where["system_information"], documents.get("system_information"), notes),
        finder.closed([(state, state.is_installed and state.is_renting) for state in states]),
        finder.closed([(state, state.is_installed and state.is_returning) for state in states]),
        held,
        fence,
        notes,
    )


def feed_stations(source: str, document: Any, notes: list[str]) -> list[FeedStation]:
    """List a feed's stations. One that is listed twice at one place counts once, and an id at two places is noted."""
    found: dict[str, list[FeedStation]] = defaultdict(list)
    twice = []
    for number, station in enumerate(entries(source, document, "stations", FeedStation)):
        others = found[station.station_id or f"#{number}"]
        if any(_same_place(station, other) for other in others):
            twice.append(str(station.station_id))
        else:
            others.append(station)
    if twice:
        notes.append(f"{source}: {len(twice)} stations are listed twice, and count once: {some(twice)}")
    if shared := [name for name, places in found.items() if len(places) > 1]:
        notes.append(f"{source}: {len(shared)} ids stand at two places, so coordinates decide: {some(shared)}")
    return [station for places in found.values() for station in places]


def car_types(folder: Path, form_factors: Collection[str] = ("car",), encoding: str | None = None) -> set[str] | None:
    """Give the ids of the vehicle types of these forms, if the feed lists its types."""
    path = folder / "vehicle_types.json"
    return _of_form(_types(str(path), read_json(path, encoding=encoding)), form_factors) if path.exists() else None


def _same_place(one: Located, other: Located) -> bool:
    return not (one.place and other.place) or all(
        abs(a - b) <= 5e-4 for a, b in zip(one.place, other.place, strict=True)
    )


def _types(source: str, document: Any) -> dict[str, VehicleType]:
    return {kind.vehicle_type_id: kind for kind in entries(source, document, "vehicle_types", VehicleType)}


def _of_form(types: Mapping[str, VehicleType], form_factors: Collection[str]) -> set[str]:
    return {name for name, kind in types.items() if name_key(kind.form_factor) in form_factors}


def _time_zone(source: str, document: Any, notes: list[str]) -> str | None:
    try:
        name = str(document["data"]["timezone"] or "").strip()
    except (KeyError, TypeError):
        return None
    try:
        return known_zone(name) if name else None
    except ValueError as error:
        notes.append(f"{source}: {name!r} {error}, and is not used")
    return None


def _cars(
    vehicles: Sequence[Vehicle],
    types: Mapping[str, VehicleType],
    form_factors: Collection[str],
    finder: StationFinder,
    *,
    free_floating: bool,
) -> tuple[dict[str, Car], list[Car], dict[str, list[str]]]:
    """Give the usable cars by name, those that only hold a space, and the ids of all but the usable by cause."""
    cars, held, left_out = dict[str, Car](), list[Car](), defaultdict[str, list[str]](list)
    spelled = Spellings({name: name for name in types})
    # Against the specification, some feeds count the charge from 0 to 100.
    full = 100 if any((vehicle.current_fuel_percent or 0) > 1 for vehicle in vehicles) else 1
    for vehicle in vehicles:
        name, kind = tidy(vehicle.id), types.get(spelled.find(vehicle.vehicle_type_id or "") or "")
        if vehicle.vehicle_type_id is None and len(types) == 1:
            (kind,) = types.values()
        station = finder.station_of(vehicle) if vehicle.station_id or not free_floating else None
        place = (vehicle.place or finder.place_of(vehicle)) if free_floating else None
        charge_pct = _charge_pct(vehicle, kind, full)
        if name in cars:
            left_out["that are listed twice, and count once"].append(vehicle.id)
        elif cause := _unusable(vehicle, kind, form_factors):
            left_out[cause].append(vehicle.id)
            if cause in ("disabled", "reserved") and (station or place):
                held.append(Car(name, station or "", charge_pct or 0, None, None, *(place or ())))
        elif not (station or place):
            left_out[finder.too_far if vehicle.place else "at no known place"].append(vehicle.id)
        elif charge_pct is None:
            left_out["with no charge given"].append(vehicle.id)
        else:
            cars[name] = Car(name, station or "", charge_pct, None, None, *(place or ()))
    return cars, held, left_out


def _unusable(vehicle: Vehicle, kind: VehicleType | None, form_factors: Collection[str]) -> str | None:
    if kind is None:
        return "of a type that vehicle_types.json lacks"
    if name_key(kind.form_factor) not in form_factors:
        return f"of the form {kind.form_factor}, which is not in form_factors"
    if not name_key(kind.propulsion_type).startswith("electric"):
        return "not electric"
    return "disabled" if vehicle.is_disabled else "reserved" if vehicle.is_reserved else None


def _charge_pct(vehicle: Vehicle, kind: VehicleType | None, full: int) -> float | None:
    has_range = vehicle.current_range_meters and kind and kind.max_range_meters
    # A feed that does not know the charge may write 0 beside the range.
    if vehicle.current_fuel_percent is not None and (vehicle.current_fuel_percent or not has_range):
        return round(vehicle.current_fuel_percent * 100 / full, 2)
    if vehicle.current_range_meters is None or kind is None or not kind.max_range_meters:
        return None
    return round(min(1, vehicle.current_range_meters / kind.max_range_meters) * 100, 2)
