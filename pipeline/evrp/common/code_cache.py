"""numba's disk cache, made safe against damaged and stale files.

This is the only code that uses numba's private names. pyproject.toml bounds numba's version for it, and
tests/common/test_compiled.py fails if a release changes them.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys


class _CheckedFile(IndexDataCacheFile):  # type: ignore[misc]
    """Takes a file that is damaged for one that is missing, so that the code is compiled and saved again."""

    def save(self, key: object, data: object) -> None:
        # The index is written first, so after a crash it may point to the code of an older source or other types.
        payload = self._dump((self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(payload).digest(), payload))

    def load(self, key: object) -> object:
        with contextlib.suppress(Exception):  # Unpickling damaged bytes can raise anything.
            digest, payload = super().load(key)
            if digest == hashlib.sha256(payload).digest():
                stamp, saved_key, data = pickle.loads(payload)
                return data if (stamp, saved_key) == (self._source_stamp, key) else None
        return None

    def _load_index(self) -> dict[object, str]:
        with contextlib.suppress(Exception):
            return dict(super()._load_index())
        return {}


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object], stamp: bytes) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFile(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: object, target_context: object) -> object:
        # numba would first set up its compiler, which takes longer than a small solve.
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: object, data: object) -> None:
        with contextlib.suppress(OSError):  # On a full disk, the next run compiles again.
            self._save_overload(sig, data)


def enable_cache(dispatcher: Any, stamp: Callable[[], bytes]) -> None:
    """Keep a function's machine code on disk for as long as `stamp` stays the same, if a folder can be written to."""
    with contextlib.suppress(RuntimeError, AttributeError, OSError):
        dispatcher._cache = _Cache(dispatcher.py_func, stamp())
