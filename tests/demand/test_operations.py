import datetime as dt
import json
from dataclasses import replace

import pytest

import evrp
from evrp import DemandOptions, InputError, Reading, Station, read_operations
from evrp.model.fleet import Car, Flow
from support.days import TOWN
from support.streets import HOUR, town

STATIONS = town([], spaces={"A": 1}).stations
TRIPS = "from,to,depart\nA,B,09:00"


@pytest.fixture
def read(file):
    def from_texts(options=None, reading=None, **tables):
        paths = {name: file(text, f"{name}.csv") if isinstance(text, str) else text for name, text in tables.items()}
        return read_operations(STATIONS, TOWN, options=options, reading=reading, **paths)

    return from_texts


def test_cars_stand_by_name_or_by_coordinates_and_may_be_under_way(read, caplog):
    fleet = "plate;station;latitude;longitude;battery;arrives\nx;a;;;70;NA\ny;;45,0455;9;60;07:30\nz;;46;9;50;"
    assert read(fleet=fleet, trips=TRIPS).cars == [Car("x", "A", 70), Car("y", "B", 60, 7 * HOUR + 1800)]
    assert "row 4: left out 1 cars that are not within 300 m" in caplog.text


def test_a_car_at_an_unknown_station_is_named_together_with_the_other_files_faults(read):
    with pytest.raises(
        InputError, match=r"(?s)od.csv, row 2, column hour.*fleet.csv, row 2, column station: 'Z' is not"
    ):
        read(fleet="car,station,charge_pct\nx,Z,70", od="from,to,hour,trips\nA,B,8:30,2")


def test_assumptions_and_overfilled_stations_are_stated(read):
    day = read(
        DemandOptions(snapshot="10:00"),
        fleet="car,station,soc\nx,A,70\ny,A,70",
        trips=TRIPS,
        od="from,to,hour,trips\nA,A,11,2",
    )
    assert (len(day.trips), day.unplayable, day.flows) == (0, 1, [Flow("A", "A", 11, 2)])
    assert all(
        part in " ".join(day.notes)
        for part in ("before the fleet's snapshot", "assumed to drive 5 km", "'A' has 2 cars, but only 1")
    )


def test_with_no_fleet_table_each_car_stands_where_the_log_left_it(read):
    rows = [
        "1,B,A,2026-05-01 09:00,9",
        "2,B,A,2026-05-02 09:00,9",
        "3,A,B,2026-05-02 09:00,9",
        "3,B,C,2026-05-04 06:50,20",
        "4,A,B,2026-05-04 12:00,9",
    ]
    day = read(
        DemandOptions(snapshot="07:00"),
        Reading(day="2026-05-04"),
        trips="\n".join(["bike_id,from,to,depart,minutes", *rows]),
    )
    # A has one space, and it goes to the car that a customer is about to take from there.
    under_way = Car("3", "C", 100, 7 * HOUR + 600)
    assert day.cars == [Car("1", "B", 100), Car("2", "B", 100), under_way, Car("4", "A", 100)]
    assert "placed from the log's vehicle ids" in day.notes[0]


def test_with_no_day_a_history_is_for_the_day_after_it(read):
    day = read(fleet="car,station,soc\nx,A,70", history="from,to,depart\nA,B,2026-05-01 09:00\nA,B,2026-05-04 09:00")
    assert (day.calendar.day, [past.depart_s.tolist() for past in day.history.values()]) == (
        dt.date(2026, 5, 5),
        [[9 * HOUR]] * 2,
    )


def test_a_car_that_a_feed_shows_as_booked_today_only_holds_its_space(read, tmp_path):
    cars = [
        {
            "vehicle_id": name,
            "vehicle_type_id": "e",
            "station_id": "B",
            "current_fuel_percent": 1,
            "available_until": until,
        }
        for name, until in (("today", "2026-05-04T08:00:00+02:00"), ("next week", "2026-05-11T08:00:00+02:00"))
    ]
    kinds = [{"vehicle_type_id": "e", "form_factor": "car", "propulsion_type": "electric"}]
    (tmp_path / "vehicle_status.json").write_text(
        json.dumps({"last_updated": "2026-05-04T05:00:00Z", "data": {"vehicles": cars}})
    )
    (tmp_path / "vehicle_types.json").write_text(json.dumps({"data": {"vehicle_types": kinds}}))
    assert [car.booked_s for car in read(fleet=tmp_path, trips=TRIPS).cars] == [8 * HOUR, None]


