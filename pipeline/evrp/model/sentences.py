"""A plan in one sentence, from the fields of `plan.json`. It loads no library, so that saying it takes no time."""

from collections.abc import Mapping
from typing import Any

SERVED_ONLY = (
    "These trips look like a log of those that were served. Such a log lacks the customers who were turned away, so it "
    "cannot show a gain from a crew. To estimate that gain, give the log to `evrp evaluate` as --history"
)


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def trips_sentence(trips: Mapping[str, Any]) -> str:
    """Say how many trips are served, and how good that is."""
    text = "{served:,} of {total:,} trips served, against {without:,} with no crew".format_map(trips)
    if trips.get("served_only"):
        rule = f" and {trips['threshold']:,} by the rule of thumb" if "threshold" in trips else ""
        return f"{text}{rule}. {SERVED_ONLY}"
    if expected := trips.get("expected"):
        return (
            "{gain:+.1f} trips expected ({least:+} to {most:+} on {days} unseen days): about ".format_map(expected)
            + text
        )
    if "threshold" in trips:
        return f"{text} and {trips['threshold']:,} by the rule of thumb"
    if "bound" not in trips:
        return text
    return (
        f"{text}: proven best"
        if trips["served"] == trips["bound"]
        else f"{text}: no plan can exceed {trips['bound']:,}"
    )


def plan_sentence(plan: Mapping[str, Any]) -> str:
    """Say what a plan serves, with how many workers, and how good that is."""
    served, workers = plan["served"], _counted(sum(bool(route["moves"]) for route in plan["routes"]), "worker")
    if "trips" in plan:
        return f"{_counted(served // 2, 'move')} by {workers}; {trips_sentence(plan['trips'])}"
    text = f"{served} of {served + len(plan['unserved'])} requests served by {workers}"
    if "priority" in plan:
        text += f", total priority {plan['priority']}"
    if plan["status"] == "optimal":
        return f"{text}: proven best"
    return f"{text}: no plan can exceed {plan.get('priority_bound', plan['bound'])}"
