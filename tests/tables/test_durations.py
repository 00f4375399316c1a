import math

import pytest

from evrp import InputError, read_stations
from evrp.tables.distances import read_distances
from evrp.tables.flows import read_flows
from support.logs import read_log, trips_of


@pytest.fixture
def column(file):
    def read(header, *cells, to="Birch", **settings):
        rows = "".join(f"Ash;{to};08:0{minute};{cell}\n" for minute, cell in enumerate(cells))
        return read_log(file(f"from;to;depart;{header}\n{rows}"), **settings)

    return read


def known(values):
    return [None if math.isnan(value) else value for value in values.tolist()]


@pytest.mark.parametrize(
    ("header", "cells", "seconds"),
    [
        ("duration_sec", ["1,080", "540"], [1080, 540]),
        ("duration_sec", ["1,080", "12,400"], [1080, 12_400]),
        ("duration_sec", ["1.080", "540"], [1080, 540]),
        ("duration_sec", ["1 080", "1'200", "1\u202f300"], [1080, 1200, 1300]),
        ("duration_sec", ["1,080", "540.5"], [1080, 541]),
        ("duration", ["1,080", "540", "720"], [1080, 540, 720]),
        ("duration_ms", ["1,080,000", "540,000"], [1_080, 540]),
        ("duration_min", ["12.500", "8.250", "7"], [750, 495, 420]),
        ("duration_min", ["1,080", "120", "12"], [64_800, 7200, 720]),
        ("duration_sec", ["0", "540"], [None, 540]),
        ("duration", ["0:25", "1:10"], [1500, 4200]),
    ],
)
def test_durations_are_read_as_their_column_shows(column, header, cells, seconds):
    assert known(column(header, *cells).duration_s) == seconds


@pytest.mark.parametrize(
    ("header", "cells", "km", "said"),
    [
        ("distance", ["2140", "2315"], [2.14, 2.315], "taken for metres"),
        ("Distance", ["2,140", "950"], [2.14, 0.95], "thousands separator"),
        ("trip_distance", ["2.1", "31"], [2.1, 31], "taken for kilometres"),
        ("distance", ["2.1 km", "950 m", "1,200 m", "1 mi"], [2.1, 0.95, 1.2, 1.609344], ""),
        ("distance", ["far", "3"], [None, 3], "'far' is not a number"),
        ("distance_m", ["2.140", "950"], [2.14, 0.95], "thousands separator"),
        ("km", ["1,250", "3.5"], [1250, 3.5], ""),
        ("km", ["1.250", "23.500", "120"], [1.25, 23.5, 120], ""),
        ("km", ["1.250", "3"], [1.25, 3], ""),
        ("km", ["2140", "2315"], [2140, 2315], "taken for kilometres; if not, give --distance-unit"),
        ("km", ["0", "31.5"], [None, 31.5], "row 2, column km: 0 is taken for a length that was not recorded"),
    ],
)
def test_lengths_are_read_as_their_column_shows(column, caplog, header, cells, km, said):
    assert (known(column(header, *cells).km), said in caplog.text) == (km, True)


def test_settings_give_the_unit_and_a_round_trip_may_be_of_no_length(column):
    assert known(column("distance", "2", distance_unit="mi").km) == [3.218688]
    assert known(column("duration", "14:05", duration_unit="min").duration_s) == [845]
    assert known(column("km", "0", "4", to="Ash").km) == [0, 4]
    with pytest.raises(InputError, match="could have decimals or thousands"):
        column("duration_sec", "1,080", "2415")


def test_zeros_and_separators_are_minded_in_the_other_tables(file):
    flows = read_flows(file('from,to,hour,trips,km\nA,B,8,"1,200",0\nA,A,8,350,0'), sites=["A", "B"])
    assert [(flow.trips, flow.km) for flow in flows] == [(1200, None), (350, 0)]
    table = read_distances(file("from,to,car_m,bike_m,car_s\nA,B,900,900,0\nB,A,900,900,95"))
    assert (known(table.car_s[0]), known(table.car_s[1])) == ([0, None], [95, 0])
    stations = read_stations(file("name,lat,lon,capacity\nA,50,8,0\nB,50,8.1,0\nC,50,8.2,0"))
    assert [station.capacity for station in stations] == [None] * 3


@pytest.mark.parametrize(
    ("header", "rows", "minutes"),
    [
        ("duration_sec", ["08:00,08:00,1500", "10:00,11:00,1320", "13:00,13:00,660"], [25, 22, 11]),
        ("duration", ["08:00,08:00,25", "10:00,11:00,4", "13:00,13:00,11"], [25, 4, 11]),
        ("duration_sec", ["08:15,08:30,1260", "10:00,10:00,300"], [21, 5]),
        ("duration_sec", ["08:01,08:20,1150", "10:07,10:12,290"], [19, 5]),
        ("note", ["08:00,08:00,", "10:00,11:00,"], [None, 60]),
        ("duration_sec", ["08:01,1970-01-01 00:00:00,600", "10:07,0000-00-00 00:00:00,"], [10, None]),
    ],
)
def test_a_duration_counts_where_the_times_are_rounded_or_not_recorded(file, header, rows, minutes):
    text = f"from,to,depart,arrive,{header}\n" + "".join(f"Ash,Birch,{row}\n" for row in rows)
    assert [trip[4] for trip in trips_of(read_log(file(text)))] == minutes


@pytest.mark.parametrize(
    ("cells", "start", "end"),
    [
        (["80;70", "55 %;0"], [80, 55], [70, 0]),
        (["0.8;0.7", "0.55;0.5"], [80, 55], [70, 50]),
        (["0;0", "60;412"], [None, 60], [None, None]),
    ],
)
def test_a_logs_charges_are_read_and_never_stop_it(column, cells, start, end):
    records = column("start_soc;end_soc", *cells).records()
    assert (known(records.start_charge_pct), known(records.end_charge_pct)) == (start, end)
