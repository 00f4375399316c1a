"""Putting a service together, and running it on uvicorn."""

import contextlib
import os
import secrets
import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import uvicorn
from fastapi import FastAPI

from evrp.common.errors import InputError
from evrp.config.params import Params
from evrp.model.operations import Operations
from evrp.service.api import Parts
from evrp.service.app import create_app
from evrp.service.clock import Clock
from evrp.service.core import Adviser, Service
from evrp.service.ground import ground
from evrp.service.ledger import Ledger
from evrp.service.sites import Sites
from evrp.service.store import Store
from evrp.service.views import Board
from evrp.tables.roster import Roster

if TYPE_CHECKING:
    from evrp.roads.drawing import Streets

Job = Callable[[threading.Event], None]
"""Work that goes on beside the server, until the event is set."""
_LAST_CALLS_S = 5


def create_service(
    operations: Operations, roster: Roster, dispatcher: Adviser, store: Store, params: Params, *, by_calls: bool = False
) -> Service:
    """Make a service, which goes on from what the store holds."""
    clock = Clock(operations.calendar, by_calls=by_calls)
    ledger = Ledger(store, Sites(operations, params.requests.station_radius_m), roster, clock, params.service)
    return Service(ledger, dispatcher, reward=params.money.reward if params.offers.enabled else None)


def application(
    service: Service, token: str, params: Params, *, title: str = "", streets: "Streets | None" = None
) -> FastAPI:
    """Give a service its calls and its pages."""
    parts = Parts(service, Board(service, title), ground(service.ledger.sites, streets), params.offers.radius_m)
    return create_app(parts, token)


def operator_token() -> tuple[str, bool]:
    """Give the token in `EVRP_TOKEN` or a new one, and whether it is new."""
    given = os.environ.get("EVRP_TOKEN", "").strip()
    if not (given.isascii() and given.isprintable()):
        raise InputError("EVRP_TOKEN must be plain ASCII, since it goes into an HTTP header")
    return given or secrets.token_urlsafe(24), not given


def bound_socket(host: str, port: int) -> socket.socket:
    """Take a port, so that a busy one is told of before the long start. It refuses calls until the server runs."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        taken = socket.socket(family, kind, protocol)
        try:
            if os.name == "posix":
                taken.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            taken.bind(address)
        except OSError:
            taken.close()
            raise
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot listen on {host}, port {port} ({cause}); see --host and --port") from None
    return taken


def address_of(taken: socket.socket) -> str:
    """Give the address at which a browser on this machine finds a socket."""
    host, port = taken.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def http_server(app: FastAPI) -> uvicorn.Server:
    """Make a server that logs faults, and no calls."""
    config = uvicorn.Config(
        app,
        log_level="warning",
        access_log=False,
        server_header=False,
        ws="none",
        lifespan="off",
        timeout_graceful_shutdown=_LAST_CALLS_S,
    )
    return uvicorn.Server(config)


@contextlib.contextmanager
def running(jobs: Sequence[Job]) -> Iterator[None]:
    """Run each job in a thread of its own."""
    stop = threading.Event()
    threads = [threading.Thread(target=job, args=(stop,), daemon=True) for job in jobs]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join(1)
