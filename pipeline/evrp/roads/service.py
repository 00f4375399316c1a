"""Asking Overpass and Nominatim, in a way that ends.

Each request runs under one deadline, and its reply goes to disk as it comes. Only replies that read well are cached.
"""

import contextlib
import copy
import datetime as dt
import email.utils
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
from typing import IO, NamedTuple, TypeVar
from urllib.parse import urljoin, urlsplit

import requests
from requests.exceptions import ChunkedEncodingError, ContentDecodingError

from evrp.common.errors import ServiceError
from evrp.common.files import replacing
from evrp.common.offline import is_offline
from evrp.config.roads import RoadOptions

log = logging.getLogger(__name__)
Answer = TypeVar("Answer")

BUSY_PAUSE_S = 30
"""What Overpass's maintainer asks for after a 429."""
_BUSY_TIMES = 6
"""The pause after a busy server's reply is this many times `retry_wait_s`."""
_CONNECT_S, _TELL_EVERY_S, _CHUNK_BYTES, _MOST_REDIRECTS = 5, 5, 1 << 16, 5
_BUSY_WORDS = (b"too busy", b"rate_limited", b"Dispatcher_Client")
_ADVICE = (
    "Try again later, name another server or a longer deadline_s under `roads` in params.yaml, "
    "or save an extract of the area as data/osm/<city>.osm.pbf."
)


class BadReplyError(Exception):
    """A reply that cannot be used. Another try may help after `wait_s`; None means that it will not."""

    def __init__(self, cause: str, wait_s: float | None = 0, *, busy: bool = False) -> None:
        super().__init__(cause)
        self.wait_s, self.busy = wait_s, busy


class UnansweredError(ServiceError):
    """A question got no answer. `cause` says why, without the advice."""

    def __init__(self, cause: str, advice: str = _ADVICE) -> None:
        super().__init__(f"{cause}. {advice}")
        self.cause = cause


class Question(NamedTuple):
    """A request, which `key` names in the cache.

    `fetch` writes the reply to a file, in a thread that is left behind at the deadline. `set_up` gives a block that the
    calling thread is in meanwhile. Both get the file.
    """

    url: str
    key: str
    fetch: Callable[[IO[bytes]], None]
    set_up: Callable[[IO[bytes]], contextlib.AbstractContextManager[None]] = lambda _: contextlib.nullcontext()


def endpoint(address: str, name: str) -> str:
    """Give a server's endpoint, whether the address was pasted with it or without."""
    parts = urlsplit(address)
    base = parts.path.rstrip("/").removesuffix(".php").removesuffix(f"/{name}")
    return parts._replace(
        path=f"{base}/{name}", query="" if parts.query.startswith(("data=", "q=")) else parts.query
    ).geturl()


def check_status(reply: requests.Response) -> None:
    """Raise `BadReplyError` at an error status, with the pause that the server asks for."""
    status, cause = reply.status_code, f"answered {reply.status_code} {reply.reason}"
    if status in (403, 406):
        advice = "its operators may want an address in roads.contact"
        raise BadReplyError(f"{cause}: it refuses this client's User-Agent or network; {advice}", None)
    if status in (408, 429) or status >= 500:
        wait_s = max(_retry_after_s(reply.headers.get("Retry-After", "")), BUSY_PAUSE_S * (status == 429))
        raise BadReplyError(cause, wait_s, busy=status in (429, 503, 504))
    if status >= 300:
        raise BadReplyError(cause, None)


def _retry_after_s(header: str) -> float:
    if header.isdecimal():
        return float(header)
    try:
        return email.utils.parsedate_to_datetime(header).timestamp() - time.time()
    except ValueError:
        return 0


