"""The estimate at stations, against towns whose wanted trips are known."""

import datetime as dt
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from evrp import EstimateOptions, InputError, Reading
from evrp.demand.synthetic.history import History
from support.towns import MOVED, STATIONS, estimated, played, read, total_error, wanted_from

DAY_S = 86_400


def origin_error(operations, history):
    true = Counter(wish.origin for wish in history.wishes)
    return np.abs(wanted_from(operations) - [true[place] for place in history.town.sites]).sum() / len(history.wishes)


def rewrite(path, change):
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, *filter(None, (change(number, row) for number, row in enumerate(rows)))]))


@pytest.mark.parametrize("town", [STATIONS, MOVED])
def test_the_estimate_finds_the_trips_that_the_log_lacks(town, tmp_path):
    history = played(town)
    operations = estimated(history, tmp_path)
    assert len(history.served) < 0.8 * len(history.wishes)
    assert abs(total_error(operations, history)) < 0.05
    assert origin_error(operations, history) < 0.08
    assert sum(day.logged for day in operations.demand.days.values()) == len(history.served)
    assert all(operations.history[date] is day.wanted for date, day in operations.demand.days.items())


def test_a_town_that_never_runs_short_has_lost_nothing(tmp_path):
    history = History(replace(STATIONS, trips_a_weekday=60, cars=720, spaces=200, days=14), seed=1)
    history.write(tmp_path)
    # Most of its cars are never taken, so the log shows far fewer than there were.
    assert len(history.served) == len(history.wishes)
    assert total_error(read(history, tmp_path), history) < 0.05


def test_a_trip_is_drawn_as_lost_only_when_it_was_impossible(tmp_path):
    history = played(replace(STATIONS, days=4), 60)
    operations, places = estimated(history, tmp_path), list(history.town.sites)
    parked, day = Counter(history.snapshots), list(operations.demand.days.values())[3]
    lost, possible = day.wanted[day.logged :], []
    for time_s, origin, to in zip(lost.depart_s + 3 * DAY_S, lost.origin, lost.destination, strict=True):
        # The snapshots are half a minute before and after.
        coming = [wish for wish, *_ in history.served if wish.depart_s <= time_s < wish.arrive_s + 30]
        taken = parked[time_s - 30, places[to]] + sum(wish.destination == places[to] for wish in coming)
        has_car = parked[time_s - 30, places[origin]] and parked[time_s + 30, places[origin]]
        possible.append(bool(has_car) and taken < history.town.spaces)
    assert len(possible) > 40
    assert np.mean(possible) < 0.03


def test_the_operators_moves_are_found_in_its_working_hours_and_are_no_trips(tmp_path):
    history = played(MOVED)
    days = estimated(history, tmp_path).demand.days.values()
    moves = [move for day in days for move in day.relocations]
    assert 0.85 * len(history.moves) <= len(moves) <= len(history.moves)
    assert {move.car for move in moves} <= {name for _, name in history.moves}
    assert np.mean([8 * 3600 <= move.time_s < 18 * 3600 for move in moves]) > 0.85
    assert [len(day.cars) for day in days][1:-1] == [MOVED.cars] * (MOVED.days - 2)


def test_cars_that_left_the_fleet_do_not_seem_to_stand_there_for_ever(tmp_path):
    history = played(STATIONS)
    history.write(tmp_path)
    # Ten more cars end one trip each on the first morning, and are never seen again.
    homes = ["Railway Station", "Park", "Canal", "Mills", "East Gate"] * 2
    with (tmp_path / "history.csv").open("a") as file:
        file.writelines(
            f"sold{n},2026-04-13 00:01,2026-04-13 00:09,Market,{home},2,90,89\n" for n, home in enumerate(homes)
        )
    assert abs(total_error(read(history, tmp_path), history)) < 0.06


def test_a_station_with_no_figure_for_its_spaces_is_still_seen_to_fill(tmp_path):
    history = played(STATIONS)
    history.write(tmp_path)
    rewrite(tmp_path / "stations.csv", lambda _, row: row.replace(",8,8", ",,"))
    assert abs(total_error(read(history, tmp_path), history)) < 0.05


def test_days_that_an_export_lacks_are_not_taken_for_days_without_customers(tmp_path):
    history = played(STATIONS)
    whole = estimated(history, tmp_path).demand.days
    rewrite(
        tmp_path / "history.csv", lambda _, row: "" if row.split(",")[1][:10] in ("2026-04-21", "2026-04-22") else row
    )
    days = read(history, tmp_path).demand.days
    assert len(days) == len(whole) - 2
    assert sum(len(day.wanted) for day in days.values()) == pytest.approx(sum(len(whole[d].wanted) for d in days), 0.06)


