import numpy as np
import pytest

from evrp import InputError, Reading
from evrp.model.fleet import Car
from evrp.tables.fleet import read_fleet, write_fleet
from evrp.tables.names import sites_of
from evrp.tables.sightings import read_searches, read_snapshots
from support.logs import STATIONS, read_log, trips_of

HEADER = "start_lat,start_lng,end_lat,end_lng,started_at\n"
KERB = HEADER + "50.015,8,50.025,8.01,2026-05-04 08:00\n50.01,8,50.035,8,2026-05-08 09:00"


def test_a_trip_with_only_coordinates_counts_for_the_nearest_stations(file):
    assert trips_of(read_log(file(HEADER + "50.0105,8,50.03,8.001,8:00")))[0][:2] == ("Ash", "Cedar")


def test_trips_away_from_stations_need_the_flag_and_then_keep_their_coordinates(file):
    with pytest.raises(InputError, match=r"not within 300 m of a station.*--free-floating"):
        read_log(file(KERB))
    log = read_log(file(KERB), free_floating=True)
    assert (log.records().start.site.tolist(), log.records().end.lon.tolist()) == ([-1, -1], [8.01, 8])
    log.locate(lambda lat, _: np.where(lat > 50.02, 2, 0))
    assert [trip[:2] for trip in trips_of(log)] == [("Ash", "Cedar")] * 2


def test_zero_is_no_place_and_swapped_coordinates_are_named(file):
    log = read_log(file(KERB + "\n0,0,50.01,8,2026-05-09 09:00"), free_floating=True)
    assert np.isnan(log.start.lat).tolist() == [False, False, True]
    with pytest.raises(InputError, match="look swapped"):
        read_log(file(HEADER + "8,50.01,8,50.02,8:00"), free_floating=True)


def test_a_fleet_that_parks_anywhere_keeps_each_cars_place(file, caplog):
    path = file("car,station,lat,lon,charge_pct\nx,,50.5,8,40\ny,Ash,50.01,8,90")
    cars = read_fleet(path, STATIONS, radius_m=300, free_floating=True)
    assert cars == [Car("x", "", 40, lat=50.5, lon=8), Car("y", "Ash", 90, lat=50.01, lon=8)]
    write_fleet(cars, path)
    assert read_fleet(path, STATIONS, radius_m=300, free_floating=True) == cars
    assert read_fleet(path, STATIONS, radius_m=300) == [Car("y", "Ash", 90)]
    assert "--free-floating" in caplog.text


def seen(read, path, **options):
    found = read(path, sites_of(STATIONS), Reading(), stations=STATIONS, **options)
    columns = found.time_s % 86_400 // 3600, found.place.site, found.number
    return list(zip(*(column.tolist() for column in columns), strict=True))


def test_snapshots_are_counts_or_cars_and_one_that_is_polled_twice_counts_once(file, caplog):
    counts = "last_reported,station_id,num_bikes_available\n" + "".join(
        f"2026-05-04 {row}\n" for row in ("09:00,42,0", "08:00,42,3", "08:00,42,3", "08:00,99,1")
    )
    assert seen(read_snapshots, file(counts)) == [(8, 0, 3), (9, 0, 0)]
    assert "row 5: rows at no known station are left out" in caplog.text
    cars = "time,car,lat,lon\n" + "".join(f"2026-05-04 08:00,{car},50.02,8\n" for car in "aba")
    assert seen(read_snapshots, file(cars)) == [(8, 1, 1)] * 2
    assert seen(read_snapshots, file(cars), free_floating=True) == [(8, -1, 1)] * 2


def test_two_customers_may_search_at_once_and_a_search_needs_its_date(file):
    assert seen(read_searches, file("time,station\n" + "2026-05-04 08:00,Ash\n" * 2)) == [(8, 0, 1)] * 2
    with pytest.raises(InputError, match="row 2, column time: '08:00' has no date"):
        seen(read_searches, file("time,station\n08:00,Ash"))
    with pytest.raises(InputError, match=r"no row is at a known station.*--free-floating"):
        seen(read_searches, file("time,lat,lon\n2026-05-04 08:00,50.5,8"))


def test_an_unknown_name_is_ours_only_right_at_a_station_so_a_log_may_cover_more_stations(file, caplog):
    places = [("Old Mill", 50.0101), ("Next door", 50.012), ("Far", 50.5), ("Further", 50.6)]
    rows = "".join(f"{name},{lat},8,Ash,2026-05-0{day} 8:00\n" for day, (name, lat) in enumerate(places, start=1))
    path = file("from,from_lat,from_lon,to,depart\n" + rows)
    assert [trip[0] for trip in trips_of(read_log(path))] == ["Ash", None, None, None]
    assert "read 'Old Mill' as 'Ash'" in caplog.text
    with pytest.raises(InputError, match="--free-floating"):
        read_log(path, unplayable="refuse")
