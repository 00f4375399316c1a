"""What an evaluation found, in the sentences that both the page and the terminal give."""

import datetime as dt

from evrp.config.evaluate import MoneyOptions
from evrp.model.evaluation import Evaluation, Outcome
from evrp.report.evaluation.figures import count, figure, percent, span

CHECK_TOLERANCE = 0.05
"""A replay of the log that misses its count by a larger share is a reason to doubt the estimate."""


def period(result: Evaluation) -> str:
    """Say which days were simulated, and with what fleet."""
    last = result.day + dt.timedelta(result.days - 1)
    dates = " to ".join(dict.fromkeys(f"{day:%a} {day}" for day in (result.day, last)))
    fleet = count(result.cars, "free-floating car" if result.free_floating else "car")
    return f"{count(result.days, 'day')} ({dates}), {fleet}, mean of {count(result.draws, 'draw')} of demand"


def choices(result: Evaluation) -> list[Outcome]:
    """List all that was tried beside doing nothing: by size of crew, each without offers and then with them."""
    tried = [*result.crews, *(result.offers.outcomes if result.offers else ())]
    return sorted((o for o in tried if o.workers or o.offers), key=lambda o: (o.workers, o.offers))


def label(outcome: Outcome) -> str:
    """Name a choice."""
    if not outcome.workers:
        return "Offers alone" if outcome.offers else "No crew"
    return f"Crew of {outcome.workers}{' with offers' * outcome.offers}"


def is_best(outcome: Outcome, result: Evaluation) -> bool:
    """Tell whether this is the choice that pays best."""
    return (outcome.workers, outcome.offers) == (result.best.workers, result.best.offers)


def nothing_pays(result: Evaluation) -> bool:
    """Tell whether no crew and no offers is the best choice."""
    return not (result.best.workers or result.best.offers)


def loss(result: Evaluation) -> str:
    """Say how many customers are lost."""
    lost = result.wanted - result.without
    daily = f", or {figure(lost / result.days)} a day" * (result.days > 1)
    return (
        f"With no crew, {figure(lost)} of {figure(result.wanted)} wanted trips "
        f"({percent(lost, result.wanted)}) are lost{daily}."
    )


def verdict(result: Evaluation) -> str:
    """Say what pays best, and what it brings."""
    best, tried = result.best, choices(result)
    if nothing_pays(result):
        said = f"At these prices, no crew{' and no offer' * bool(result.offers)} that was tried pays for itself."
        if (price := break_even_hour(result)) is not None:
            said += f" A crew would if an hour of work cost less than {figure(price)}."
        return said
    who = f"A {label(best).lower()} pays" if best.workers else "Offers alone pay"
    costs = " and ".join(["wages"] * bool(best.workers) + ["rewards"] * best.offers)
    said = (
        f"{who} best. In {count(result.days, 'day')} that saves {count(best.gain, 'trip')}, and earns "
        f"{figure(best.net_gain)} more after {costs}."
    )
    if best.workers == max((outcome.workers for outcome in tried), default=0) > 0:
        said += " No larger crew was tried."
    return said


def break_even_hour(result: Evaluation) -> float | None:
    """Give the highest cost of an hour's work at which some crew still pays, if any saves a trip."""
    prices = [result.money.trip * o.gain / o.worker_hours for o in result.crews if o.worker_hours and o.gain > 0]
    return max(prices, default=None)


def certainty(result: Evaluation) -> str:
    """Say how much the choice depends on chance."""
    who = "Doing nothing" if nothing_pays(result) else "It"
    return (
        f"{who} is the best choice in {result.best_in_draws} of {count(result.draws, 'draw')}. {margin(result)}".strip()
    )


def margin(result: Evaluation) -> str:
    """Give the range of the best choice's gain and, if another is better in some draws, the next best."""
    said, (low, high) = [], result.best.net_gain_range
    if not nothing_pays(result):
        said.append(f"Its net gain is {span((low, high), signed=True)}{', so it may also lose money' * (low < 0)}.")
    others = [outcome for outcome in choices(result) if not is_best(outcome, result)]
    second = max(others, key=lambda outcome: outcome.net_gain, default=None)
    if second and result.best_in_draws < result.draws and (second.net_gain > 0 or nothing_pays(result)):
        said.append(f"Next best: {label(second).lower()}, with {figure(second.net_gain, signed=True)}.")
    return " ".join(said)


def check_fails(result: Evaluation) -> bool:
    """Tell whether the replay of the logged days is far from the log."""
    check = result.check
    return check is not None and abs(check.replayed - check.logged) > CHECK_TOLERANCE * check.logged


def log_check(result: Evaluation) -> str:
    """Say how well the estimate of demand gives the log back."""
    if not (check := result.check):
        return "The estimate of demand was not checked against the log." if result.estimated else ""
    miss = check.replayed - check.logged
    share = percent(abs(miss), check.logged)
    apart = "as many" if share == "0%" else f"{share} {'more' if miss > 0 else 'fewer'}"
    return (
        f"A replay of {count(check.days, 'logged day')} serves {figure(check.replayed)} trips, "
        f"where the log has {check.logged:,} ({apart})."
    )


def prices(result: Evaluation) -> str:
    """Give the prices, and say so if the user has set none."""
    money = result.money
    said = f"A trip earns {money.trip:g}, and an hour of a worker costs {money.worker_hour:g}."
    said += f" A reward costs {money.reward:g}." * bool(result.offers)
    if (money.trip, money.worker_hour) == (MoneyOptions().trip, MoneyOptions().worker_hour):
        said += " These are example prices: give --trip-earns and --worker-hour, or set money in params.yaml."
    return said


def cautions(result: Evaluation) -> list[str]:
    """List the reasons to doubt the result as a whole."""
    said = []
    if not result.estimated:
        said.append(
            "The log was taken as the whole demand. If it holds only the trips that were served, more customers "
            "are lost than this shows, and a crew is worth more."
        )
    if check_fails(result):
        said.append(
            f"Played again, the logged days miss the log's count by more than {CHECK_TOLERANCE:.0%}. Treat the "
            "figures as rough, and check that the fleet, the spaces and the chargers are those of the logged days."
        )
    return said


def offer_advice(result: Evaluation) -> list[str]:
    """Say what offers rest on, when they break even, and which reward to choose."""
    if not (study := result.offers):
        return []
    said = [
        f"Nobody knows how many customers would take an offer. This assumes that {study.takers_pct:g}% would end "
        f"their trip up to {study.walk_m:g} m from their destination."
    ]
    if not any(outcome.rewards for outcome in study.outcomes):
        said.append("On that assumption no offer pays, so none is made.")
    elif study.break_even_takers_pct is None:
        pays = all(point.net_gain > 0 for point in study.by_takers_pct)
        said.append(f"Offers alone {'pay at all' if pays else 'do not pay at any'} of the shares of takers tried.")
    else:
        said.append(f"Offers alone lose money if fewer than {figure(study.break_even_takers_pct)}% take them.")
    if study.suggested_reward is not None:
        said.append(f"The suggested reward is {study.suggested_reward:g}, if takers grow in proportion to it.")
    return said
