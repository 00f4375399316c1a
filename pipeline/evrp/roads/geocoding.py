"""Finding a place by its name, with osmnx."""

import contextlib
import importlib
import io
import json
import threading
from collections.abc import Iterator
from functools import partial
from typing import IO, Any
from urllib.parse import urlsplit

import requests

from evrp.common.offline import is_offline
from evrp.roads.area import Box
from evrp.roads.service import BadReplyError, Question, Service, check_status, endpoint

_LONGEST_S = 45
_PAUSE_S = 1.5
"""osmnx waits a second before it asks, and only then reads its settings."""
_MOST_BYTES = 50_000_000
_SETTINGS_IN_USE = threading.Lock()


def find_places(service: Service, name: str) -> list[Box]:
    """List the boxes of the towns and districts of this name. It takes at most half of the time that is left."""
    url = endpoint(service.options.nominatim_url, "search")
    if not is_offline():
        importlib.import_module("osmnx")  # It is slow to import, which is not the server's fault.
    service = service.within(min(_LONGEST_S, service.seconds_left() / 2))
    return service.ask(Question(url, name, partial(_fetch, name), partial(_osmnx_set_up, service, url)), _read_areas)


@contextlib.contextmanager
def _osmnx_set_up(service: Service, url: str, file: IO[bytes]) -> Iterator[None]:
    """Change osmnx's settings for one search. They are global, so they are put back."""
    from osmnx import settings

    if (seconds_left := service.seconds_left()) < _PAUSE_S:
        raise TimeoutError
    address = urlsplit(url)

    def add_query(request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.prepare_url(request.url, address.query)
        return request

    ours = {
        "nominatim_url": address._replace(query="").geturl().removesuffix("/search"),
        "nominatim_key": None,
        "doh_url_template": None,
        "use_cache": False,
        "http_user_agent": service.agent,
        "http_referer": "",
        "requests_timeout": seconds_left,
        "requests_kwargs": {"stream": True, "hooks": {"response": partial(_keep, file)}}
        | ({"auth": add_query} if address.query else {}),
    }
    with _SETTINGS_IN_USE:
        theirs = {key: getattr(settings, key) for key in ours}
        vars(settings).update(ours)
        try:
            yield
        finally:
            vars(settings).update(theirs)


def _keep(file: IO[bytes], reply: requests.Response, **_: Any) -> requests.Response:
    """See each reply before osmnx does. Raising here stops osmnx from trying a busy server again without end."""
    if reply.is_redirect:
        return reply
    check_status(reply)
    body = bytearray()
    for chunk in reply.iter_content(1 << 16):
        body += chunk
        if len(body) > _MOST_BYTES:
            raise BadReplyError(f"sent over {_MOST_BYTES // 10**6} MB", None)
    file.write(body)
    # A reply can be read only once, so osmnx gets a copy.
    unread = requests.Response()
    unread.status_code, unread.url, unread.raw = reply.status_code, reply.url, io.BytesIO(body)
    return unread


def _fetch(name: str, file: IO[bytes]) -> None:
    """Search. osmnx gives only the first result that has an outline, so all of them are read from the kept reply."""
    import osmnx

    try:
        osmnx.geocode_to_gdf(name)
    except requests.RequestException:
        raise
    except (ValueError, TypeError, KeyError):
        # No result has an outline, or the reply is none at all. Reading it tells which.
        if file.closed or not file.tell():
            raise BadReplyError("sent an empty reply") from None


def _read_areas(file: IO[bytes]) -> list[Box]:
    """Read the results that are areas. A railway station or a shop of the same name is none."""
    try:
        found = json.load(file)
        if not isinstance(found, list):
            raise TypeError
        areas = [
            result for result in found if result.get("class", result.get("category", "place")) in ("boundary", "place")
        ]
        return [Box(*(float(result["boundingbox"][side]) for side in (2, 0, 3, 1))) for result in areas]
    except (LookupError, TypeError, AttributeError, ValueError):
        raise BadReplyError("sent something other than places") from None
