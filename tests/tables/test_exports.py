import datetime as dt

import pytest

from evrp import InputError, Reading
from evrp.cli.arguments import with_every_file
from evrp.tables import parts
from support.logs import APRIL, HEADER, MAY, TRIPS, read_log, trips_of

T2 = APRIL.splitlines(keepends=True)[1]


@pytest.fixture(params=["by rows", "by columns"])
def either_way(request, monkeypatch):
    """Read small files as they are read, and then as long ones are."""
    monkeypatch.setattr(parts, "_BULK_BYTES", 1 if request.param == "by columns" else 10**9)


def test_several_files_are_given_as_a_list_a_pattern_or_a_folder(file, tmp_path):
    paths = [file(HEADER + MAY, "b [1].csv"), file(HEADER + APRIL, "a.csv")]
    file("litter", ".DS_Store")
    for given in (paths, str(tmp_path / "*.csv"), tmp_path, [paths[0], tmp_path / "*.csv"]):
        assert trips_of(read_log(given)) == TRIPS
    with pytest.raises(InputError, match=r"\*.gz: matches no file"):
        read_log([paths[0], tmp_path / "*.gz"])


def test_files_whose_format_changed_are_each_read_in_their_own(file):
    later = "Start Station ID;End Station ID;started_at;Duration (min)\n5379.10;Cd-13;1 May 2026 10:00;30"
    assert trips_of(read_log([file(HEADER + APRIL, "a.csv"), file(later, "b.csv")])) == TRIPS


def test_a_fault_names_its_own_file_and_two_files_may_use_the_same_ids(file):
    paths = [file("id,from,to,depart\n1,Ash,Birch,08:00", "a.csv"), file("id,from,to,depart\n1,Oak,Ash,9:00", "b.csv")]
    with pytest.raises(InputError, match=r"b\.csv, row 2, column from: 'Oak'"):
        read_log(paths)
    file("id,from,to,depart\n1,Ash,Ash,9:00", "b.csv")
    assert read_log(paths).day(Reading()).trips.id.tolist() == ["1", "1-row2"]


def test_the_shells_expansion_of_a_pattern_is_taken_and_a_second_fleet_is_not_dropped_in_silence(caplog):
    given = ["dispatch", "--history", "a", "b", "--fleet", "x", "--fleet=y"]
    assert with_every_file(given) == ["dispatch", "--history", "a", "--history", "b", *given[4:]]
    assert "--fleet takes one file" in caplog.text
    assert with_every_file(given := ["requests", "--trips", "a", "stations.csv"]) == given


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    "text",
    [
        HEADER + APRIL + HEADER + MAY,
        HEADER + APRIL + "\n,,,,\n\ufeff" + HEADER.upper() + MAY + "\n\n",
        ("Trips\n\n" + HEADER + APRIL + HEADER + MAY).replace("\n", "\r\n").replace(",", ";"),
        (HEADER + APRIL + MAY).replace("\n", "\r"),
        (HEADER + APRIL + MAY).replace(",", '", "').replace("\n", '"\n"').join(['"', ""]).removesuffix('"'),
        HEADER + APRIL + "id,to,from,depart,arrive\n" + MAY.replace("Birch,Cedar", "Cedar,Birch"),
        HEADER + APRIL + "end_station,start_station,started_at,duration_s\nCedar,Birch,2026-05-01 10:00,1800",
        HEADER + APRIL + T2 + MAY,
        HEADER + APRIL + T2.replace("09:00", "09:00:41") + MAY,
        HEADER + "T2,Ash,,2026-04-30 09:00,\n" + APRIL + MAY,
        HEADER.replace("\n", ",note\n") + APRIL.replace("\n", ',"two\nlines"\n') + MAY.rstrip(),
    ],
)
def test_files_that_were_joined_give_each_trip_once(file, text):
    assert trips_of(read_log(file(text))) == TRIPS


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("t9,Ash,Ash,soon,", "row 7, column depart: 'soon' is not a time"),
        ("t9,Ash,Ash,2026-05-0", "row 7, column depart: '2026-05-0' is not a time"),
        ("t9,Ash, Old,Ash,2026-05-01 10:00,2026-05-01 10:30", "row 7: has 6 cells under 5 headers"),
        ("Total,3", "row 7, column depart: is empty"),
    ],
)
def test_a_stray_row_in_a_log_is_named_and_left_out(file, caplog, row, said):
    path = file(HEADER + APRIL + "\n" + HEADER + MAY + row)
    assert trips_of(read_log(path)) == TRIPS
    assert said in caplog.text
    with pytest.raises(InputError, match=said):
        read_log(path, unplayable="refuse")