def test_a_placed_car_stands_where_its_next_trip_starts_so_the_operators_own_move_is_no_gain(read):
    rows = "1,A,C,2026-05-01 09:00,9,80,70", "1,B,C,2026-05-04 12:00,9,95,90"
    log = "\n".join(["car,from,to,depart,minutes,start_charge_pct,end_charge_pct", *rows])
    assert read(DemandOptions(snapshot="07:00"), Reading(day="2026-05-04"), trips=log).cars == [Car("1", "B", 95)]


def test_a_service_may_begin_with_no_fleet(read):
    assert read(history="from,to,depart\nA,B,2026-05-01 09:00", needs_fleet=False, workers=0).cars == []


def test_travel_needs_one_source(file):
    trips = file(TRIPS)
    with pytest.raises(InputError, match=r"--distances.*--osm.*--detour"):
        read_operations(STATIONS, trips=trips)
    with pytest.raises(InputError, match="not both"):
        read_operations(STATIONS, TOWN, detour=1.3, trips=trips)
    with pytest.raises(InputError, match="must lie from 1 to 10"):
        read_operations(STATIONS, detour=0.3, trips=trips)


def test_a_fleet_and_its_trips_can_be_built_in_python():
    stations = [Station("Depot", 45, 9, is_depot=True), Station("A", 45.01, 9), Station("B", 45.02, 9)]
    distances = evrp.straight_line_distances(stations, 1.3)
    assert distances.car("A", "B") == pytest.approx(1.3 * 1112, abs=1)
    trips = evrp.Trips.between(distances, ["B"], ["A"], [9 * HOUR])
    day = evrp.Operations(stations, distances, [evrp.Car("x", "A", 80)], 7 * HOUR, trips, crew=[evrp.Worker("Ada")])
    assert evrp.dispatch(day, evrp.DispatchOptions(time_limit_s=1, crew_sizes=())).plan.trips.served == 1
    with pytest.raises(InputError, match="'Z' is not in the distance table"):
        evrp.Trips.between(distances, ["Z"], ["A"], [0])
    with pytest.raises(InputError, match="trip 1: arrive_s must lie from depart_s"):
        evrp.Trips.between(distances, ["B"], ["A"], [600], arrive_s=[500])
    with pytest.raises(InputError, match="car x: charge_pct must lie from 0 to 100"):
        replace(day, cars=[Car("x", "A", 101)])


@pytest.mark.parametrize("day", ["2026-05-05", "2026-05-30", "2026-12-01"])
def test_the_time_after_the_logs_end_retires_no_car_and_those_left_out_are_named(read, caplog, day):
    rows = "old,A,B,2026-03-01 09:00", "1,A,B,2026-04-20 09:00", "2,A,C,2026-05-04 09:00"
    cars = read(None, Reading(day=day), history="\n".join(["car,from,to,depart", *rows])).cars
    assert [car.name for car in cars] == ["1", "2"]
    assert "1 of the log's 3 vehicles are left out of the fleet (old)" in caplog.text
    assert ("The log ends 210 days before" in caplog.text) == (day == "2026-12-01")


@pytest.mark.parametrize(("day", "warned"), [("2025-01-01", True), ("2026-05-01", True), ("2026-05-02", False)])
def test_a_day_with_no_log_before_it_takes_the_whole_log_with_a_warning(read, caplog, day, warned):
    read(None, Reading(day=day), history="from,to,depart\nA,B,2026-05-01 09:00", needs_fleet=False)
    assert (f"The log has no day before {day}" in caplog.text) == warned


@pytest.mark.parametrize("snapshot", [None, "07:00"])
def test_the_shifts_that_the_default_snapshot_cuts_are_named(read, snapshot):
    crew = "worker,from,until\nearly,06:00,12:00\nnight,00:00,08:00\nlate,07:00,12:00\nfree,,"
    tables = {"fleet": "car,station,soc\nx,A,70", "history": "from,to,depart\nA,B,2026-05-01 09:00", "crew": crew}
    day = read(DemandOptions(snapshot=snapshot), **tables)
    assert day.snapshot_s == 7 * HOUR
    assert ("cut from the shifts of early, night;" in " ".join(day.notes)) == (snapshot is None)


def test_only_distances_from_a_detour_are_noted_as_estimates(read, file):
    tables = {"fleet": file("car,station,soc\nx,A,70", "fleet.csv"), "trips": file(TRIPS, "trips.csv")}
    assert "1.3 times the straight line" in read_operations(STATIONS, detour=1.3, **tables).notes[0]
    assert not read(**tables).notes
