"""Running trials on local processes or a Dask cluster, and keeping each result as it comes."""

import json
import logging
import multiprocessing
import signal
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from evrp.errors import InputError, ServiceError
from evrp.files import write_json
from evrp.offline import is_offline
from evrp.progress import tracked
from evrp.solver.optimise import load_compiled_code
from evrp.solver.options import SolveOptions
from evrp.study.design import Result, Trial, run_trial
from evrp.study.options import StudyOptions

log = logging.getLogger(__name__)

Finished = Generator[tuple[str, Result], None, None]
_CONNECT_S = 10


def run_all(trials: Sequence[Trial], options: StudyOptions, store: Path) -> list[Result]:
    """Give each trial's result, running only those that `store` lacks."""
    keys = [trial.key for trial in trials]
    todo = {key: trial for key, trial in zip(keys, trials, strict=True) if not (store / f"{key}.json").exists()}
    log.info("%d of %d runs are done already.", len(trials) - len(todo), len(trials))
    if todo:
        with closing(
            _on_cluster(todo, options.scheduler) if options.scheduler else _here(todo, options.processes)
        ) as runs:
            for key, result in tracked(runs, "Runs", len(todo)):
                write_json(store / f"{key}.json", result._asdict())
    return [Result(**json.loads((store / f"{key}.json").read_bytes())) for key in keys]


def _keyed(item: tuple[str, Trial]) -> tuple[str, Result]:
    return item[0], run_trial(item[1].problem, item[1].options)


def _here(todo: dict[str, Trial], processes: int) -> Finished:
    load_compiled_code()
    # The children ignore Ctrl-C and are ended with the pool, so an interrupted run is never taken for a finished one.
    count, spawn = SolveOptions(threads=processes).cores, multiprocessing.get_context("spawn")
    with spawn.Pool(count, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap_unordered(_keyed, todo.items())


def _on_cluster(todo: dict[str, Trial], scheduler: str) -> Finished:
    if is_offline():
        raise ServiceError(f"EVRP_OFFLINE is set, so the Dask scheduler at {scheduler} is not contacted; unset it")
    try:
        import distributed
    except ImportError:
        raise InputError("study.scheduler needs Dask: install evrp with its extra, evrp[dask]") from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ServiceError(
            f"the Dask scheduler at {scheduler} cannot be reached ({error}); check study.scheduler"
        ) from None
    with client:
        futures = {
            client.submit(run_trial, trial.problem, trial.options, pure=False): key for key, trial in todo.items()
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], future.result()
