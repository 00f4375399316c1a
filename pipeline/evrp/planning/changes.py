"""What a re-plan changes for each worker."""

from fractions import Fraction

from evrp.common.clock import exact_seconds
from evrp.model.plan import Change, Move, Plan, Route


def changes_between(earlier: Plan, later: Plan) -> tuple[Change, ...]:
    """List the workers whose day differs."""
    before, after = ({route.worker: route for route in plan.routes} for plan in (earlier, later))
    changes = (
        _change(name, before.get(name), after.get(name), exact_seconds(later.replanned_at or "00:00"))
        for name in after | before
    )
    return tuple(change for change in changes if change.text)


def _moves(route: Route | None) -> dict[tuple[str, str], Move]:
    return {(move.pickup, move.delivery): move for move in route.moves} if route else {}


def _stations(move: Move) -> tuple[str | None, str | None]:
    return move.pickup_station, move.delivery_station


def _change(worker: str, before: Route | None, after: Route | None, now: Fraction) -> Change:
    old, new = _moves(before), _moves(after)
    added = tuple(pair for pair in new if pair not in old and not new[pair].reported)
    moved = {
        name: now
        for pair in new.keys() & old.keys()
        for name, was, now in zip(pair, _stations(old[pair]), _stations(new[pair]), strict=True)
        if was and now != was
    }
    removed = tuple(pair for pair in old if pair not in new)
    retimed = tuple(
        pair
        for pair in new
        if pair in old
        and not new[pair].reported
        and exact_seconds(new[pair].pickup_time) != exact_seconds(old[pair].pickup_time)
    )
    notes = [f"drop {car} -> {need}" for car, need in removed]
    notes += [f"add {car} -> {need} at {new[car, need].pickup_time}" for car, need in added]
    notes += [f"{car} -> {need} now at {new[car, need].pickup_time}" for car, need in retimed]
    notes += [f"{name} is now at {station}" for name, station in sorted(moved.items())]
    if after and after.break_time and after.break_time != (before and before.break_time):
        notes.append(f"break at {after.break_time}")
    if after and after.missed_break and not (before and before.missed_break):
        notes.append("no time is left for the break")
    if (
        after
        and after.moves
        and exact_seconds(after.start) >= now
        and (not before or exact_seconds(before.start) != exact_seconds(after.start))
    ):
        notes.insert(0, f"leave at {after.start}")
    if after and (not before or exact_seconds(before.end) != exact_seconds(after.end)):
        notes.append(f"back at {after.end}")
    if after and after.excused and not (before and before.excused):
        notes.append(after.excused)
    return Change(
        worker=worker,
        added=added,
        removed=removed,
        retimed=retimed,
        moved=tuple(sorted(moved)) or None,
        text="; ".join(notes),
    )
