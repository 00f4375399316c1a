"""Turning the tallies of the draws into means, ranges and money."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from evrp.common.compiled import Floats
from evrp.config.evaluate import MoneyOptions
from evrp.dispatching.evaluation.trial import Choice, Tally
from evrp.model.evaluation import Grid, Outcome, Range, Variation


class Results:
    """Each choice's tallies, by draw, and each size of crew's paid hours."""

    def __init__(
        self, tallies: Mapping[Choice, Sequence[Tally]], hours: Mapping[int, float], money: MoneyOptions
    ) -> None:
        self._tallies, self._hours, self._money = tallies, hours, money

    def column(self, choice: Choice, field: str) -> Floats:
        """Give one field of the tallies, with the draws along the first axis."""
        return np.array([getattr(tally, field) for tally in self._tallies[choice]], float)

    def net(self, choice: Choice) -> Floats:
        """Give what the trips earn in each draw, less the crew's pay and the rewards."""
        earned = (
            self._money.trip * self.column(choice, "served") - self._money.worker_hour * self._hours[choice.workers]
        )
        return earned - (choice.reward or 0) * self.column(choice, "rewards")

    def outcome(self, choice: Choice) -> Outcome:
        """Sum up a choice, beside no crew and no offers on the same draws."""
        served, by_rule = self.column(choice, "served"), Choice(choice.workers, by_rule=True)
        figures = {
            "served": served,
            "gain": served - self.column(Choice(), "served"),
            "moves": self.column(choice, "moves"),
            "net": self.net(choice),
            "net_gain": self.net(choice) - self.net(Choice()),
        }
        return Outcome.model_validate(
            {name: mean(draws) for name, draws in figures.items()}
            | {f"{name}_range": spread(draws) for name, draws in figures.items()}
            | {
                "workers": choice.workers,
                "offers": choice.reward is not None,
                "worker_hours": round(self._hours[choice.workers], 1),
                "rewards": mean(self.column(choice, "rewards")),
                "charge_pct_at_end": mean(self.column(choice, "charge_pct")),
                "rule_of_thumb": mean(self.column(by_rule, "served")) if by_rule in self._tallies else None,
            }
        )

    def variation(self, value: float, choice: Choice, against: Choice) -> Variation:
        """Sum up a choice in which one input has another value."""
        served, rewards = (mean(self.column(choice, field)) for field in ("served", "rewards"))
        return Variation(
            value=value, served=served, rewards=rewards, net_gain=mean(self.net(choice) - self.net(against))
        )

    def grid(self, choice: Choice, field: str, sites: Sequence[int], days: int) -> Grid:
        """Give a table by site and hour, for a mean day."""
        return list((self.column(choice, field).mean(axis=0)[sites] / days).round(3).tolist())


def mean(draws: Floats) -> float:
    """Give the mean of the draws, to one decimal."""
    return round(float(draws.mean()), 1)


def spread(draws: Floats) -> Range:
    """Give the lowest and the highest of the draws."""
    return round(float(draws.min()), 1), round(float(draws.max()), 1)


def break_even(variations: Sequence[Variation]) -> float | None:
    """Give the value at which the gain first rises above nothing, on straight lines between the variations."""
    for low, high in itertools.pairwise(variations):
        if low.net_gain <= 0 < high.net_gain:
            return round(low.value + (high.value - low.value) * low.net_gain / (low.net_gain - high.net_gain), 1)
    return None
