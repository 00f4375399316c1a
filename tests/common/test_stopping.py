import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from evrp.common.stopping import Stop


def test_it_ends_with_its_time_and_that_is_no_interruption():
    assert (Stop()(), Stop(600)(), Stop(0)(), Stop(0).interrupted) == (False, False, True, False)
    assert Stop(-1).seconds_left == 0 < Stop(600).seconds_left <= 600


def test_a_step_ends_with_the_whole_but_not_the_whole_with_a_step():
    whole = Stop(600)
    assert (whole.within(0)(), whole()) == (True, False)
    step = whole.within(1e6)
    assert step.seconds_left <= 600
    whole.interrupt()
    assert (step(), step.interrupted, step.seconds_left) == (True, True, 0)


def test_the_first_ctrl_c_interrupts_the_work_and_the_second_the_program():
    stop = Stop()
    with stop.on_ctrl_c():
        signal.raise_signal(signal.SIGINT)
        assert stop.interrupted
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_ctrl_c_is_handed_back_after_the_block():
    with Stop().on_ctrl_c():
        assert signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_outer_listener_keeps_hearing_ctrl_c():
    outer, inner = Stop(), Stop()
    with outer.on_ctrl_c(), inner.on_ctrl_c():
        signal.raise_signal(signal.SIGINT)
    assert (outer.interrupted, inner.interrupted) == (True, False)


def test_other_threads_leave_the_signal_alone():
    def work():
        with Stop().on_ctrl_c():
            return signal.getsignal(signal.SIGINT)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(work).result() is signal.default_int_handler
