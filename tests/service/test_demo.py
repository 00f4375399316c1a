import contextlib

import pytest

from evrp.cli.serve_inputs import Staff, from_example
from evrp.config.params import Params
from evrp.dispatching.live.dispatcher import live_dispatcher
from evrp.service.demo import Demo
from evrp.service.server import create_service
from evrp.service.store import Store
from evrp.service.views import Board


@pytest.mark.parametrize("floating", [False, True])
def test_within_its_first_minute_the_demo_moves_cars(tmp_path, floating):
    params = Params.model_validate({"zones": {"free_floating": floating}, "offers": {"enabled": floating}})
    operations, roster, *_ = from_example(params, Staff(None, None, None))
    dispatcher = live_dispatcher(operations, effort=0.1, offers=params.offers)
    with contextlib.closing(
        create_service(operations, roster, dispatcher, Store(tmp_path / "d.db"), params, by_calls=True)
    ) as service:
        demo, board = Demo(service, operations, params), Board(service)
        for _ in range(60):
            demo.step(60)
        view = board.view()
        assert (view["time"][11:16], view["alerts"]) == ("08:00", [])
        assert view["tally"]["done"] >= 3
        assert view["tally"]["parked"] < len(operations.cars)
        demo.step(7 * 86_400)
        assert board.view()["tally"]["parked"] == len(operations.cars)
