"""Running independent jobs on local processes, or on a Dask cluster."""

import multiprocessing
import signal
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import TypeVar

from evrp.common.cores import core_count
from evrp.common.errors import InputError, ServiceError
from evrp.common.offline import is_offline

Job = TypeVar("Job")
Result = TypeVar("Result")
_CONNECT_S = 10


def run_jobs(
    work: Callable[[Job], Result], jobs: Sequence[Job], *, processes: int, scheduler: str | None, setting: str
) -> Generator[tuple[int, Result], None, None]:
    """Yield each job's index and result as it finishes. Messages call the scheduler by its `setting`."""
    if scheduler:
        yield from _on_cluster(work, jobs, scheduler, setting)
        return
    # The children ignore Ctrl-C and are ended with the pool, so an interrupted job is never taken for a finished one.
    count, spawn = min(core_count(processes), len(jobs)), multiprocessing.get_context("spawn")
    with spawn.Pool(count, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap_unordered(partial(_numbered, work), enumerate(jobs))


def _numbered(work: Callable[[Job], Result], item: tuple[int, Job]) -> tuple[int, Result]:
    return item[0], work(item[1])


def _on_cluster(
    work: Callable[[Job], Result], jobs: Sequence[Job], scheduler: str, setting: str
) -> Generator[tuple[int, Result], None, None]:
    if is_offline():
        raise ServiceError(f"EVRP_OFFLINE is set, so the Dask scheduler at {scheduler} is not contacted; unset it")
    try:
        import distributed
    except ImportError:
        raise InputError(f"{setting} needs Dask: install evrp with its extra, evrp[dask]") from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ServiceError(f"the Dask scheduler at {scheduler} cannot be reached ({error}); check {setting}") from None
    with client:
        # As an argument of its own, Dask would take a job apart in search of futures.
        futures = {client.submit(partial(work, job), pure=False): number for number, job in enumerate(jobs)}
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], future.result()
