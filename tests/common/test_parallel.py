import multiprocessing
import os
import time

import pytest

from evrp.common import parallel
from evrp.common.errors import ServiceError


def run(work, jobs, scheduler=None):
    return parallel.run_jobs(work, jobs, processes=2, scheduler=scheduler, setting="--scheduler")


def test_each_result_comes_with_its_jobs_index():
    assert dict(run(abs, [-3, 4, -5])) == {0: 3, 1: 4, 2: 5}
    assert not list(run(abs, []))


def test_a_process_that_dies_is_an_error():
    with pytest.raises(ServiceError, match="a worker process died"):
        list(run(os._exit, [1, 1, 1]))


def test_a_jobs_own_error_is_raised_and_ends_the_jobs_still_at_work():
    before = multiprocessing.active_children()
    with pytest.raises(ValueError, match="non-negative"):
        list(run(time.sleep, [-1, 3600, 3600]))
    assert set(multiprocessing.active_children()) <= set(before)


def test_processes_end_even_in_the_middle_of_sending_a_result():
    running = run(bytes, [5_000_000] * 40)
    assert len(next(running)[1]) == 5_000_000
    running.close()


@pytest.fixture
def cluster(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.delenv("EVRP_OFFLINE", raising=False)
    monkeypatch.setattr(parallel, "_NO_WORKERS_S", 0.1)
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **options) as started:
        yield started


def test_a_scheduler_with_no_workers_is_an_error(cluster):
    with pytest.raises(ServiceError, match="has no workers; start one"):
        list(run(abs, [-1], cluster.scheduler_address))


def test_a_scheduler_that_goes_away_is_an_error(cluster):
    cluster.scale(1)
    cluster.wait_for_workers(1)
    running = run(time.sleep, [0.3] * 50, cluster.scheduler_address)
    next(running)
    cluster.close()
    with pytest.raises(ServiceError, match="the Dask scheduler at"):
        list(running)
