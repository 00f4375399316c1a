import random

import numpy as np
import pytest

from evrp.common.compiled import compiled
from evrp.dispatching.live.stocks import PLENTY, Penalties, add_event, loss_at, new_stocks


@compiled
def _loss(stocks, events, spaces, no_trace):
    stocks.net[:], stocks.low[:], stocks.high[:] = 0, 0, spaces
    for step, change in events:
        add_event(stocks, (0, step, 0), change, 0, spaces if change > 0 else PLENTY)
    return loss_at(stocks, Penalties(10.0, 0.0, 0.0), 0, no_trace)


def loss(events, cars, spaces, taken=0):
    stocks = new_stocks(1, 1)
    stocks.start[:] = cars
    stocks.crew["cars"][0, 0], stocks.crew["taken"][0, 0] = -taken, taken
    return _loss(stocks, np.array(events, np.int64).reshape(-1, 2), spaces, np.zeros((0, 0), np.int16))


def one_by_one(events, cars, spaces):
    lost = 0
    for _, change in events:
        possible = 0 <= cars + change <= spaces
        cars, lost = cars + change * possible, lost + (not possible)
    return lost


def test_the_model_ranks_stocks_as_counting_each_customer_does():
    for seed in range(200):
        draw = random.Random(seed)
        spaces, drift = draw.randint(1, 6), draw.random()
        events = sorted(
            ((draw.randrange(4), 1 if draw.random() < drift else -1) for _ in range(30)), key=lambda e: e[0]
        )
        errors = {loss(events, cars, spaces) - one_by_one(events, cars, spaces) for cars in range(spaces + 1)}
        assert max(errors) <= 0
        assert len(errors) == 1, f"seed {seed}"


@pytest.mark.parametrize(("cars", "expected"), [(2, 0), (1, 10), (0, 20)])
def test_a_move_from_an_empty_site_is_penalised(cars, expected):
    assert loss([], cars, 5, taken=2) == expected
