"""A made-up evaluation of five days, small enough to check by eye."""

import datetime as dt

from evrp.model.evaluation import Evaluation, LogCheck, Money, OfferStudy, Outcome, Site, Variation

WITHOUT = 400


def outcome(workers, gain, *, rewards=None):
    """A trip earns 8, a worker's 35 hours cost 4 each, and a reward costs 2."""
    net_gain = 8 * gain - 140 * workers - 2 * (rewards or 0)
    means = {"served": WITHOUT + gain, "gain": gain, "moves": 25 * workers}
    means |= {"net": 8 * WITHOUT + net_gain, "net_gain": net_gain}
    return Outcome(
        workers=workers,
        offers=rewards is not None,
        rewards=rewards or 0,
        worker_hours=35 * workers,
        charge_pct_at_end=50 + workers,
        rule_of_thumb=WITHOUT + gain - 12 if workers and rewards is None else None,
        **means,
        **{f"{name}_range": (mean - 10, mean + 10) if mean else (0, 0) for name, mean in means.items()},
    )


def grid(*daily):
    """Give each site two thirds of its figure at 08:00, and the rest at 17:00."""
    return [[figure * {8: 2 / 3, 17: 1 / 3}.get(hour, 0) for hour in range(24)] for figure in daily]


def sites(names=("Ash", "Birch", "Cedar"), *, zones=False):
    """The first is a charging site. The others are squares if they are zones."""
    corners = [(-0.002, -0.003), (-0.002, 0.003), (0.002, 0.003), (0.002, -0.003)]
    places = [(45 + 0.004 * (number % 2), 9 + 0.006 * number) for number in range(len(names))]
    return [
        Site(
            name=name,
            lat=lat,
            lon=lon,
            outline=[(lat + north, lon + east) for north, east in corners] if zones and number else None,
            chargers=None if number else 4,
            idle_car_hours=48 * number,
        )
        for number, (name, (lat, lon)) in enumerate(zip(names, places, strict=True))
    ]


def offers():
    def varied(gains):
        return [Variation(value=value, served=WITHOUT + 20, rewards=30, net_gain=gain) for value, gain in gains.items()]

    return OfferStudy(
        takers_pct=30,
        walk_m=500,
        outcomes=[outcome(0, 20, rewards=30), outcome(2, 90, rewards=10), outcome(4, 101, rewards=8)],
        by_takers_pct=varied({0: -40, 15: 30, 30: 100, 60: 210}),
        break_even_takers_pct=8.6,
        by_reward=varied({1: 140, 2: 100, 4: 30}),
        suggested_reward=1,
        offered=grid(0, 1.5, 0.3),
    )


def evaluation(**changes):
    crews = [outcome(2, 80), outcome(4, 100)]
    fields = {
        "day": dt.date(2026, 5, 4),
        "days": 5,
        "draws": 6,
        "cars": 30,
        "free_floating": False,
        "estimated": True,
        "money": Money(trip=8, worker_hour=4, reward=2),
        "wanted": 550,
        "wanted_range": (530, 570),
        "without": WITHOUT,
        "without_range": (390, 410),
        "crews": crews,
        "best": crews[0],
        "best_in_draws": 5,
        "causes": {"no car": 120, "no space": 30},
        "sites": sites(),
        "wanted_by_hour": grid(20, 60, 30),
        "lost_by_hour": grid(0, 24, 6),
        "lost_by_hour_with_best": grid(0, 9, 5),
        "check": LogCheck(days=20, logged=1600, replayed=1632),
        "relocations_a_day": 3,
    }
    return Evaluation(**fields | changes)
