import random

import pytest

from evrp import InputError, Problem, Report, SolveOptions, check, read_progress, replan, solve, write_report
from evrp.common.clock import format_clock, whole_seconds
from support import days

REQUESTS = [
    days.car("p1", "A", "08:00"),
    days.need("d1", "B", "08:10"),
    days.car("p2", "B", "08:20"),
    days.need("d2", "C", "09:30"),
]
PROBLEM = Problem(REQUESTS, days.TOWN, 1)


@pytest.fixture(scope="module")
def plan():
    """Leave at 07:50 or so, p1 -> d1 from 08:00 to 08:08, and p2 -> d2 from 08:20 to 08:28."""
    return solve(PROBLEM)


@pytest.fixture
def after(plan, file):
    def replanned(now, *rows, problem=PROBLEM):
        now_s = whole_seconds(now)
        reports = read_progress(file("\n".join(["worker,time,event,pickup,site", *rows])), plan, problem, now_s)
        later = replan(plan, problem, now_s, reports=reports)
        assert check(later, problem, earlier=plan) == []
        return later

    return replanned


def moves(plan):
    return [
        (m.pickup, m.delivery, m.pickup_time[:5], m.delivery_time[:5]) for route in plan.routes for m in route.moves
    ]


def test_a_late_move_stands_and_the_rest_of_the_day_follows_from_it(after):
    later = after("08:30", "1,08:30,done,p1,")
    assert moves(later) == [("p1", "d1", "08:00", "08:30"), ("p2", "d2", "08:30", "08:38")]
    assert later.changes[0].text == "p2 -> d2 now at 08:30:00; back at 09:08:00"


@pytest.mark.parametrize("requests", [REQUESTS, REQUESTS[1:]], ids=["still listed", "taken off the list"])
def test_a_car_that_was_not_there_is_not_moved_now_or_in_a_later_replan(after, requests):
    problem = PROBLEM.replace(requests=requests)
    later = after("08:02", "1,08:02,failed,p1,A", problem=problem)
    assert moves(later) == moves(replan(later, problem, whole_seconds("08:05"))) == [("p2", "d2", "08:20", "08:28")]
    assert {entry.id: entry.cause for entry in later.unserved}.get("p1", "withdrawn") == "withdrawn"


def test_a_worker_who_is_somewhere_else_goes_on_from_there(after):
    assert moves(after("08:25", "1,08:25,at,,C")) == [("p1", "d1", "08:00", "08:08"), ("p2", "d2", "08:35", "08:43")]


def test_a_worker_who_is_still_at_the_depot_has_made_no_move(after):
    later = after("08:40", "1,08:40,at,,Depot")
    assert (later.served, later.routes[0].start >= "08:40:00") == (2, True)


def test_reports_that_agree_with_the_plan_change_nothing(after, plan):
    later = after("08:12", "1,08:08,done,p1,B")
    assert (moves(later), later.changes) == (moves(plan), ())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["7,08:05,at,,A"], "row 2, column worker: '7' is not a known worker"),
        (["1,08:05,done,p9,"], "row 2, column pickup: 'p9' is not a known pickup"),
        (["1,08:05,done,,"], "row 2, column pickup: the event done needs a pickup"),
        (["1,09:05,at,,A"], "row 2, column time: '09:05' is after now"),
        (["1,08:05,failed,p1,", "1,08:09,done,p1,"], "row 3: contradicts row 2, which has 'p1' failed"),
        (["1,08:09,done,p1,", "1,08:09,at,,C"], "row 3: contradicts row 2, which has '1' at 'B'"),
    ],
)
def test_a_wrong_report_is_named_by_its_row(after, rows, message):
    with pytest.raises(InputError, match=message):
        after("08:30", *rows)


def test_no_day_is_refused_whatever_is_reported(tmp_path):
    quick = SolveOptions(time_limit_s=0.3)
    for seed in range(80):
        draw = random.Random(seed)
        problem = days.with_street_rules(
            days.seeded(seed, crew=seed % 2, pairs=5), seed, *days.STREET_RULES[: seed % 5]
        )
        plan, now_s, reports = solve(problem, quick), 8 * 3600, []
        for _ in range(3):
            before_s, now_s = now_s, now_s + draw.randrange(1, 2500)
            told = {report.pickup for report in reports}
            for worker in problem.crew:
                event, time = (
                    draw.choice(["done", "done", "failed", "at", None]),
                    format_clock(draw.randint(before_s + 1, now_s)),
                )
                pickups = [
                    m.pickup
                    for route in plan.routes
                    for m in route.moves
                    if m.pickup not in told and (route.worker == worker.name or seed % 7 == 0)
                ]
                if event == "at":
                    reports.append(
                        Report(worker=worker.name, time=time, event=event, site=draw.choice(problem.distances.sites))
                    )
                elif event and pickups:
                    reports.append(Report(worker=worker.name, time=time, event=event, pickup=draw.choice(pickups[:2])))
                    told.add(reports[-1].pickup)
            problem = problem.replace(requests=[r for r in problem.requests if draw.random() > 0.05])
            earlier, plan = plan, replan(plan, problem, now_s, quick, reports=reports)
            assert check(plan, problem, earlier=earlier) == [], seed
            served = {move.pickup: move for route in plan.routes for move in route.moves}
            assert all(r.pickup not in served for r in reports if r.event == "failed"), seed
        if seed % 20 == 0:
            write_report(plan, problem, tmp_path / "report.html")
