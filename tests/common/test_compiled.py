import logging

import numba

from evrp.common.compiled import announcing


def test_compiling_is_announced_once_and_code_at_hand_is_not(caplog):
    caplog.set_level(logging.INFO, "evrp")
    double = numba.njit(lambda number: 2 * number)
    for _ in range(2):
        with announcing("the toy"):
            assert (double(1), double(1.5)) == (2, 3)
    assert caplog.messages == ["Compiling the toy. This happens once, and takes a while."]
