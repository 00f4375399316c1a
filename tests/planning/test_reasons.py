from collections import Counter
from dataclasses import replace

from evrp import Problem, Rules, SolveOptions, Worker, solve
from support import brute, days

QUICK = SolveOptions(method="search")
ENDLESS = [Worker(str(number), max_minutes=10_000) for number in range(5)]


def fits(problem, one, other):
    return brute.window(problem, *sorted([one, other], key=lambda r: r.kind != "pickup")) is not None


def changed(request, remedy, short=0):
    if remedy.minutes:
        return replace(
            request, time_s=request.time_s + 60 * (remedy.minutes - short * (1 if remedy.minutes > 0 else -1))
        )
    return replace(
        request, charge_pct=request.charge_pct + remedy.charge_pct - short * (1 if remedy.charge_pct > 0 else -1)
    )


def test_each_reason_is_true_and_each_remedy_works():
    seen = Counter()
    for seed in range(150):
        problem = days.seeded(seed)
        plan = solve(problem, QUICK)
        left = {entry.id for entry in plan.unserved}
        served = [request for request in problem.requests if request.id not in left]
        for entry in plan.unserved:
            request = problem.by_id[entry.id]
            others = [other for other in problem.requests if other.kind != request.kind]
            seen[entry.cause, request.kind] += 1
            assert any(fits(problem, request, other) for other in others) == (
                entry.cause in ("competition", "workers", "reach")
            )
            if entry.cause in ("time", "charge"):
                free = problem.replace(
                    rules=problem.rules.model_copy(update={"range_km": 10_000, "recharge_min": 1e-6})
                )
                uncharged = [replace(r, charge_pct=100 * (r.kind == "pickup")) for r in (request, *others)]
                at_once = [replace(r, time_s=r.time_s + (r.kind == "delivery")) for r in uncharged]
                assert any(fits(free, at_once[0], other) for other in at_once[1:]) == (entry.cause == "charge")
            else:
                # With workers to spare, can this be served along with all that is served now?
                keep = [replace(r, priority=100 if r in served or r == request else 1) for r in problem.requests]
                value = brute.best(Problem(keep, problem.distances, ENDLESS[:4], rules=problem.rules)).value
                assert (value >= 100 * (len(served) + 1)) == (entry.cause != "competition")
                more = solve(Problem(keep, problem.distances, 4, rules=problem.rules), QUICK)
                assert entry.cause != "reach" or not any(
                    len(r.moves) == 1 and entry.id in (r.moves[0].pickup, r.moves[0].delivery)
                    for r in more.routes
                    if more.priority >= 100 * (len(served) + 1)
                )
            for remedy in entry.remedies or ():
                seen["minutes" if remedy.minutes else "charge_pct", request.kind] += 1
                assert (abs(remedy.minutes or 0) <= 60, abs(remedy.charge_pct or 0) <= 25) == (True, True)
                pair = [changed(request, remedy), problem.by_id[remedy.partner]]
                assert solve(problem.replace(requests=pair, workers=ENDLESS), QUICK).served == 2
                rivals = [other for other in others if entry.cause != "competition" or other.id in left]
                assert not any(fits(problem, changed(request, remedy, short=1), other) for other in rivals)
    assert len(seen) == 13


def test_more_workers_are_not_suggested_for_what_is_out_of_reach_or_locked():
    far = solve(
        Problem([days.car("p", "C", "08:00"), days.need("d", "C", "12:00")], days.TOWN, 5, rules=Rules(shift_min=20))
    )
    crew = [Worker("away", until_s=3600), Worker("idle")]
    locked = solve(
        Problem([replace(days.car("p", "A", "08:00"), worker="away"), days.need("d", "B", "12:00")], days.TOWN, crew)
    )
    assert [entry.cause for plan in (far, locked) for entry in plan.unserved] == ["reach", "reach", "lock", "lock"]


def test_the_nearest_miss_is_spelled_out():
    (entry,) = solve(days.small()).unserved
    assert (
        entry.reason
        == "No car can get there in time. p1 (now paired with d1) would fit if this were due 12 minutes later."
    )
