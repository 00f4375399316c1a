import random
from dataclasses import replace

import pytest

from evrp import InputError, Problem, SolveOptions, Worker, check, replan, solve
from evrp.common.clock import whole_seconds
from support import brute, days

PATIENT = SolveOptions(time_limit_s=60)


def replanned(plan, problem, now_s):
    later = replan(plan, problem, now_s, PATIENT)
    assert check(later, problem, earlier=plan) == []
    return later


def moves_of(plan, keep=lambda _: True):
    return {
        (r.worker, m.pickup, m.delivery) for r in plan.routes for m in r.moves if keep(whole_seconds(m.pickup_time))
    }


def upset(problem, plan, now_s, draw):
    """Cancel one request that has not begun, and add two."""
    begun = {name for _, *pair in moves_of(plan, lambda time: time <= now_s) for name in pair}
    gone = draw.choice([r.id for r in problem.requests if r.id not in begun] or [None])
    new = [
        replace(draw.choice(problem.requests), id=f"n{now_s}-{n}", time_s=now_s + draw.randrange(4000))
        for n in range(2)
    ]
    return problem.replace(requests=[r for r in problem.requests if r.id != gone] + new), begun


def whereabouts(problem, plan, now_s):
    """Work out, apart from evrp, when each worker who is out can be at each site."""
    starts = {}
    for route in plan.routes:
        begun = [move for move in route.moves if whole_seconds(move.pickup_time) <= now_s]
        if not begun and whole_seconds(route.start) >= now_s:
            continue
        last = begun[-1].delivery_station if begun else route.start_site
        free = whole_seconds(begun[-1].delivery_time if begun else route.start)
        ahead = route.moves[len(begun)].pickup_station if len(begun) < len(route.moves) else route.end_site
        site, time = (last, free) if free >= now_s else (ahead, max(now_s, free + brute.ride_s(problem, last, ahead)))
        worker = next(worker for worker in problem.crew if worker.name == route.worker)
        shift_s = int(brute.exact(worker.max_minutes or problem.rules.shift_min) * 60)
        arrival = {
            to: max(time + brute.ride_s(problem, site, to), free + brute.ride_s(problem, last, to))
            for to in problem.distances.sites
        }
        starts[route.worker] = brute.Start(arrival, min(worker.until_s, whole_seconds(route.start) + shift_s))
    return starts


@pytest.mark.parametrize("kind", [{}, {"crew": True}, {"crew": True, "priorities": True}])
def test_a_replan_serves_the_most_and_then_changes_least(kind):
    changed = 0
    for seed in range(70):
        problem, draw = days.seeded(seed, **kind), random.Random(seed)
        plan, now_s = solve(problem), 8 * 3600 + draw.randrange(6000)
        problem, begun = upset(problem, plan, now_s, draw)
        later = replanned(plan, problem, now_s)
        starts, excused = whereabouts(problem, plan, now_s), {route.worker for route in later.routes if route.excused}
        stranded = {
            w.name
            for w in problem.crew
            if w.name in starts and starts[w.name].arrival[w.end_site] > starts[w.name].home_by
        }
        idle = {r.worker for r in later.routes if all(whole_seconds(m.pickup_time) <= now_s for m in r.moves)}
        crew = [replace(w, from_s=min(max(w.from_s, now_s), w.until_s)) for w in problem.crew]
        rest = problem.replace(requests=[r for r in problem.requests if r.id not in begun], workers=crew)
        best = brute.best(rest, starts=starts, earlier=moves_of(plan), must_move=stranded - idle)
        assert excused <= stranded
        assert later.status == "optimal"
        assert (later.priority or later.served) == best.value + sum(problem.by_id[name].priority for name in begun), (
            seed
        )
        assert len(moves_of(later) - moves_of(plan)) == best.new_moves, seed
        changed += best.new_moves > 0
    assert changed


def test_if_nothing_happens_nothing_changes():
    for seed in range(40):
        problem = days.seeded(seed, crew=seed % 2)
        plan = solve(problem)
        later = replanned(plan, problem, 8 * 3600 + 150 * seed)
        assert (later.routes, later.changes) == (plan.routes, ()), seed


