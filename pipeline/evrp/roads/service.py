"""Asking Overpass and Nominatim, in a way that ends.

Each request runs under one deadline, and its reply goes to disk as it comes. Only replies that read well are cached.
"""

import datetime as dt
import hashlib
import logging
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

import requests

from evrp.common.errors import ServiceError
from evrp.common.files import replacing
from evrp.common.offline import is_offline
from evrp.config.roads import RoadOptions

log = logging.getLogger(__name__)
Answer = TypeVar("Answer")

BUSY_PAUSE_S = 30
"""What Overpass's maintainer asks for after a 429."""
_CONNECT_S, _TELL_EVERY_S, _CHUNK_BYTES = 5, 5, 1 << 16
_ADVICE = (
    "Try again later, name another server or a longer deadline_s under `roads` in params.yaml, "
    "or save an extract of the area as data/osm/<city>.osm.pbf."
)


class BadReplyError(Exception):
    """A reply that cannot be used. Another try may help after `wait_s`; None means that it will not."""

    def __init__(self, cause: str, wait_s: float | None = 0, status: int | None = None) -> None:
        super().__init__(cause)
        self.wait_s, self.status = wait_s, status


class BlockedError(ServiceError):
    """The server will not talk to this client."""


class Question(NamedTuple):
    """A request: `key` names it in the cache, and `arguments` gives `requests` its own for the seconds left."""

    url: str
    key: str
    arguments: Callable[[float], dict[str, Any]]


class Service:
    """One download's requests, with their shared deadline and their cache."""

    def __init__(self, options: RoadOptions, cache: Path, *, fresh: bool = False) -> None:
        self.options, self._cache, self._fresh = options, cache, fresh
        self._deadline, self._received = time.monotonic() + options.deadline_s, 0

    def ask(self, question: Question, read: Callable[[IO[bytes]], Answer]) -> Answer:
        """Read the cached reply, or fetch one. `read` raises `BadReplyError` at one that cannot be used."""
        cached = self._cache / f"{hashlib.sha256(f'{question.url} {question.key}'.encode()).hexdigest()}.json"
        if self._is_recent(cached):
            try:
                with cached.open("rb") as file:
                    return read(file)
            except BadReplyError:
                log.warning("%s is damaged, so it is fetched again.", cached)
        if is_offline():
            raise ServiceError(
                "EVRP_OFFLINE is set, so nothing is downloaded. Unset it, or put an extract in data/osm/<city>.osm.pbf."
            )
        for attempt in range(self.options.retries + 1):
            try:
                return self._once(question, read, cached)
            except BadReplyError as error:
                wait_s = max(error.wait_s or 0, self.options.retry_wait_s * 2**attempt)
                if error.wait_s is None or attempt == self.options.retries or wait_s >= self._seconds_left():
                    kind = BlockedError if error.status == requests.codes.forbidden else ServiceError
                    raise kind(f"{question.url} {error} (tries: {attempt + 1}). {_ADVICE}") from None
                log.warning("%s %s; trying again in %.0f s.", question.url, error, wait_s)
                time.sleep(wait_s)
        raise AssertionError("the last try either answers or raises")

    def _is_recent(self, cached: Path) -> bool:
        since = self.options.fetched_after
        return (
            not self._fresh
            and cached.is_file()
            and not (since and dt.date.fromtimestamp(cached.stat().st_mtime) < since)
        )

    def _seconds_left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def _once(self, question: Question, read: Callable[[IO[bytes]], Answer], cached: Path) -> Answer:
        with tempfile.TemporaryFile() as file:
            self._await(question, file)
            file.seek(0)
            start = file.read(200).lstrip()[:1]
            if start in (b"", b"<"):
                raise BadReplyError("sent an HTML page instead of data" if start else "sent an empty reply")
            file.seek(0)
            answer = read(file)
            file.seek(0)
            with replacing(cached) as draft, draft.open("wb") as kept:
                shutil.copyfileobj(file, kept)
            return answer

    def _await(self, question: Question, file: IO[bytes]) -> None:
        """Fetch in a thread that can be left behind: a timeout does not stop a reply that trickles in."""
        future: Future[None] = Future()

        def work() -> None:
            try:
                future.set_result(self._fetch(question, file))  # type: ignore[func-returns-value]
            except BaseException as error:
                future.set_exception(error)

        log.info("Asking %s.", question.url)
        self._received = 0
        threading.Thread(target=work, daemon=True).start()
        while not wait([future], min(_TELL_EVERY_S, self._seconds_left())).done and self._seconds_left():
            log.info("%s", f"{self._received / 1e6:.1f} MB so far." if self._received else "Waiting for the server.")
        try:
            future.result(0)
        except (TimeoutError, requests.ReadTimeout):
            raise BadReplyError(f"did not answer within {self.options.deadline_s:g} s", None) from None
        except (requests.exceptions.ChunkedEncodingError, requests.exceptions.ContentDecodingError):
            raise BadReplyError("sent a reply that was cut short") from None
        except OSError as error:
            if "Connection aborted" in str(error):
                raise BadReplyError("dropped the connection") from None
            raise BadReplyError(f"cannot be reached ({type(error).__name__})", None) from None

    def _fetch(self, question: Question, file: IO[bytes]) -> None:
        # The host's name is looked up anew for each try, and each of its addresses is tried in turn.
        agent = f"evrp/{version('evrp')} (car relocation planning) {self.options.contact}".strip()
        settings = {"headers": {"User-Agent": agent}, "timeout": (_CONNECT_S, self._seconds_left() + 1), "stream": True}
        with requests.request(url=question.url, **question.arguments(self._seconds_left()), **settings) as reply:  # type: ignore[arg-type]
            if not reply.ok:
                asked, status = reply.headers.get("Retry-After", ""), reply.status_code
                busy = status == requests.codes.too_many_requests
                wait_s = max(float(asked) if asked.isdecimal() else 0, BUSY_PAUSE_S * busy)
                raise BadReplyError(
                    f"answered {status} {reply.reason}", wait_s if busy or status >= 500 else None, status
                )
            for chunk in reply.iter_content(_CHUNK_BYTES):
                self._received += file.write(chunk)
        if self._received > 1e6:
            log.info("Received %.1f MB.", self._received / 1e6)
