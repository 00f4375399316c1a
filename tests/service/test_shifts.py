import datetime as dt

import pytest

from evrp.config.reading import Reading
from evrp.model.worker import Worker, identical_workers
from evrp.tables.roster import read_roster
from support.live import at, car

HOUR = 3600


def ready(start, crew, time="00:00", **settings):
    live = start(crew, **settings)
    live.put(time, *(car(f"x{number}") for number in range(8)))
    return live


def works(live, time, worker="w1"):
    """Ask for a task, and do it at once."""
    task = live.ask(time, worker).task
    return task is not None and live.tell(time, task, "done").state == "done"


def test_a_shift_with_no_date_repeats_every_day(start):
    live = ready(start, [Worker("w1", from_s=6 * HOUR, until_s=13 * HOUR, max_minutes=420)])
    assert live.ask("05:55") == (None, 300)
    times = [at("06:00"), at("12:59"), at("13:00"), at("05:59", 5), at("06:00", 5), at("12:00", 6)]
    assert [works(live, time) for time in times] == [True, True, False, False, True, True]


def test_a_night_shift_runs_over_midnight(start):
    live = ready(start, [Worker("w1", from_s=22 * HOUR, until_s=30 * HOUR, max_minutes=480)])
    assert [works(live, time) for time in (at("21:59"), at("23:59"), at("00:01", 1), at("06:00", 1))] == [
        False,
        True,
        True,
        False,
    ]


def test_a_roster_has_days_off_and_split_shifts(start, file):
    rows = "worker,weekday,from,until\nw1,Mon-Fri,07:00,10:00\nw1,Mon-Fri,16:00,19:00\n"
    live = ready(start, read_roster(file(rows), None, "Depot", Reading()))
    times = [at("09:00", 4), at("12:00", 4), at("16:00", 4), at("09:00", 5), at("09:00", 7)]
    assert [works(live, time) for time in times] == [True, False, True, False, True]


def test_a_worker_with_no_hours_has_one_shift_a_day_from_their_first_task(start):
    live = ready(start, identical_workers(1))
    times = [at("09:00"), at("13:59"), at("14:00"), at("22:00", 1), at("02:00", 2)]
    assert [works(live, time, "1") for time in times] == [True, True, False, True, True]
    assert live.dispatcher.state.workers[0].until_s == (48 + 3) * HOUR


@pytest.mark.parametrize(("sunday", "offset", "hours"), [("2026-10-25", "+01:00", 9), ("2027-03-28", "+02:00", 7)])
def test_shifts_and_demand_follow_the_clock_on_the_wall_when_it_changes(start, sunday, offset, hours):
    saturday = dt.date.fromisoformat(sunday) - dt.timedelta(1)
    live = ready(start, [Worker("w1", from_s=22 * HOUR, until_s=30 * HOUR, max_minutes=600)], f"{saturday}T20:00")
    assert works(live, f"{saturday}T22:00")
    state = live.dispatcher.state
    assert (state.now_s % 86_400, state.workers[0].until_s - state.now_s) == (22 * HOUR, hours * HOUR)
    assert works(live, f"{sunday}T05:59{offset}")
    assert live.dispatcher.state.now_s % 86_400 == 6 * HOUR - 60
    assert not works(live, f"{sunday}T06:00")


def test_the_hour_that_comes_twice_is_read_in_the_order_of_the_calls(live):
    moments = []
    for clock in ("01:55", "02:10", "02:35", "02:55", "02:00", "02:25", "02:50", "03:05"):
        assert live.put(f"2026-10-25T{clock}")
        moments.append(live.service.clock.now_s // 60)
    assert [minute - moments[0] for minute in moments] == [0, 15, 40, 60, 65, 90, 115, 130]


def test_a_roster_in_utc_is_put_on_the_local_clock(start, file):
    rows = "worker,from,until\nw1,2026-05-04T05:00Z,2026-05-04T09:00Z\n"
    live = ready(start, read_roster(file(rows), None, "Depot", Reading()))
    assert [works(live, time) for time in ("06:59", "07:00", "10:59", at("08:00", 1))] == [False, True, True, False]


def test_with_no_time_zone_a_replay_follows_the_offsets_of_its_calls(start):
    live = ready(start, [Worker("w1", from_s=6 * HOUR, until_s=7 * HOUR)], "2026-10-31T00:00-07:00", time_zone=None)
    times = ["2026-10-31T06:00-07:00", "2026-11-01T05:30-08:00", "2026-11-01T14:30Z"]
    assert [works(live, time) for time in times] == [True, False, True]


def test_a_time_before_the_history_keeps_its_weekday(live):
    live.put(at("08:00", -13), car("x"))
    assert live.seen(at("08:00", -13)).now_s == 32 * HOUR


RESTING = [Worker("w1", "Depot", "Depot", 6 * HOUR, 13 * HOUR, 420, 9 * HOUR, 11 * HOUR, 30)]


def test_a_free_worker_rests_when_the_window_opens_and_only_once(start):
    live = ready(start, RESTING)
    assert works(live, "08:50")
    assert live.dispatcher.state.workers[0][5:7] == (10.5 * HOUR, 11 * HOUR)
    assert live.ask("09:20") == (None, 600)
    assert [works(live, time) for time in ("09:30", "09:40", "10:45")] == [True] * 3
    assert live.dispatcher.state.workers[0][5:7] == (0, 0)
    assert not works(live, at("09:10", 1))


def test_a_break_that_begins_late_is_not_cut_short_even_by_a_restart(start):
    live = ready(start, RESTING)
    live.tell("10:40", live.ask("08:59").task, "done")
    live = start(RESTING)
    assert [works(live, time) for time in ("10:41", "11:09", "11:10")] == [False, False, True]
