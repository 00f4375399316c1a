"""Sharing simulations among the cores, or among a Dask cluster's workers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from typing import TypeVar

from evrp.common.cores import core_count
from evrp.common.parallel import run_jobs
from evrp.common.stopping import Stop
from evrp.config.dispatch import DispatchOptions

Job = TypeVar("Job")
Result = TypeVar("Result")


def in_parallel(
    work: Callable[..., Result],
    jobs: Sequence[Job],
    options: DispatchOptions,
    watch: Callable[[Iterator[tuple[int, Result]]], Iterable[tuple[int, Result]]],
) -> list[Result]:
    """Give each job's result. `watch` passes on the numbered results as they come.

    On this machine the jobs run in threads, since compiled code holds no lock, and `work` also gets a `Stop`.
    """
    if options.scheduler:
        running = run_jobs(
            work, jobs, processes=options.threads, scheduler=options.scheduler, setting="dispatch.scheduler"
        )
        with closing(running):
            done = dict(watch(running))
    else:
        stop, threads = Stop(), ThreadPoolExecutor(core_count(options.threads))
        try:
            numbers = {threads.submit(work, job, stop): number for number, job in enumerate(jobs)}
            done = dict(watch((numbers[future], future.result()) for future in as_completed(numbers)))
        finally:
            stop.interrupt()
            threads.shutdown(cancel_futures=True)
    return [done[number] for number in range(len(jobs))]
