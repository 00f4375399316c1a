"""What a re-plan changes for each worker."""

from evrp.clock import exact_seconds
from evrp.model.plan import Change, Move, Plan, Route


def changes_between(earlier: Plan, later: Plan) -> tuple[Change, ...]:
    """List the workers whose day differs."""
    before, after = ({route.worker: route for route in plan.routes} for plan in (earlier, later))
    changes = (_change(name, before.get(name), after.get(name)) for name in after | before)
    return tuple(change for change in changes if change.text)


def _moves(route: Route | None) -> dict[tuple[str, str], Move]:
    return {(move.pickup, move.delivery): move for move in route.moves} if route else {}


def _change(worker: str, before: Route | None, after: Route | None) -> Change:
    old, new = _moves(before), _moves(after)
    added = tuple(pair for pair in new if pair not in old)
    removed = tuple(pair for pair in old if pair not in new)
    retimed = tuple(
        pair
        for pair in new
        if pair in old and exact_seconds(new[pair].pickup_time) != exact_seconds(old[pair].pickup_time)
    )
    notes = [f"drop {car} -> {need}" for car, need in removed]
    notes += [f"add {car} -> {need} at {new[car, need].pickup_time}" for car, need in added]
    notes += [f"{car} -> {need} now at {new[car, need].pickup_time}" for car, need in retimed]
    if after and (not before or exact_seconds(before.start) != exact_seconds(after.start)):
        notes.insert(0, f"leave at {after.start}")
    if after and (not before or exact_seconds(before.end) != exact_seconds(after.end)):
        notes.append(f"back at {after.end}")
    if after and after.excused and not (before and before.excused):
        notes.append(after.excused)
    return Change(worker=worker, added=added, removed=removed, retimed=retimed, text="; ".join(notes))
