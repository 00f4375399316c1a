"""Fetching a feed's JSON documents, each only as often as its `ttl` asks."""

import ipaddress
import json
import time
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any
from urllib.parse import urljoin, urlsplit

import requests
import urllib3

from evrp.common.errors import InputError, ServiceError
from evrp.common.offline import is_offline

MOST_BYTES = 50_000_000
DEADLINE_S = 20.0
_CHUNK_BYTES, _MOST_REDIRECTS = 1 << 16, 5
_EAGER_S, _LONGEST_TTL_S = 5, 86_400
"""How often to fetch a document whose `ttl` is 0 or missing, and the longest `ttl` that is believed."""


@dataclass
class _Kept:
    content: Any
    etag: str | None
    expires: float


def _origin(url: str) -> tuple[str, str, int]:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError("is no http or https address")
    return parts.scheme, parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Fetcher:
    """Keeps each document by its name. `headers` go only to the scheme, host and port of `url`, redirected or not.

    No message holds an address, since a private feed's may hold its key.
    """

    def __init__(self, url: str, headers: Mapping[str, str]) -> None:
        try:
            self._home = _origin(url)
        except ValueError:
            raise InputError("--gbfs: give the http or https address of the feed's gbfs.json") from None
        if is_offline() and not _is_loopback(self._home[1]):
            raise ServiceError("EVRP_OFFLINE is set, so the feed cannot be polled. Unset it, or leave out --gbfs.")
        self._headers = headers
        self._kept: dict[str, _Kept] = {}
        self.changes = 0
        """Counts the documents that came with new content."""

    def kept(self, name: str) -> Any:
        """Give the latest copy of a document, or None."""
        return self._kept[name].content if name in self._kept else None

    def keep_only(self, names: set[str]) -> None:
        """Forget the documents that a feed no longer lists."""
        self.changes += bool(self._kept.keys() - names)
        self._kept = {name: kept for name, kept in self._kept.items() if name in names}

    def wait_s(self) -> float:
        """Give the seconds until the next document that is still fresh expires."""
        left_s = (kept.expires - time.monotonic() for kept in self._kept.values())
        return min((seconds for seconds in left_s if seconds > 0), default=1)

    def get(self, name: str, url: str) -> Any:
        """Give a document, fetching it if it has expired."""
        kept = self._kept.get(name)
        if kept is None or kept.expires <= time.monotonic():
            try:
                fresh = self._fetch(url, kept)
            except (OSError, urllib3.exceptions.HTTPError) as error:
                raise ServiceError(f"{name} cannot be fetched ({type(error).__name__})") from None
            except ValueError as error:
                raise ServiceError(f"{name} {error}") from None
            self.changes += kept is None or fresh.content != kept.content
            kept = self._kept[name] = fresh
        return kept.content

    def _fetch(self, url: str, kept: _Kept | None) -> _Kept:
        deadline = time.monotonic() + DEADLINE_S
        for _ in range(_MOST_REDIRECTS):
            origin = _origin(url)
            if is_offline() and not _is_loopback(origin[1]):
                raise ValueError("lies on another machine, and EVRP_OFFLINE is set")
            headers = {"User-Agent": f"evrp/{version('evrp')}", **(self._headers if origin == self._home else {})}
            headers |= {"If-None-Match": kept.etag} if kept and kept.etag else {}
            with requests.Session() as session:
                session.trust_env = not _is_loopback(origin[1])
                with session.get(url, headers=headers, timeout=DEADLINE_S, stream=True, allow_redirects=False) as reply:
                    if reply.is_redirect:
                        url = urljoin(url, reply.headers["Location"])
                    elif reply.status_code == requests.codes.not_modified and kept:
                        return _Kept(kept.content, kept.etag, _expiry(kept.content))
                    else:
                        content = _decoded(reply, deadline)
                        return _Kept(content, reply.headers.get("ETag"), _expiry(content))
        raise ValueError("is redirected too often")


def _decoded(reply: requests.Response, deadline: float) -> Any:
    if reply.status_code != requests.codes.ok:
        advice = "; see --gbfs-header" * (reply.status_code in (401, 403))
        raise ValueError(f"answered with status {reply.status_code}{advice}")
    body = bytearray()
    # `read1` gives what has come, so a reply that trickles in meets the deadline.
    while chunk := reply.raw.read1(_CHUNK_BYTES, decode_content=True):
        body += chunk
        if len(body) > MOST_BYTES:
            raise ValueError(f"is over the limit of {MOST_BYTES // 10**6} MB")
        if time.monotonic() > deadline:
            raise ValueError(f"did not arrive within {DEADLINE_S:g} s")
    try:
        content = json.loads(body)
    except (ValueError, RecursionError):
        raise ValueError("is not JSON") from None
    if not (isinstance(content, dict) and isinstance(content.get("data"), dict)):
        raise ValueError("has no `data`, so it is no GBFS document")
    return content


def _expiry(content: dict[str, Any]) -> float:
    ttl = content.get("ttl")
    return time.monotonic() + (min(ttl, _LONGEST_TTL_S) if isinstance(ttl, int | float) and ttl >= 1 else _EAGER_S)
