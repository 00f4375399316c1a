"""When a long computation must end."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Iterator


class Stop:
    """A stopping criterion: a time limit, which `interrupt` cuts short. Any thread may call it."""

    def __init__(self, seconds: float = math.inf, *, interrupted: threading.Event | None = None) -> None:
        self.deadline = time.perf_counter() + seconds
        self._interrupted = interrupted or threading.Event()

    def __call__(self) -> bool:
        """Tell whether the work must end now."""
        return self.interrupted or time.perf_counter() >= self.deadline

    @property
    def seconds_left(self) -> float:
        """The time until the work must end."""
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.perf_counter())

    @property
    def interrupted(self) -> bool:
        """Whether the user asked for the work to end."""
        return self._interrupted.is_set()

    def interrupt(self) -> None:
        """End the work, and all its steps."""
        self._interrupted.set()

    def within(self, seconds: float) -> "Stop":
        """Give the criterion for one step, which also ends when the whole does."""
        return Stop(min(seconds, self.seconds_left), interrupted=self._interrupted)

    @contextlib.contextmanager
    def on_ctrl_c(self) -> Iterator[None]:
        """Let the first Ctrl-C within the block interrupt the work. A second one raises `KeyboardInterrupt`."""
        main = threading.current_thread() is threading.main_thread()
        if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def hear(*_: object) -> None:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self.interrupt()

        signal.signal(signal.SIGINT, hear)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
