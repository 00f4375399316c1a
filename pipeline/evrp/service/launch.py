"""Starting the service as a process: the port, the token, the log, and the work that runs beside the server."""

import contextlib
import gc
import ipaddress
import logging
import signal
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self
from zoneinfo import ZoneInfo

from evrp.common.errors import InputError
from evrp.config.params import Params
from evrp.model.operations import Operations
from evrp.service import server
from evrp.service.core import Service
from evrp.service.store import Store
from evrp.tables.roster import Roster

if TYPE_CHECKING:
    from evrp.roads.drawing import Streets

log = logging.getLogger(__name__)

_GARBAGE_THRESHOLDS = 10_000, 10, 10


class Setup(NamedTuple):
    """All that a service is made from."""

    operations: Operations
    roster: Roster
    params: Params
    title: str = ""
    streets: "Streets | None" = None


class Launch:
    """Takes the port at once, so that a busy one is told of before the inputs are read."""

    def __init__(self, host: str, port: int) -> None:
        self._token, self._token_is_new = server.operator_token()
        self._socket = server.bound_socket(host, port)
        self._address = server.address_of(self._socket)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def serve(self, setup: Setup, db: Path, feed: str | None, headers: Mapping[str, str], *, by_calls: bool) -> None:
        """Serve until stopped, polling any `feed`."""
        with _service(setup, db, by_calls=by_calls) as service:
            jobs = []
            if feed:
                from evrp.service.feed import Poller

                jobs.append(Poller(service, feed, headers, setup.params.requests.form_factors).run)
            elif not by_calls and not isinstance(zone := service.clock.zone, ZoneInfo):
                local = f"{zone} all year" if zone else "this machine's"
                log.warning("No time zone is given (--time-zone), so local time is %s.", local)
            for note in service.ledger.shifts.notes(service.clock.now_s):
                log.warning("%s", note)
            self._run(service, setup, jobs)

    def demo(self, setup: Setup) -> None:
        """Serve a simulated city, on a database that is thrown away."""
        from evrp.service.demo import Demo

        with (
            tempfile.TemporaryDirectory() as folder,
            _service(setup, Path(folder, "demo.db"), by_calls=True) as service,
        ):
            demo = Demo(service, setup.operations, setup.params)
            links = [
                f"The phone of {name}: {self._address}/worker#{service.set_link(name)}"
                for name in setup.roster.names[:1]
            ]
            self._run(service, setup, [demo.run], links)

    def _run(self, service: Service, setup: Setup, jobs: Sequence[server.Job], links: Sequence[str] = ()) -> None:
        app = server.application(service, self._token, setup.params, title=setup.title, streets=setup.streets)
        try:
            self._socket.listen()
        except OSError as error:
            raise InputError(f"cannot listen at {self._address} ({error.strerror}); see --port") from None
        if not ipaddress.ip_address(self._socket.getsockname()[0]).is_loopback:
            log.warning("Other machines can reach this port, and it has no TLS: tokens cross the network in the clear.")
        # The other commands seldom collect garbage, which suits minutes of work, but not weeks.
        gc.collect()
        gc.freeze()
        gc.set_threshold(*_GARBAGE_THRESHOLDS)
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        board = (
            f"{self._address}/#token={self._token}"
            if self._token_is_new
            else f"{self._address}/ (it asks for EVRP_TOKEN)"
        )
        print(
            f"The board: {board}",
            *links,
            f"The API: {self._address}/docs",
            "Ctrl-C stops the service.",
            sep="\n",
            flush=True,
        )
        with _timed_log(), server.running(jobs):
            server.http_server(app).run([self._socket])


@contextlib.contextmanager
def _service(setup: Setup, db: Path, *, by_calls: bool) -> Iterator[Service]:
    from evrp.dispatching.live.dispatcher import live_dispatcher

    params = setup.params
    with contextlib.closing(Store(db)) as store:
        dispatcher = live_dispatcher(
            setup.operations, seed=params.dispatch.seed, money=params.money, offers=params.offers
        )
        dispatcher.warm_up()
        service = server.create_service(setup.operations, setup.roster, dispatcher, store, params, by_calls=by_calls)
        with contextlib.closing(service):
            yield service


@contextlib.contextmanager
def _timed_log() -> Iterator[None]:
    """Log the service's messages with their time, and each time that they occur. A command says each only once."""
    own, handler = logging.getLogger(__package__), logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    own.addHandler(handler)
    own.propagate = False
    try:
        yield
    finally:
        own.removeHandler(handler)
        own.propagate = True
