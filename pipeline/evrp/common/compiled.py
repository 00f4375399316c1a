"""How the hot loops are compiled."""

import contextlib
import functools
import hashlib
import logging
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from evrp.common.code_cache import enable_cache

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., object])
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
int64: Callable[[int], int] = cast("Any", np.int64)
bool8: Callable[[bool], bool] = cast("Any", np.bool_)
"""Widen a constant, for which numba would otherwise compile a version of its own of each function that takes it."""
Records = NDArray[Any]
RandomState = NDArray[np.uint64]

# Compiled code allocates nothing, so reference counting is off: on tuples of arrays it costs more than the work.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk if there is a folder to write to."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    # numba watches only the function's own file, and would keep stale code when one that it calls has changed.
    enable_cache(dispatcher, lambda: _source_hash(function.__module__))
    return cast("Function", dispatcher)


def inner(function: Function) -> Function:
    """Compile a small function that only compiled code calls, into its callers."""
    return cast("Function", numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def called(function: Function) -> Function:
    """Compile a large function that only compiled code calls, once for all its callers."""
    return cast("Function", numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


@functools.cache
def _source_hash(name: str) -> bytes:
    """Hash a module, and the modules of the compiled functions that it imports."""
    module = sys.modules[name]
    used = {value.py_func.__module__ for value in vars(module).values() if numba.extending.is_jitted(value)} - {name}
    return hashlib.sha256(Path(str(module.__file__)).read_bytes() + b"".join(map(_source_hash, sorted(used)))).digest()


class _Notice(event.Listener):  # type: ignore[misc]
    _said: ClassVar[set[str]] = set()
    """Shared by all notices, since the blocks for one thing may nest, or follow one another."""

    def __init__(self, what: str) -> None:
        self._what = what

    def on_start(self, _: object) -> None:
        if self._what not in self._said:
            self._said.add(self._what)
            log.info("Compiling the parts of %s that have not run here before. This takes a while.", self._what)

    def on_end(self, _: object) -> None:
        pass


@contextlib.contextmanager
def announcing(what: str) -> Iterator[None]:
    """Say so if the block has to compile code, and cannot just load it."""
    with event.install_listener("numba:compile", _Notice(what)):
        yield


def random_state(*seed: int) -> RandomState:
    """Start a stream for `draw`."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inner
def draw(random: RandomState, below: int) -> int:
    """Draw a whole number under `below`, from the high bits of a 64-bit linear congruential generator."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(random[0] >> np.uint64(33)) * below >> 31)


@inner
def allowance(random: RandomState) -> float:
    """Draw the cost that an annealing step may add, in units of the temperature."""
    return float(-np.log((draw(random, 1 << 20) + 0.5) / (1 << 20)))
