import datetime as dt

import pytest

from evrp import InputError, Reading
from evrp.tables.trips import TripLog

SITES = {"Ash": "1", "Città": "72"}
CLEAN = "id,from,to,depart,arrive\nt1,Ash,Città,2026-05-13 08:00,2026-05-13 08:20\n"
EXPECTED = [(0, 1, 8 * 3600, 8 * 3600 + 1200)]
ROME = {"time_zone": "Europe/Rome"}


@pytest.fixture
def day(file):
    def read(text, **settings):
        reading = Reading(**settings)
        return TripLog(file(text), SITES, reading).day(reading)

    return read


def rows(found):
    trips = found.trips
    return list(
        zip(
            *(column.tolist() for column in (trips.origin, trips.destination, trips.depart_s, trips.arrive_s)),
            strict=True,
        )
    )


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "ride_id,started_at,ended_at,start_station_name,start_station_id,end_station_name,end_station_id\n"
        "x,2026-05-13 08:00:00.123,2026-05-13 08:20:00.2,Old name,1,,72.0",
        'tripduration,starttime,stoptime,"start station id","end station id",bikeid\n'
        "1200,5/13/2026 8:00:00 AM,5/13/2026 8:20:00 AM,1,72,9",
        "Trip ID,Duration,Start Date,Start Station,Start Terminal,End Date,End Station,End Terminal,Bike #\n"
        "4,1200,5/13/2026 8:00,Ash,1,5/13/2026 8:20,Città,72,5",
        "Rental Id,Duration,Start Date,StartStation Id,EndStation Id\n4,1200,13/05/2026 08:00,1,72",
        "Departure;Departure station name;Return station name;Duration (sec.)\n13.5.2026 8.00;ASH;CITTÀ;1200",
        "from,to,start_date,start_time,duration_min\n1,72,13-May-26,08:00,20",
        "from,to,date,start,end,km\nAsh,Città,2026-05-13,08:00,08:20,NA",
        "from,to,depart,duration\nAsh,Città,2026-05-13T08:00+02:00,00:20:00",
        "from,to,depart,duration\nAsh,Città,2026-05-13T06:00Z,0h 20m 0s",
        "from,to,depart,arrive\nAsh,Città,1778652000,1778653200000",
        "Trips of May\n\n" + CLEAN.replace(",", "\t").replace("\n", "\r\n\r\n"),
    ],
)
def test_logs_as_operators_export_them_give_the_same_trip(day, text):
    found = day(text, **ROME)
    assert (rows(found), found.reading.day) == (EXPECTED, dt.date(2026, 5, 13))


def test_the_reader_says_which_column_is_what_and_which_is_not_read(day, caplog):
    caplog.set_level("INFO")
    text = "Wo,End Station,started_at,Duration,Zip\nAsh,Città,2026-05-13 08:00,20,1"
    assert rows(day(text, columns={"trips.from": "wo"})) == EXPECTED
    assert "read 'Wo' as from, 'End Station' as to, 'started_at' as depart" in caplog.text
    assert (caplog.text.count("not read: 'Zip'"), "taken for minutes" in caplog.text) == (1, True)


def test_a_day_is_picked_from_a_log_and_what_cannot_be_played_is_counted(day, caplog):
    text = (
        "from,to,depart,arrive\nAsh,Ash,5/1/2026 9:00,\nAsh,Ash,5/4/2026 9:00,5/4/2026 9:00\n"
        "Ash,Gone,5/4/2026 9:30,\nAsh,Ash,5/20/2026 9:00,"
    )
    found = day(text, day="2026-05-04")
    assert (rows(found), found.unplayable, found.trips.id.tolist()) == ([(0, 0, 32400, 32400)], 1, ["row3"])
    assert (
        "row 4: 1 of the day's trips cannot be played: they begin or end at no known station, such as 'Gone'"
        in caplog.text
    )
    with pytest.raises(InputError, match="run from 2026-05-01 to 2026-05-20; choose one day with --day"):
        day(text)
    with pytest.raises(InputError, match="has no trip on 2026-05-05"):
        day(text, day="2026-05-05")


def test_durations_hold_across_midnight_and_both_changes_of_the_clocks(day):
    def minutes(depart, arrive):
        (row,) = rows(day(f"from,to,depart,arrive\nAsh,Ash,{depart},{arrive}", **ROME))
        return (row[3] - row[2]) / 60

    assert minutes("2026-10-25 02:50", "2026-10-25 02:10") == 20
    assert minutes("2026-03-29 01:50", "2026-03-29 03:10") == 20
    assert minutes("23:50", "00:10") == 20


@pytest.mark.parametrize(
    ("rows_", "message"),
    [
        ("Ash,Oak,08:00,", "row 2, column to: 'Oak' is not a known station"),
        ("Ash,Ash,09:00,08:00", "row 2, column arrive: '08:00' is before the departure"),
        ("Ash,Ash,,", "row 2, column depart: is empty"),
        ("Ash,Ash,2026-10-25 02:50,2026-10-25 02:10", "when the clocks go back; give the time zone"),
        ("Ash,Ash,1777885200,", "seconds since 1970, in UTC; give the time zone"),
        (
            "Ash,Ash,1/2/2026 8:00,\nAsh,Ash,2/1/2026 8:00,",
            "unclear whether the day or the month comes first.*--date-order",
        ),
        ("Ash,Ash,13/2/2026 8:00,\nAsh,Ash,2/13/2026 8:00,", "the day first in some rows and the month in others"),
        ("Ash,Ash,2026-02-30 8:00,", "has no such date"),
    ],
)
def test_what_is_wrong_or_unclear_is_named(day, rows_, message):
    with pytest.raises(InputError, match=message):
        day("from,to,depart,arrive\n" + rows_)


def test_many_bad_rows_are_grouped_by_cause_with_a_count(day):
    with pytest.raises(InputError) as error:
        day("from,to,depart\n" + "".join(f"Ash,Oak {n},soon\n" for n in range(3000)))
    assert len(error.value.faults) < 15
    assert sum(fault.endswith("and 2,995 more like this, 3,000 in all") for fault in error.value.faults) == 2


def test_lengths_are_read_in_the_unit_of_their_header(day):
    lengths = [
        day(f"from,to,depart,{header}\nAsh,Ash,8:00,2000").trips.km[0]
        for header in ("km", "Covered distance (m)", "miles")
    ]
    assert lengths == [2000, 2, 3218.688]
