import itertools

import pytest

from evrp.service.errors import ConflictError, RefusedError, UnknownError
from evrp.service.records import Place
from support.live import A, B, C, at, car


@pytest.fixture
def task(live):
    live.put("08:00", car("x"), car("y"))
    return live.ask("08:00").task


def test_a_task_names_the_car_and_both_places_and_is_given_again(live, task):
    assert (task.car, task.origin.station, task.to, task.km) == ("x", "A", Place(45.02, 9, "B"), 1)
    assert task.due_s - task.assigned_s == 240 + 264
    assert live.ask("08:03").task == task
    assert live.ask("08:03", "w2").task.car == "y"


def test_with_no_fleet_there_is_no_task(live):
    assert live.ask("08:00") == (None, 120)
    assert live.dispatcher.state is None


@pytest.mark.parametrize(("first", "second"), list(itertools.product(["begun", "done", "failed"], repeat=2)))
def test_a_second_event_is_a_repeat_a_step_or_a_contradiction(live, task, first, second):
    live.tell("08:05", task, first)
    if first == "failed" != second or (first, second) == ("done", "failed"):
        with pytest.raises(ConflictError, match=f"was reported as {first}"):
            live.tell("08:06", task, second)
        assert live.states() == [first]
    else:
        after = live.tell("08:06", task, second)
        assert after.state == (second if first == "begun" else first)
        assert (after.ended_s or after.begun_s) - task.assigned_s == (360 if first == "begun" != second else 300)


def test_a_begun_that_is_sent_again_after_the_failure_changes_nothing(live, task):
    live.tell("08:05", task, "begun")
    live.tell("08:06", task, "failed")
    assert live.tell("08:05", task, "begun").state == "failed"


@pytest.mark.parametrize("gone", [[], [car("x", C, under_way=True)], [car("x", C)], [car("x", unavailable=True)]])
@pytest.mark.usefixtures("task")
def test_a_task_is_cancelled_when_a_customer_has_its_car(live, gone):
    live.put("08:02", car("y"), *gone)
    assert live.states() == ["cancelled"]
    assert live.ask("08:03").task.car == "y"


@pytest.mark.usefixtures("task")
def test_a_car_that_is_bound_for_the_tasks_place_may_be_in_the_workers_hands(live):
    live.put("08:05", car("x", B, under_way=True))
    assert live.states() == ["assigned"]


def test_no_snapshot_cancels_a_begun_task(live, task):
    live.tell("08:04", task, "begun")
    for minute, cars in enumerate([[car("x")], [], [car("x", B)]], 5):
        live.put(f"08:0{minute}", *cars)
    assert live.states() == ["begun"]


def test_a_snapshot_that_lags_behind_a_move_does_not_cancel_the_next(live, task):
    live.tell("08:09", task, "done")
    live.dispatcher.to = C
    again = live.ask("08:09", site=B).task
    assert (again.car, again.origin.station) == ("x", "B")
    live.put("08:10", car("x", A))
    assert live.states() == ["done", "assigned"]
    live.put("08:20", car("x", A))
    assert live.states() == ["done", "cancelled"]


@pytest.mark.usefixtures("task")
def test_a_snapshot_that_was_overtaken_is_not_taken(live):
    assert not live.put("07:59")
    assert live.states() == ["assigned"]


def test_the_worker_knows_best_and_tasks_in_the_way_are_cancelled(live, task):
    live.put("08:02", car("y"))
    live.put("08:03", car("y"), car("x"))
    assert [live.ask("08:03", worker).task.car for worker in ("w1", "w2")] == ["y", "x"]
    live.tell("08:04", task, "begun")
    assert live.states() == ["begun", "cancelled", "cancelled"]
    assert live.ask("08:05").task.id == task.id


@pytest.mark.usefixtures("task")
def test_a_late_worker_keeps_the_task_and_a_silent_one_loses_it(live):
    other = live.ask("08:00", "w2").task
    live.ask("08:30")
    live.put("08:45", car("x"), car("y"))
    assert live.states() == ["assigned", "cancelled"]
    assert live.tell("14:30", other, "done").state == "done"


def test_a_task_of_yesterday_is_not_given_again(live, task):
    live.tell("08:05", task, "begun")
    assert live.ask(at("06:00", 1)).task.id != task.id
    assert live.states() == ["cancelled", "assigned"]


def test_a_car_that_failed_is_left_alone_for_longer_each_time_but_not_for_ever(live):
    live.put("08:00", car("x"))
    live.tell("08:00", live.ask("08:00").task, "failed")
    assert live.ask("08:29").task is None
    live.tell("08:30", live.ask("08:30").task, "failed")
    assert live.ask("09:29").task is None
    assert live.ask("09:30").task.car == "x"


def test_a_car_that_a_customer_has_driven_since_is_known_to_go(live, task):
    live.tell("08:04", task, "failed")
    live.put("08:15", car("x", C))
    assert live.ask("08:15").task.car == "x"


def test_no_space_closes_the_place_for_a_while_and_not_the_car(live, task):
    live.tell("08:04", task, "failed", cause="no_space")
    assert live.ask("08:05").task is None
    assert (live.dispatcher.state.closed, live.dispatcher.state.cars["usable"].all()) == ([B], True)
    assert live.ask("08:34").task.car == "x"


def test_a_car_that_is_taken_during_a_decision_is_not_given(live):
    live.put("08:00", car("x"), car("y"))
    live.dispatcher.thinking = lambda: live.put("08:00", car("y"))
    assert live.ask("08:00").task.car == "y"


def test_a_dispatcher_that_fails_gives_no_task_and_says_so(live, caplog):
    live.put("08:00", car("x"))
    live.dispatcher.thinking = lambda: 1 / 0
    assert live.ask("08:00") == (None, 120)
    assert "ZeroDivisionError" in caplog.text
    assert "decision failed" in live.service.troubles["dispatcher"]


def test_a_task_that_a_person_cancelled_does_not_come_straight_back(live, task):
    live.service.cancel_task(str(task.id))
    assert live.ask("08:01").task.car == "y"


@pytest.mark.usefixtures("task")
def test_a_task_by_hand_obeys_the_same_rules(live):
    add = live.service.add_task
    for arguments, error, message in [
        (("w2", "x", "C"), ConflictError, "is in task 1 of 'w1'"),
        (("w1", "y", "C"), ConflictError, "already has task 1"),
        (("w2", "y", "A"), ConflictError, "stands there already"),
        (("w2", "z", "C"), UnknownError, "no car 'z'"),
        (("w2", "y", "Z"), RefusedError, "'Z' is no station"),
        (("w2", "y", Place(46, 9)), RefusedError, "no car may be left there"),
    ]:
        with pytest.raises(error, match=message):
            add(*arguments)
    with pytest.raises(ConflictError):
        add("w1", "y", "A", replace=True)
    assert live.states() == ["assigned"]
    assert add("w1", "y", Place(45.0301, 9), replace=True).to == Place(45.03, 9, "C")
    assert live.states() == ["cancelled", "assigned"]


@pytest.mark.usefixtures("task")
def test_a_worker_who_is_taken_off_loses_their_task_until_put_back(live):
    live.service.take_off("w1")
    assert (live.states(), live.ask("08:01").task) == (["cancelled"], None)
    assert {worker.id % 2 for worker in live.seen("08:01").workers} == {1}
    live.service.take_off("w1", is_off=False)
    assert live.ask("08:02").task.car == "x"