class Service:
    """One download's requests, with their shared deadline and their cache."""

    def __init__(self, options: RoadOptions, cache: Path, *, fresh: bool = False) -> None:
        self.options, self._cache, self._fresh = options, cache, fresh
        self.agent = f"evrp/{version('evrp')} (car relocation planning) {options.contact}".strip()
        self._allowed_s, self._deadline = options.deadline_s, time.monotonic() + options.deadline_s

    def within(self, seconds: float) -> "Service":
        """Give the same service with an earlier deadline."""
        sooner = copy.copy(self)
        sooner._allowed_s, sooner._deadline = round(seconds, 1), min(self._deadline, time.monotonic() + seconds)
        return sooner

    def seconds_left(self) -> float:
        """Give the time until the deadline."""
        return max(0.0, self._deadline - time.monotonic())

    def ask(self, question: Question, read: Callable[[IO[bytes]], Answer]) -> Answer:
        """Read the cached reply, or fetch one. `read` raises `BadReplyError` at one that cannot be used."""
        cached = self._cache / f"{hashlib.sha256(f'{question.url} {question.key}'.encode()).hexdigest()}.json"
        if self._is_recent(cached):
            try:
                with cached.open("rb") as file:
                    if answer := read(file):
                        return answer
            except (BadReplyError, OSError):
                log.warning("%s is damaged, so it is fetched again.", cached)
        if is_offline():
            advice = "Unset it, or put an extract in data/osm/<city>.osm.pbf."
            raise UnansweredError("EVRP_OFFLINE is set, so nothing is downloaded", advice)
        for attempt in range(self.options.retries + 1):
            try:
                return self._once(question, read, cached)
            except BadReplyError as error:
                pause_s = self.options.retry_wait_s * (_BUSY_TIMES if error.busy else 1)
                # The pause doubles, but not beyond half of the time that is left for a try.
                wait_s = max(error.wait_s or 0, pause_s, min(pause_s * 2**attempt, self.seconds_left() / 2))
                if error.wait_s is None or attempt == self.options.retries or wait_s >= self.seconds_left():
                    raise UnansweredError(f"{question.url} {error} (tries: {attempt + 1})") from None
                log.warning("%s %s; trying again in %.0f s.", question.url, error, wait_s)
                time.sleep(wait_s)
        raise AssertionError("the last try either answers or raises")

    def post(self, url: str, form: dict[str, str], file: IO[bytes]) -> None:
        """Send a form and write the reply. After a 301 or 302, `requests` itself would go on without the form."""
        for _ in range(_MOST_REDIRECTS + 1):
            # The host's name is looked up anew for each try, and each of its addresses is tried in turn.
            headers, timeout = {"User-Agent": self.agent}, (_CONNECT_S, self.seconds_left() + 1)
            with requests.post(
                url, form, headers=headers, timeout=timeout, stream=True, allow_redirects=False
            ) as reply:
                if not reply.is_redirect:
                    check_status(reply)
                    file.writelines(reply.iter_content(_CHUNK_BYTES))
                    return
                url = urljoin(url, reply.headers["Location"])
        raise BadReplyError(f"redirects more than {_MOST_REDIRECTS} times", None)

    def _is_recent(self, cached: Path) -> bool:
        since = self.options.fetched_after
        return (
            not self._fresh
            and cached.is_file()
            and not (since and dt.date.fromtimestamp(cached.stat().st_mtime) < since)
        )

    def _once(self, question: Question, read: Callable[[IO[bytes]], Answer], cached: Path) -> Answer:
        with tempfile.TemporaryFile() as file:
            self._await(question, file)
            file.seek(0)
            if not (start := file.read(4000).lstrip()):
                raise BadReplyError("sent an empty reply")
            if start.startswith(b"<"):
                busy = any(words in start for words in _BUSY_WORDS)
                raise BadReplyError("is too busy" if busy else "sent an HTML page instead of data", busy=busy)
            file.seek(0)
            # That nothing was found is not kept: it may be found tomorrow.
            if answer := read(file):
                file.seek(0)
                with replacing(cached) as draft, draft.open("wb") as kept:
                    shutil.copyfileobj(file, kept)
            return answer

    def _await(self, question: Question, file: IO[bytes]) -> None:
        """Fetch in a thread that can be left behind: a timeout does not stop a reply that trickles in."""
        future: Future[None] = Future()

        def work() -> None:
            try:
                future.set_result(question.fetch(file))
            except BaseException as error:
                future.set_exception(error)

        log.info("Asking %s.", question.url)
        try:
            with question.set_up(file):
                threading.Thread(target=work, daemon=True).start()
                while not wait([future], min(_TELL_EVERY_S, self.seconds_left())).done and self.seconds_left():
                    log.info("%s", f"{file.tell() / 1e6:.1f} MB so far." if file.tell() else "Waiting for the server.")
            future.result(0)
        except (TimeoutError, requests.ReadTimeout):
            raise BadReplyError(f"did not answer within {self._allowed_s:g} s", None) from None
        except (ChunkedEncodingError, ContentDecodingError):
            raise BadReplyError("sent a reply that was cut short") from None
        except OSError as error:
            if "Connection aborted" in str(error):
                raise BadReplyError("dropped the connection") from None
            raise BadReplyError(f"cannot be reached ({type(error).__name__})", None) from None
        if file.tell() > 1e6:
            log.info("Received %.1f MB.", file.tell() / 1e6)
