"""Asking Overpass and Nominatim through osmnx, in a way that ends.

On its own osmnx retries a busy server for ever, and caches a reply that was cut short. Here a hook sees each reply
before osmnx does, each request runs under one deadline, and only checked answers are cached.
"""

import hashlib
import json
import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import osmnx
import requests

from evrp.errors import ServiceError
from evrp.files import write_text
from evrp.offline import is_offline
from evrp.roads.options import RoadOptions

log = logging.getLogger(__name__)

_CONNECT_S = 5
_ADVICE = (
    "Try again later, name another server or a longer deadline_s under `roads` in params.yaml, "
    "or save an extract of the area as data/osm/<city>.osm.pbf."
)


class BadReplyError(Exception):
    """A reply that cannot be used. Another try may help after `wait_s`; None means that it will not."""

    def __init__(self, cause: str, wait_s: float | None = 0) -> None:
        super().__init__(cause)
        self.wait_s = wait_s


class Service:
    """One download's requests, with their shared deadline and their cache."""

    def __init__(self, options: RoadOptions, cache: Path) -> None:
        self.options, self._cache = options, cache
        self._deadline = time.monotonic() + options.deadline_s

    def ask(self, url: str, question: str, request: Callable[[], Any]) -> Any:
        """Give the cached answer, or make the request. It must return JSON data, or raise `BadReplyError`."""
        key = hashlib.sha256(f"{url}\n{question}".encode()).hexdigest()
        cached = self._cache / f"{key}.json"
        if cached.is_file():
            try:
                return json.loads(cached.read_bytes())
            except ValueError:
                log.warning("%s is damaged, so it is fetched again.", cached)
        if is_offline():
            raise ServiceError(
                "EVRP_OFFLINE is set, so nothing is downloaded. Unset it, or put an extract in data/osm/<city>.osm.pbf."
            )
        with self._configured():
            answer = self._with_retries(url, request)
        write_text(cached, json.dumps(answer))
        return answer

    def _with_retries(self, url: str, request: Callable[[], Any]) -> Any:
        attempt = 0
        while True:
            try:
                return self._once(request)
            except BadReplyError as error:
                wait_s = max(error.wait_s or 0, self.options.retry_wait_s * 2**attempt)
                attempt += 1
                if error.wait_s is None or attempt > self.options.retries or wait_s >= self._seconds_left():
                    raise ServiceError(f"{url} {error} (tries: {attempt}). {_ADVICE}") from None
                log.warning("%s %s; trying again in %.0f s.", url, error, wait_s)
                time.sleep(wait_s)

    def _seconds_left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def _once(self, request: Callable[[], Any]) -> Any:
        """Run a request in a thread that can be left behind: a timeout does not stop a reply that trickles in."""
        future: Future[Any] = Future()

        def work() -> None:
            try:
                future.set_result(request())
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        try:
            return future.result(self._seconds_left())
        except (TimeoutError, requests.ReadTimeout):
            raise BadReplyError(f"did not answer within {self.options.deadline_s:g} s", None) from None
        except (requests.exceptions.ChunkedEncodingError, requests.exceptions.ContentDecodingError):
            raise BadReplyError("sent a reply that was cut short") from None
        except OSError as error:
            if "Connection aborted" in str(error):
                raise BadReplyError("dropped the connection") from None
            raise BadReplyError(f"cannot be reached ({type(error).__name__})", None) from None

    @contextmanager
    def _configured(self) -> Iterator[None]:
        options = self.options
        wanted = {
            "overpass_url": options.overpass_url,
            "nominatim_url": options.nominatim_url,
            "http_user_agent": f"evrp/{version('evrp')} (car relocation planning) {options.contact}".strip(),
            "requests_timeout": (_CONNECT_S, self._seconds_left() + 1),
            "requests_kwargs": {"hooks": {"response": _inspect}},
            "overpass_rate_limit": False,
            "doh_url_template": None,
            "use_cache": False,
        }
        before = {name: getattr(osmnx.settings, name) for name in wanted}
        resolver = socket.getaddrinfo
        vars(osmnx.settings).update(wanted)
        try:
            yield
        finally:
            vars(osmnx.settings).update(before)
            # osmnx pins the server's address by replacing this function.
            socket.getaddrinfo = resolver


def _inspect(reply: requests.Response, **_: object) -> None:
    if reply.is_redirect:
        return
    if not reply.ok:
        asked = reply.headers.get("Retry-After", "")
        wait_s = float(asked) if asked.isdecimal() else 0
        passing = reply.status_code == requests.codes.too_many_requests or reply.status_code >= 500
        raise BadReplyError(f"answered {reply.status_code} {reply.reason}", wait_s if passing else None)
    try:
        reply.json()
    except ValueError:
        start = reply.content.lstrip()[:1]
        what = {b"": "an empty reply", b"<": "an HTML page instead of data"}.get(start, "a reply that was cut short")
        raise BadReplyError(f"sent {what}") from None
