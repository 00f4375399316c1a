"""Running independent jobs on local processes, or on a Dask cluster."""

import concurrent.futures
import contextlib
import multiprocessing.connection
import signal
import time
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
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


def _on_processes(
    work: Callable[[Job], Result], jobs: Sequence[Job], count: int
) -> Generator[tuple[int, Result], None, None]:
    """Give each process a pipe of its own, which ends when it dies.

    The standard library's pools share one, and wait for ever on a process that is killed while it reads or writes.
    """
    spawn, waiting = multiprocessing.get_context("spawn"), iter(enumerate(jobs))
    pipes, processes, at_work = [], [], dict[Any, int]()
    try:
        for _ in range(count):
            ours, theirs = spawn.Pipe()
            with theirs:
                (process := spawn.Process(target=_serve, args=(theirs,), daemon=True)).start()
            pipes.append(ours)
            processes.append(process)
        with _watching():
            for pipe in pipes:
                pipe.send(work)
                at_work |= _hand_out(pipe, waiting)
        while at_work:
            ready: Any = multiprocessing.connection.wait(at_work)[0]
            with _watching():
                number, (result, error) = at_work.pop(ready), ready.recv()
                at_work |= _hand_out(ready, waiting)
            if error:
                raise error
            yield number, result
    finally:
        for process, pipe in zip(processes, pipes, strict=False):
            process.kill()
            process.join()
            pipe.close()


def _hand_out(pipe: Any, waiting: Iterator[tuple[int, object]]) -> dict[Any, int]:
    for number, job in waiting:
        pipe.send(job)
        return {pipe: number}
    return {}


@contextlib.contextmanager
def _watching() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError):
        raise ServiceError(
            "a worker process died before its job was done, perhaps for lack of memory; try fewer processes. "
            'A script that calls evrp must do so under `if __name__ == "__main__":`'
        ) from None


def _serve(pipe: Any) -> None:
    # Only the parent heeds Ctrl-C, so an interrupted job is never taken for a finished one.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with contextlib.suppress(EOFError, ConnectionError):
        work = pipe.recv()
        while True:
            job = pipe.recv()
            try:
                outcome: tuple[object, Exception | None] = work(job), None
            except Exception as error:
                error.add_note(f"In a worker process:\n{traceback.format_exc()}")
                outcome = None, error
            pipe.send(outcome)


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
