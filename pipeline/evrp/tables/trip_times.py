"""When the trips of a table leave, and how long they take."""

import numpy as np

from evrp.common.clock import DAY_S
from evrp.tables.cells import Marks
from evrp.tables.durations import read_durations
from evrp.tables.numbers import Floats
from evrp.tables.stamps import NOTHING
from evrp.tables.table import Table
from evrp.tables.times import ZONE_ADVICE, Moments, read_moments, refuse_night, zone_offsets

_HOUR_S = 3600
_ROUNDED_TO_S = (_HOUR_S, 1800, 900, 600, 300)
_PLACEHOLDERS = ("0000-00-00", "0001-01-01", "1753-01-01", "1899-12-3", "1900-01-0", "1970-01-01", "9999-12-31")
"""What databases and spreadsheets write for a date that was not recorded."""


def read_trip_times(table: Table) -> tuple[Moments, Moments]:
    """Read the departures and the arrivals."""
    for column in ("arrive", "arrive_day"):
        if table.has(column) and any(text in table.column(column).texts.joined for text in _PLACEHOLDERS):
            unset = table.blank(column, lambda text: text.strip().startswith(_PLACEHOLDERS))
            table.note(column, "a date such as 1970-01-01 is taken for an arrival that was not recorded", unset)
    departs, arrives = read_moments(
        table, ("depart", "depart_day"), ("arrive", _arrival_dates(table)), needed=["depart"]
    )
    refuse_night(table, "depart", "depart_day", departs)
    return departs, arrives


def _arrival_dates(table: Table) -> str:
    return "arrive_day" if table.has("arrive_day") or not table.has("arrive") else "depart_day"


def trip_durations(table: Table, departs: Moments, arrives: Moments, moved: Marks) -> Floats:
    """Give the seconds that each trip took: NaN if the table does not say, and negative if it cannot be so.

    `moved` marks the trips that end elsewhere than they begin.
    """
    seconds, step_s = _between(table, departs, arrives), _rounded_to_s(departs, arrives)
    stated = np.ceil(read_durations(table, seconds, rounded=bool(step_s)).round(3))
    unrecorded = (stated == 0) & moved
    stated[unrecorded] = np.nan
    table.note("duration", "0 is taken for a duration that was not recorded", unrecorded & ~(seconds > 0))
    apart_s = np.abs(stated - seconds)
    finer = (apart_s >= 60) & (apart_s < step_s)
    if rounded := finer.any() and finer.sum() >= (apart_s > step_s).sum():
        table.note(None, f"the times are rounded to {step_s // 60} minutes, so each trip's duration gives its end")
    elif step_s >= 900 and departs.given.sum() >= 100:
        table.note(None, f"the times are all rounded to {step_s // 60} minutes, and are taken as they stand")
    elif (differ := (apart_s > 300) & (seconds >= 0)).sum() > 0.1 * len(table):
        table.note("duration", "this is not the time from departure to arrival, which counts instead", differ)
    seconds = np.where((rounded | np.isnan(seconds) | (seconds < 0)) & ~np.isnan(stated), stated, seconds)
    instant = (seconds == 0) & moved & bool(step_s or unrecorded.any())
    table.note(None, "a trip cannot end elsewhere in no time, so it takes the distance table's drive", instant)
    return np.where(instant, np.nan, seconds)


def _between(table: Table, departs: Moments, arrives: Moments) -> Floats:
    same_day = arrives.given & ~(arrives.dated & departs.dated)
    ends = np.where(same_day & departs.dated, departs.local_s // DAY_S * DAY_S, 0) + arrives.local_s
    ends -= np.where(same_day & arrives.dated, arrives.local_s // DAY_S * DAY_S, 0)
    zoned = (arrives.offset_s != NOTHING) & (departs.offset_s != NOTHING)
    seconds = (ends - departs.local_s - np.where(zoned, arrives.offset_s - departs.offset_s, 0)).astype(float)
    seconds[~(arrives.given & departs.given)] = np.nan
    no_date = same_day | (_arrival_dates(table) != "arrive_day")
    seconds[no_date & (seconds < -DAY_S / 2) & (seconds > -DAY_S)] += DAY_S
    if (zone := table.reading.time_zone) and (early := (seconds < 0) & zoned).any():
        seconds[early] += arrives.offset_s[early] - zone_offsets(zone, arrives.local_s[early], fold=1)
    return np.asarray(seconds)


def _rounded_to_s(departs: Moments, arrives: Moments) -> int:
    """Give the longest usual step on which all times lie, or 0."""
    common_s = np.gcd.reduce(np.append(departs.local_s[departs.given], arrives.local_s[arrives.given]))
    return next((step_s for step_s in _ROUNDED_TO_S if common_s % step_s == 0), 0)


def refuse_backwards(table: Table, departs: Moments, seconds: Floats) -> None:
    """Note a fault in each trip that ends before it begins."""
    column = next((name for name in ("arrive", "arrive_day") if table.has(name)), "duration")
    at_night = departs.dated & (seconds > -_HOUR_S) & (departs.local_s % DAY_S < 4 * _HOUR_S)
    at_night &= not table.reading.time_zone
    problem = "is before the departure"
    table.fault_rows((seconds < 0) & at_night, column, f"{problem}, as when the clocks go back; {ZONE_ADVICE}")
    table.fault_rows((seconds < 0) & ~at_night, column, problem)
