"""The columns of a table of trips, by the names that operators give them."""

from evrp.tables.header import Column, Layout

MAX_LOG_ROWS = 3_000_000


def _spellings(sides: str, *patterns: str) -> str:
    return " ".join(pattern.format(side) for pattern in patterns for side in sides.split())


_STARTS, _ENDS = "start from origin departure pickup checkout", "end to destination return arrival dropoff stop"
_NAMES = "{}_station {}_station_name {}_site {}_kiosk {}_kiosk_name {}_hub {}_location {}_name"
_IDS = "{}_station_id {}_station_code {}_station_number {}_terminal {}_kiosk_id {}_id station_id_{}"
_TIMES = "{}_time {}_datetime {}_date_time {}_timestamp {}_time_local {}_at {}_ts"
_IN_UTC = "{}_utc {}_time_utc {}_datetime_utc {}_timestamp_utc"
_LATS = "{}_lat {}_latitude {}_station_latitude {}_station_lat lat_{} latitude_{}"
_LONS = "{}_lon {}_lng {}_long {}_longitude {}_station_longitude {}_station_lon lon_{} lng_{} longitude_{}"
_CHARGES = "{}_charge_pct {}_charge {}_soc {}_battery {}_battery_pct {}_battery_level {}_fuel soc_{} charge_{}"
LAYOUT = Layout(
    "trips",
    (
        Column("id", "trip trip_id booking booking_id ref ride_id rental_id reservation_id", "number", required=False),
        Column("from", "origin source da " + _spellings(_STARTS, *_NAMES.split()), unless="from_id from_lat"),
        Column("to", "destination dest target a " + _spellings(_ENDS, *_NAMES.split()), unless="to_id to_lat"),
        Column("from_id", _spellings(_STARTS, *_IDS.split()), required=False),
        Column("to_id", _spellings(_ENDS, *_IDS.split()), required=False),
        Column("from_lat", _spellings(_STARTS, *_LATS.split()), required=False),
        Column("from_lon", _spellings(_STARTS, *_LONS.split()), required=False),
        Column("to_lat", _spellings(_ENDS, *_LATS.split()), required=False),
        Column("to_lon", _spellings(_ENDS, *_LONS.split()), required=False),
        Column("start_charge_pct", _spellings(_STARTS, *_CHARGES.split()), required=False),
        Column("end_charge_pct", _spellings(_ENDS, *_CHARGES.split()), required=False),
        Column(
            "depart",
            "departure started_at begin " + _spellings("start depart departure pickup checkout begin", *_TIMES.split()),
            "start time started started_at_utc " + _spellings("start depart departure", *_IN_UTC.split()),
            unless="depart_day",
        ),
        Column(
            "arrive",
            "arrival return ended_at stopped_at "
            + _spellings("end stop arrive arrival return dropoff", *_TIMES.split()),
            "end ended ended_at_utc " + _spellings("end stop arrive arrival", *_IN_UTC.split()),
            required=False,
        ),
        Column(
            "depart_day",
            _spellings("start departure pickup checkout", "{}_date", "{}_date_local"),
            "day date",
            required=False,
        ),
        Column("arrive_day", _spellings("end stop arrival return dropoff", "{}_date", "{}_date_local"), required=False),
        Column(
            "duration",
            _spellings(
                "duration trip_duration total_duration",
                "{}",
                "{}_s",
                "{}_sec",
                "{}_seconds",
                "{}_min",
                "{}_mins",
                "{}_minutes",
                "{}_ms",
                "{}_h",
                "{}_hours",
            ),
            "minutes seconds",
            required=False,
        ),
        Column(
            "km",
            _spellings(
                "distance length trip_distance covered_distance",
                "{}_km",
                "{}_m",
                "{}_meters",
                "{}_metres",
                "{}_miles",
                "{}_mi",
            ),
            "kilometres kilometers miles metres meters distance trip_distance covered_distance dist",
            required=False,
        ),
        Column(
            "car",
            _spellings("car vehicle bike bicycle", "{}", "{}_id", "{}_number", "{}_nr") + " plate license_plate",
            required=False,
        ),
    ),
    most_rows=MAX_LOG_ROWS,
)