def test_a_log_with_many_unreadable_rows_is_refused_until_the_option_is_given(file):
    path = file(HEADER + APRIL + MAY + "t8,Ash,Ash,soon,\nt9,Ash,Ash,later,")
    with pytest.raises(InputError, match="--unplayable report"):
        read_log(path)
    assert trips_of(read_log(path, unplayable="report")) == TRIPS


@pytest.mark.usefixtures("either_way")
def test_files_that_are_read_as_one_keep_their_own_names_and_row_numbers(file):
    texts = {"a": "Title\n" + HEADER + APRIL.rstrip(), "b": HEADER.rstrip(), "c": HEADER + "\n" + MAY + "t9,Oak,Ash,x,"}
    with pytest.raises(InputError, match=r"/c, row 4, column from: 'Oak'"):
        read_log([file(text, name) for name, text in texts.items()], unplayable="refuse")


def test_without_ids_an_overlap_counts_once_and_two_customers_count_twice(file, caplog):
    def log(name, *days):
        return file("from,to,depart\n" + "".join(f"Ash,Birch,2026-05-0{day} 09:00\n" for day in days), name)

    assert [trip[2] for trip in trips_of(read_log([log("a", 1, 2, 3, 3), log("b", 3, 3, 3, 4)]))] == [1, 2, 3, 3, 3, 4]
    assert "counts once (2 in all)" in caplog.text
    assert len(trips_of(read_log([log("a", 1, 2, 3, 4, 5, 9), log("b", 1, 6, 7, 8, 9)]))) == 11


def test_without_ids_a_car_does_not_make_one_trip_twice(file):
    rows = "".join(f"Ash,Birch,2026-05-04 09:05,{car}\n" for car in ("7", "8", "7.0"))
    assert read_log(file("from,to,depart,car\n" + rows)).cars == ["7", "8"]


BUSY = range(6, 22)


@pytest.mark.parametrize(
    ("first", "last", "whole"),
    [
        ([23], BUSY, [2, 3, 4, 5]),
        (BUSY, range(6, 13), [1, 2, 3, 4]),
        (range(15, 22), [0], [2, 3, 4]),
        ([7, 12, 17, 20], [8, 13, 20], [1, 2, 3, 4, 5]),
    ],
    ids=["one late trip", "exported at noon", "both", "quiet days"],
)
def test_a_stub_of_a_day_at_either_end_is_no_sample_of_demand(file, caplog, first, last, whole):
    days = enumerate([first, BUSY, BUSY, BUSY, last], start=1)
    rows = (f"Ash,Birch,2026-06-0{day} {hour}:10\n" for day, hours in days for hour in hours)
    log = read_log(file("from,to,depart\n" + "".join(rows)))
    assert list(log.history(None)) == log.whole_dates == [dt.date(2026, 6, day) for day in whole]
    assert ("only part of a day" in caplog.text) == (len(whole) < 5)


def test_trips_with_a_wrong_year_make_no_day_of_the_history(file):
    days = ["1970-01-01", "2001-01-01", "2099-12-31", *(f"2026-06-0{day}" for day in (1, 2, 3) for _ in range(30))]
    rows = (f"Ash,Birch,{day} {number % 30 // 2 + 6}:10\n" for number, day in enumerate(days))
    assert [date.day for date in read_log(file("from,to,depart\n" + "".join(rows))).whole_dates] == [1, 2, 3]


def test_each_of_two_exports_far_apart_may_end_in_a_stub(file):
    days = {"06-01": BUSY, "06-02": BUSY, "06-03": [6, 7, 8], "09-06": [20, 21], "09-07": BUSY}
    rows = (f"Ash,Birch,2026-{day} {hour}:10\n" for day, hours in days.items() for hour in hours)
    assert [date.day for date in read_log(file("from,to,depart\n" + "".join(rows))).whole_dates] == [1, 2, 7]


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_exports_that_were_joined_without_ids_or_headers_overlap_too(file, order):
    rows = [f"Ash,Birch,2026-06-0{day} {hour}:10\n" for day in (1, 2, 3) for hour in BUSY][::order]
    assert len(trips_of(read_log(file("from,to,depart\n" + "".join(rows[:32] + rows[16:]))))) == 48
    assert len(trips_of(read_log(file("from,to,depart\n" + "".join(rows + rows[-2:]))))) == 50