def test_a_day_can_be_replanned_again_and_again():
    for seed in range(6):
        problem, draw = days.milan(24, 2, seed), random.Random(seed)
        plan = solve(problem, SolveOptions(time_limit_s=0.5))
        for now_s in range(9 * 3600, 12 * 3600, 1300):
            problem, begun = upset(problem, plan, now_s, draw)
            earlier, plan = plan, replan(plan, problem, now_s, SolveOptions(time_limit_s=0.2))
            assert check(plan, problem, earlier=earlier) == []
            assert begun.isdisjoint(entry.id for entry in plan.unserved)


def test_a_worker_rides_on_to_a_cancelled_car_and_goes_on_from_there():
    problem = days.small()
    now = problem.replace(requests=[r for r in problem.requests if r.id != "p2"] + [days.car("p3", "B", "08:00")])
    later = replanned(solve(problem), now, whole_seconds("08:35"))
    move = later.routes[0].moves[1]
    assert (move.pickup, move.pickup_time, move.via[0].site, move.via[0].leave) == ("p3", "08:45:00", "C", "08:35:00")
    assert later.changes[0].text == "drop p2 -> d2; add p3 -> d2 at 08:45:00; back at 09:03:00"


def test_a_worker_who_leaves_the_crew_keeps_their_past_and_another_takes_over():
    plan = solve(days.small([Worker("early")]))
    later = replanned(plan, days.small([Worker("relief", "C", "A")]), whole_seconds("08:25"))
    assert moves_of(later) == {("early", "p1", "d1"), ("relief", "p2", "d2")}
    assert [route.excused for route in later.routes] == [None, "has left the crew"]


def test_a_worker_who_needs_a_car_to_get_home_keeps_one_though_a_better_move_beckons():
    requests = [days.car("p1", "Depot", "08:00"), days.need("d1", "C", "08:20")]
    requests += [days.car("p2", "C", "08:20"), days.need("d2", "Depot", "08:40")]
    crew = [Worker("out", max_minutes=40)]
    plan = solve(Problem(requests, days.TOWN, crew))
    richer = [*requests, days.need("d3", "C", "09:00", priority=9)]
    later = replanned(plan, Problem(richer, days.TOWN, [*crew, Worker("other", "C", "C")]), whole_seconds("08:10"))
    assert moves_of(later) == moves_of(plan)
    stranded = replanned(plan, Problem(requests[:3], days.TOWN, crew), whole_seconds("08:10"))
    assert (stranded.routes[0].excused, stranded.routes[0].end) == ("cannot be back in time", "08:50:00")


def test_a_begun_move_whose_request_is_gone_is_an_error():
    problem = days.small()
    with pytest.raises(InputError, match=r"d1 is not among the requests\n.*stay fixed"):
        replan(solve(problem), problem.replace(requests=[r for r in problem.requests if r.id != "d1"]), 9 * 3600)


def test_hours_that_now_begin_later_hold_back_a_worker_who_is_out():
    plan = solve(days.small([Worker("w")]))
    later = replanned(plan, days.small([Worker("w", from_s=whole_seconds("09:30"))]), whole_seconds("08:25"))
    assert [move.pickup_time for move in later.routes[0].moves] == [plan.routes[0].moves[0].pickup_time, "09:30:00"]


def test_days_with_the_rules_of_the_street_can_be_replanned_at_any_time():
    for seed in range(60):
        problem, draw = (
            days.with_street_rules(days.seeded(seed, crew=seed % 2), seed, *days.STREET_RULES[: 2 + seed % 4]),
            random.Random(seed),
        )
        plan, now_s = solve(problem), 8 * 3600 + draw.randrange(5000)
        same = replanned(plan, problem, now_s)
        assert (moves_of(same), any(route.missed_break for route in same.routes)) == (moves_of(plan), False), seed
        replanned(plan, upset(problem, plan, now_s, draw)[0], now_s)


def test_a_worker_is_told_of_a_new_station_for_the_same_request():
    problem = days.small()
    moved = problem.replace(requests=[replace(r, station="B") if r.id == "d2" else r for r in problem.requests])
    (change,) = replanned(solve(problem), moved, 8 * 3600).changes
    assert (change.moved, "d2 is now at B" in change.text) == (("d2",), True)
