"""Running trials on local processes or a Dask cluster, and keeping each result as it comes."""

import json
import logging
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from evrp.common.files import write_json
from evrp.common.parallel import run_jobs
from evrp.common.progress import tracked
from evrp.config.study import StudyOptions
from evrp.planning.solver.optimise import load_compiled_code
from evrp.study.design import Result, Trial, run_trial

log = logging.getLogger(__name__)


def run_all(trials: Sequence[Trial], options: StudyOptions, store: Path) -> list[Result]:
    """Give each trial's result, running only those that `store` lacks."""
    keys = [trial.key for trial in trials]
    todo = {key: trial for key, trial in zip(keys, trials, strict=True) if not (store / f"{key}.json").exists()}
    log.info("%d of %d runs are done already.", len(trials) - len(todo), len(trials))
    if todo:
        load_compiled_code()
        jobs, names = list(todo.values()), list(todo)
        running = run_jobs(
            _run, jobs, processes=options.processes, scheduler=options.scheduler, setting="study.scheduler"
        )
        with closing(running):
            for number, result in tracked(running, "Runs", len(todo)):
                write_json(store / f"{names[number]}.json", result._asdict())
    return [Result(**json.loads((store / f"{key}.json").read_bytes())) for key in keys]


def _run(trial: Trial) -> Result:
    return run_trial(trial.problem, trial.options)
