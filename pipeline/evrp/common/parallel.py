"""Running independent jobs on local processes, or on a Dask cluster."""

import concurrent.futures
import multiprocessing.context
import signal
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any, TypeVar

from evrp.common.cores import core_count
from evrp.common.errors import InputError, ServiceError
from evrp.common.offline import is_offline

Job = TypeVar("Job")
Result = TypeVar("Result")
_CONNECT_S = 10
_NO_WORKERS_S = 5
"""How long a cluster may be without a worker. Dask restarts one that has died in less."""
_POLL_S = 0.05


def run_jobs(
    work: Callable[[Job], Result], jobs: Sequence[Job], *, processes: int, scheduler: str | None, setting: str
) -> Generator[tuple[int, Result], None, None]:
    """Yield each job's index and result as it finishes. Messages call the scheduler by its `setting`."""
    if scheduler:
        yield from _on_cluster(work, jobs, scheduler, setting)
    elif jobs:
        yield from _on_processes(work, jobs, min(core_count(processes), len(jobs)))


class _Spawner(multiprocessing.context.SpawnContext):
    """Remembers the processes that it starts. Before Python 3.14, an executor cannot end those that are at work."""

    def __init__(self) -> None:
        self.started: list[multiprocessing.context.SpawnProcess] = []

    def Process(self, *args: Any, **kwargs: Any) -> Any:  # type: ignore[override]  # noqa: N802
        self.started.append(multiprocessing.context.SpawnProcess(*args, **kwargs))
        return self.started[-1]


def _on_processes(
    work: Callable[[Job], Result], jobs: Sequence[Job], count: int
) -> Generator[tuple[int, Result], None, None]:
    # The children ignore Ctrl-C and are ended from here, so an interrupted job is never taken for a finished one.
    spawner = _Spawner()
    pool = concurrent.futures.ProcessPoolExecutor(count, spawner, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    futures: dict[concurrent.futures.Future[Result], int] = {}
    try:
        futures |= {pool.submit(work, job): number for number, job in enumerate(jobs)}
        while futures:
            done, _ = concurrent.futures.wait(futures, 1, concurrent.futures.FIRST_COMPLETED)
            # The executor can miss the death of a process that it has only just started.
            if not done and any(process.exitcode is not None for process in spawner.started):
                raise BrokenProcessPool
            for future in done:
                yield futures.pop(future), future.result()
    except BrokenProcessPool:
        raise ServiceError(
            "a worker process died before its job was done, perhaps for lack of memory; try fewer processes. "
            'A script that calls evrp must do so under `if __name__ == "__main__":`'
        ) from None
    finally:
        for process in spawner.started:
            if process.is_alive():
                process.kill()
        pool.shutdown()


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
        finished = distributed.as_completed(futures, loop=client.loop)
        try:
            for _ in jobs:
                _wait_for_one(finished, client, scheduler)
                future = next(finished)
                yield futures[future], future.result()
        except distributed.KilledWorker:
            raise ServiceError(
                f"the Dask workers at {scheduler} died in the middle of a job, perhaps for lack of memory"
            ) from None
        except concurrent.futures.CancelledError:
            raise _lost(scheduler) from None


def _wait_for_one(finished: Any, client: Any, scheduler: str) -> None:
    seen = asked = time.monotonic()
    while not finished.has_ready():
        time.sleep(_POLL_S)
        if (now := time.monotonic()) - asked < 10 * _POLL_S:
            continue
        try:
            if client.status != "running":
                raise _lost(scheduler)
            asked, seen = now, now if client.nthreads(callback_timeout=_CONNECT_S) else seen
        except (OSError, AttributeError):  # A client that has lost its scheduler sets it to None.
            raise _lost(scheduler) from None
        if now - seen > _NO_WORKERS_S:
            raise ServiceError(
                f"the Dask scheduler at {scheduler} has no workers; start one with `dask worker {scheduler}`"
            )


def _lost(scheduler: str) -> ServiceError:
    return ServiceError(f"the Dask scheduler at {scheduler} stopped answering before all jobs were done")
