"""The parts of GBFS 2 and 3 documents that we read."""

import datetime as dt
from collections.abc import Collection
from typing import Any, TypeVar

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from evrp.common.errors import InputError
from evrp.model.settings import as_input_error
from evrp.tables.table import NO_VALUE


class Part(BaseModel):
    """An entry of a document. A field that is null, empty or -1 counts as left out."""

    model_config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _without_empty_fields(cls, entry: Any) -> Any:
        if not isinstance(entry, dict):
            return entry
        return {key: value for key, value in entry.items() if not _is_empty(key, value)}


def _is_empty(key: str, value: object) -> bool:
    if not isinstance(value, str):
        return value is None or (value == -1 and key not in ("lat", "lon"))
    return not value.strip() if key in ("name", "vehicle_id", "bike_id") else value.strip().lower() in NO_VALUE


class Located(Part):
    """Something at a station, at coordinates, or both."""

    station_id: str | None = None
    lat: float | None = Field(default=None, ge=-90, le=90)
    lon: float | None = Field(default=None, ge=-180, le=180)

    @property
    def place(self) -> tuple[float, float] | None:
        """The coordinates. Feeds write 0, 0 for a place that they do not know."""
        return None if self.lat is None or self.lon is None or not (self.lat or self.lon) else (self.lat, self.lon)


class _Spaces(Part):
    vehicle_type_ids: list[str] = Field(validation_alias=AliasChoices("vehicle_type_ids", "vehicle_type_id"))
    count: int = Field(ge=0)


class FeedStation(Located):
    """An entry of `station_information`."""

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


class StationStatus(Located):
    """An entry of `station_status`."""

    is_installed: bool = True
    is_renting: bool = True
    is_returning: bool = True


class Vehicle(Located):
    """An entry of `vehicle_status`, or of `free_bike_status` before version 3."""

    id: str = Field(validation_alias=AliasChoices("vehicle_id", "bike_id"))
    vehicle_type_id: str | None = None
    is_reserved: bool = False
    is_disabled: bool = False
    current_fuel_percent: float | None = Field(default=None, ge=0, le=100)
    current_range_meters: float | None = Field(default=None, ge=0)
    available_until: dt.datetime | None = None


class VehicleType(Part):
    """An entry of `vehicle_types`."""

    vehicle_type_id: str
    form_factor: str
    propulsion_type: str
    max_range_meters: float | None = None


Entry = TypeVar("Entry", bound=Part)


def entries(source: str, document: Any, key: str, model: type[Entry], notes: list[str] | None = None) -> list[Entry]:
    """Read the list at `data.<key>`. Given `notes`, a few wrong entries are noted there and left out."""
    adapter: TypeAdapter[list[Entry]] = TypeAdapter(list[model])  # type: ignore[valid-type]
    try:
        listed = document["data"][key]
        return adapter.validate_python(listed)
    except (KeyError, TypeError):
        raise InputError(f"{source}: has no data.{key}, so it is no GBFS 2.3 or 3.0 file") from None
    except ValidationError as error:
        refusal, wrong = as_input_error(error, f"{source}, data.{key}"), {fault["loc"][:1] for fault in error.errors()}
    if notes is None or () in wrong or 2 * len(wrong) >= len(listed):
        raise refusal
    notes.append(f"{refusal.faults[0]}; left out {len(wrong)} of {len(listed)} entries that cannot be read")
    return adapter.validate_python([entry for number, entry in enumerate(listed) if (number,) not in wrong])


def last_updated(document: Any) -> dt.datetime | None:
    """Give the moment that a document describes, if it says."""
    try:
        moment = TypeAdapter(dt.datetime).validate_python(document.get("last_updated"))
    except ValidationError:
        return None
    # A feed that does not keep the field writes 0.
    return moment if moment.year >= 2000 else None
