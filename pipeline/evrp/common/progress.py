"""Showing that a long step is moving, on standard error."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Self, TypeVar

from tqdm import tqdm

log = logging.getLogger(__name__)
Item = TypeVar("Item")

_LINE_EVERY_S = 10


@contextmanager
def progress_bar(label: str, *, at_once: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Yield a function that takes how many steps are done, and of how many.

    It shows a bar on a terminal, and else a line now and then. It is silent unless `evrp` logs at INFO.
    Work that ends quickly shows nothing, unless it is shown `at_once`, which suits long steps.
    """
    hidden = None if log.isEnabledFor(logging.INFO) else True
    last = time.monotonic() - _LINE_EVERY_S * at_once
    with tqdm(
        desc=label,
        delay=0 if at_once else 1,
        mininterval=0 if at_once else 0.1,
        miniters=0,
        leave=False,
        disable=hidden,
    ) as bar:

        def show(done: int, total: int) -> None:
            nonlocal last
            bar.total = total
            bar.update(done - bar.n)
            if bar.disable and time.monotonic() - last > _LINE_EVERY_S:
                log.info("%s: %d of %d", label, done, total)
                last = time.monotonic()

        yield show


def tracked(items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
    """Yield items, under a progress bar."""
    with progress_bar(label) as show:
        for done, item in enumerate(items, start=1):
            yield item
            show(done, total)


class SolveLog:
    """Hears a solver's progress, keeps it, and shows the latest plan and bound about once a second."""

    def __init__(self) -> None:
        self.history: list[tuple[float, int, int]] = []
        self._done = threading.Event()

    def __call__(self, progress: tuple[float, int, int]) -> None:
        """Take the seconds so far, the best value and the bound."""
        self.history.append(progress)

    def __enter__(self) -> Self:
        threading.Thread(target=self._show, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()

    def _show(self) -> None:
        shown, quiet_s = 0, 0
        while not self._done.wait(1):
            quiet_s += 1
            if self.history and (shown < len(self.history) or quiet_s >= _LINE_EVERY_S):
                seconds, value, bound = self.history[-1]
                log.info("Best plan %d, bound %d, since %.1f s.", value, bound, seconds)
                shown, quiet_s = len(self.history), 0
