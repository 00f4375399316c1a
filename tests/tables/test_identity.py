from dataclasses import replace

import pytest

from evrp import InputError, Station
from evrp.tables.distances import read_distances
from evrp.tables.fleet import read_fleet
from evrp.tables.flows import read_flows
from evrp.tables.names import sites_of
from evrp.tables.requests import read_requests
from support.logs import STATIONS, read_log, trips_of

SITES = sites_of(STATIONS)
NO_IDS = [replace(station, id=None) for station in STATIONS]
BOTH = "start_station_id,start_station_name,end_station_id,end_station_name,depart\n"
READERS = {
    "trips": lambda file, cell: trips_of(read_log(file(f"from,to,depart\n{cell},Ash,8:00")))[0][0],
    "fleet": lambda file, cell: read_fleet(file(f"car,station_id,soc\nc,{cell},50"), STATIONS, radius_m=9)[0].station,
    "od": lambda file, cell: read_flows(file(f"from,to,hour,trips\n{cell},Ash,8,1"), sites=SITES)[0].origin,
    "requests": lambda file, cell: (
        read_requests(file(f"id,kind,station,time,soc\np,pickup,{cell},8:00,50"), sites=SITES)[0].station
    ),
}


def origins(file, rows, stations=STATIONS, header=BOTH):
    return [trip[0] for trip in trips_of(read_log(file(header + rows), stations))]


@pytest.mark.parametrize("table", READERS)
@pytest.mark.parametrize(
    ("cell", "station", "said"),
    [
        ("42", "Ash", "'42' as '0042'"),
        ("42.0", "Ash", "'42.0' as '0042'"),
        ("'0042", "Ash", "as '0042'"),
        ('"=""0042"""', "Ash", "as '0042'"),
        ("5379.1", "Birch", "'5379.1' as '5379.10'"),
        ('"5379,1"', "Birch", "as '5379.10'"),
        ("CD-13", "Cedar", ""),
    ],
)
def test_an_id_that_a_spreadsheet_changed_finds_its_station(file, caplog, table, cell, station, said):
    found = READERS[table](file, cell)
    assert (found, type(found), said in caplog.text) == (station, str, True)


def test_distances_may_use_changed_ids_too(file):
    table = read_distances(file("from,to,car_m,bike_m\n42,5379.1,700,1\n5379.1,42,800,1"), sites=sites_of(STATIONS[:2]))
    assert (table.sites, table.car_m.tolist()) == (("Ash", "Birch"), [[0, 700], [800, 0]])


def test_ids_that_only_their_zeros_tell_apart_are_never_guessed(file, caplog):
    twins = [replace(station, id=given) for station, given in zip(STATIONS, ("7.1", "7.10", "8"), strict=True)]
    assert origins(file, "7.10,8,8:00\n7.1,8,9:00", twins, "from_id,to_id,depart\n") == ["Birch", "Ash"]
    assert not caplog.text
    assert origins(file, "7.1,8,9:00", twins, "from_id,to_id,depart\n") == ["Ash"]
    assert "'7.1' and '7.10' look alike" in caplog.text
    for cell, message in (("07.1", "could be the station '7.1' or '7.10'"), ("1.23457E+11", "has rounded")):
        with pytest.raises(InputError, match=message):
            origins(file, f"{cell},8,9:00", twins, "from_id,to_id,depart\n")


def test_where_an_id_and_a_name_disagree_the_id_counts_and_the_row_is_named(file, caplog):
    assert origins(file, "0042,Ash,0042,Ash,8:00\n5379.10,Cedar,0042,Ash,9:00") == ["Ash", "Birch"]
    assert "row 3, column start_station_id: the id '5379.10' is that of 'Birch', but the name is 'Cedar'" in caplog.text
    cars = read_fleet(file("car,station,station_id,soc\nc,Cedar,0042,50"), STATIONS, radius_m=9)
    assert (cars[0].station, "is that of 'Ash', but the name is 'Cedar'" in caplog.text) == ("Ash", True)


def test_a_log_that_numbers_its_stations_in_another_way_is_read_by_its_names(file, caplog):
    rows = "5379.10,Ash,,Ash,8:00\nCd-13,Birch,,Ash,9:00\n0042,Cedar,,Ash,10:00"
    assert (origins(file, rows), "the name counts" in caplog.text) == (["Ash", "Birch", "Cedar"], True)


def test_a_logs_own_ids_tell_a_renamed_stations_old_name(file, caplog):
    old, new = file(BOTH + "12,Old Mill,11,Ash,8:00", "old.csv"), file(BOTH + "11,Ash,12.0,Birch,9:00", "new.csv")
    assert [trip[0] for trip in trips_of(read_log([old, new], NO_IDS))] == ["Birch", "Ash"]
    assert "read 'Old Mill' as 'Birch'" in caplog.text


def test_an_id_that_a_log_gives_to_two_stations_is_named(file, caplog):
    assert origins(file, "11,Ash,12,Birch,8:00\n12,Cedar,11,Ash,9:00", NO_IDS) == ["Ash", "Cedar"]
    assert "the id '12' stands for 'Birch' and 'Cedar'" in caplog.text


def test_where_one_stations_name_is_anothers_id_the_column_decides(file):
    stations = [Station("2", 50, 8, id="1"), Station("Mill", 50.1, 8, id="2")]

    def read(header, *cells):
        rows = "".join(f"c{cell},{cell},50\n" for cell in cells)
        return [car.station for car in read_fleet(file(f"car,{header},soc\n{rows}"), stations, radius_m=9)]

    assert read("station", 1, 2) == read("station", 2, "Mill") == ["2", "Mill"]
    assert read("station_id", 2) == ["Mill"]


def test_a_car_is_one_however_a_spreadsheet_wrote_its_id(file, caplog):
    cars = ["101.0", "101", "007", "7", "ab12", "AB12", "1e3", "1000", "NA", "1.23457E+11"]
    rows = "".join(f"Ash,Ash,{hour}:00,{car}\n" for hour, car in enumerate(cars, start=8))
    records = read_log(file("from,to,depart,car\n" + rows)).records()
    assert records.car.tolist() == [0, 0, 1, 1, 2, 2, 3, 4, -1, -1]
    assert records.car_names == ["101", "007", "ab12", "1e3", "1000"]
    assert ("count as one car" in caplog.text, "has rounded" in caplog.text) == (True, True)


def test_a_name_that_the_id_or_the_coordinates_overrule_is_named_but_not_a_namesake(file, caplog):
    twins = [STATIONS[0], replace(STATIONS[1], name="Ash (5379.10)")]
    assert (origins(file, "5379.10,Ash,0042,Ash,8:00", twins), caplog.text) == (["Birch"], "")
    assert origins(file, "0042,Old Mill,0042,Ash,8:00") == ["Ash"]
    assert "read 'Old Mill' as 'Ash'" in caplog.text
    read_fleet(file("car,station,lat,lon,soc\nc,Ash,50.03,8,50"), STATIONS, radius_m=300)
    assert "row 2, column lat: this is over 1000 m from the station that the row names" in caplog.text