def test_with_no_vehicle_ids_the_log_is_used_as_it_is_and_that_is_said(tmp_path, caplog):
    history = played(STATIONS)
    operations = estimated(history, tmp_path, with_ids=False)
    assert not operations.demand.estimated
    assert sum(map(len, operations.history.values())) == len(history.served)
    assert "no vehicle ids, and there are no snapshots" in caplog.text
    assert any("turned away are not counted" in note for note in operations.notes)


def test_ids_that_change_with_every_trip_count_as_none(tmp_path):
    history = played(STATIONS)
    history.write(tmp_path)
    rewrite(tmp_path / "history.csv", lambda number, row: f"{number}-{row}")
    demand = read(history, tmp_path).demand
    assert not demand.estimated
    assert "do not follow cars" in demand.notes[0]


def test_a_log_that_is_the_whole_demand_gets_nothing_added(tmp_path):
    history = played(MOVED)
    operations = estimated(history, tmp_path, estimate=EstimateOptions(whole=True))
    assert [len(day.wanted) for day in operations.demand.days.values()] == list(map(len, operations.history.values()))
    assert sum(map(len, operations.history.values())) == len(history.served)


@pytest.mark.parametrize("with_ids", [False, True])
def test_snapshots_stand_in_for_vehicle_ids(with_ids, tmp_path):
    history = played(replace(MOVED, days=12), 1200)
    operations = estimated(history, tmp_path, with_ids=with_ids, snapshots=tmp_path / "snapshots.csv")
    days = operations.demand.days.values()
    assert abs(total_error(operations, history)) < 0.05
    assert sum(len(day.relocations) for day in days) == pytest.approx(len(history.moves), 0.15)
    assert np.mean([len(day.cars) for day in days]) == pytest.approx(MOVED.cars, abs=1)


def test_snapshots_from_other_weeks_are_refused(tmp_path, file):
    with pytest.raises(InputError, match="the snapshots and the log have no day in common"):
        estimated(played(STATIONS), tmp_path, snapshots=file("time,station,cars\n2025-01-01 08:00,Park,3"))


def test_searches_tell_the_demand_of_a_station_that_is_always_empty_then(tmp_path):
    history = played(STATIONS)
    # Every customer looks twice, and nobody else does.
    history.write_sightings([(wish.depart_s, wish.origin) for wish in history.wishes] * 2, tmp_path / "searches.csv")
    operations = estimated(history, tmp_path, searches=tmp_path / "searches.csv")
    assert abs(total_error(operations, history)) < 0.03
    assert origin_error(operations, history) < origin_error(read(history, tmp_path), history)


def test_the_same_seed_draws_the_same_trips_and_later_days_are_not_estimated(tmp_path):
    history, reading = played(MOVED), Reading(day="2026-04-27")
    first, again = (estimated(history, tmp_path, reading=reading).demand.days for _ in range(2))
    assert max(first) == dt.date(2026, 4, 26)
    assert all(np.array_equal(first[date].wanted.depart_s, again[date].wanted.depart_s) for date in first)


def test_a_round_trip_from_a_full_station_needs_no_space(tmp_path):
    history = played(STATIONS)
    history.write(tmp_path)
    # Each of the Park's 8 spaces has a car, and one of them is taken for an hour every two hours.
    starts = [dt.datetime(2026, 4, 13) + dt.timedelta(hours=2 * number) for number in range(160)]
    rows = [f"car{n % 8},{start},{start + dt.timedelta(hours=1)},Park,Park" for n, start in enumerate(starts)]
    (tmp_path / "history.csv").write_text("\n".join(["car,depart,arrive,from,to", *rows]))
    demand = read(history, tmp_path).demand
    assert demand.estimated
    assert sum(len(day.wanted) - day.logged for day in demand.days.values()) <= 1


def test_a_log_whose_cars_are_on_two_trips_at_once_is_used_as_it_is(tmp_path):
    history = played(STATIONS)
    history.write(tmp_path)
    rewrite(tmp_path / "history.csv", lambda _, row: row[:3] + row[4:])  # Ids that lost a digit.
    demand = read(history, tmp_path).demand
    assert (demand.estimated, "while their vehicle is on another" in demand.notes[0]) == (False, True)


def test_an_estimate_beyond_belief_is_given_up(tmp_path):
    history = played(STATIONS)
    # Nearly all of these searches are at the depot, which never has a car.
    mornings = [(day * DAY_S + 10 * 3600, (150.0, 150.0)) for day in range(STATIONS.days) if day % 7 < 5]
    noons = [(day * DAY_S + 12 * 3600, (0.0, 0.0)) for day in range(STATIONS.days)]
    history.write_sightings(mornings * 50 + noons, tmp_path / "searches.csv")
    demand = estimated(history, tmp_path, searches=tmp_path / "searches.csv").demand
    assert (demand.estimated, "No estimate from it can be trusted" in demand.notes[0]) == (False, True)
    assert all(len(day.wanted) == day.logged for day in demand.days.values())
