"""The base of every group of parameters."""

import datetime as dt
import difflib
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo

from evrp.common.errors import InputError

_MOST_FAULTS = 20


@dataclass(frozen=True)
class Flag:
    """Marks a setting whose flag is not just its key with dashes."""

    name: str
    metavar: str | None = None


def flag_of(key: str, field: FieldInfo) -> Flag:
    """Give what a setting is called on the command line."""
    return next((mark for mark in field.metadata if isinstance(mark, Flag)), Flag("--" + key.replace("_", "-")))


class Settings(BaseModel):
    """Frozen, typed parameters that refuse unknown keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_lookalikes(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        faults = []
        for key, value in given.items():
            if key not in cls.model_fields:
                close = difflib.get_close_matches(str(key), cls.model_fields, n=1)
                hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(cls.model_fields)}"
                faults.append(f"unknown key {key!r} ({hint})")
            elif isinstance(value, bool) and cls.model_fields[key].annotation in (int, float):
                faults.append(f"{key} must be a number, not {value}")
        if faults:
            raise ValueError("; ".join(faults))
        # DVC cannot read a bare date, so `params.yaml` holds empty quotes where one may be typed.
        dates = {key for key in given if cls.model_fields[key].annotation == dt.date | None}
        return {key: None if key in dates and value == "" else value for key, value in given.items()}


def as_input_error(error: ValidationError, source: object) -> InputError:
    """Restate pydantic's findings as one sentence each, naming the source and the key."""
    faults = []
    for found in error.errors()[:_MOST_FAULTS]:
        key = ".".join(str(part) for part in found["loc"])
        shown = "" if isinstance(found["input"], dict | list) else f" (got {found['input']!r})"
        faults.append(f"{source}: {key + ': ' if key else ''}{found['msg'].removeprefix('Value error, ')}{shown}")
    if error.error_count() > _MOST_FAULTS:
        faults.append(f"{source}: and {error.error_count() - _MOST_FAULTS:,} more faults")
    return InputError(faults)
