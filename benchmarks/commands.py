"""Timing whole commands. Unix only."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    """What a command took, and the first line that it printed. The memory is that of its largest process."""

    seconds: float
    megabytes: float
    said: str
    cpu_seconds: float = 0

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s | {self.megabytes:.0f} MB | {self.said}"


def timed(*command: object, folder: Path | None = None, **variables: str) -> Cost:
    """Run a command, which must succeed."""
    began, words = time.perf_counter(), list(map(str, command))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(words, cwd=folder, env=os.environ | variables, text=True, **pipes) as process:
        said = process.stdout.read().partition("\n")[0]
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: {' '.join(words)}")
    return Cost(time.perf_counter() - began, usage.ru_maxrss / 1024, said, usage.ru_utime + usage.ru_stime)


def evrp_command(*arguments: object) -> Cost:
    """Run one of evrp's commands."""
    return timed(sys.executable, "-m", "evrp", *arguments)
