"""Polling a GBFS feed for the fleet. When the feed fails, the last snapshot stays and the board says so."""

import logging
import threading
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any
from urllib.parse import urljoin
from zoneinfo import ZoneInfo

import numpy as np

from evrp.common.clock import DAY_S
from evrp.common.errors import EvrpError, ServiceError
from evrp.model.fleet import Car
from evrp.service.core import Service
from evrp.service.fetching import Fetcher
from evrp.service.fleet import CARS, LAG_S, ReportedCar
from evrp.tables.gbfs import DOCUMENTS, Feed, parse_gbfs

log = logging.getLogger(__name__)

_FLEETS = ("vehicle_status", "free_bike_status")
_FIRST_RETRY_S, _LONGEST_RETRY_S = 2, 60


class Poller:
    """Keeps a service's fleet up to date from the feed whose `gbfs.json` is at `url`."""

    def __init__(
        self, service: Service, url: str, headers: Mapping[str, str], form_factors: Collection[str] = ("car",)
    ) -> None:
        self._service, self._url, self._form_factors = service, url, form_factors
        self._fetcher, self._taken, self._failures = Fetcher(url, headers), -1, 0
        self._sets_the_zone = not isinstance(service.clock.zone, ZoneInfo)
        with service.ledger.locked():
            # So that shifts are right after a restart, even while the feed is down.
            if self._sets_the_zone and (known := service.ledger.store.fact("time_zone")):
                service.clock.zone = ZoneInfo(known)

    def run(self, stop: threading.Event) -> None:
        """Poll until stopped."""
        while not stop.wait(self.poll()):
            pass

    def poll(self) -> float:
        """Fetch what has expired, take a new snapshot if anything changed, and give the seconds until the next poll."""
        try:
            documents = self._documents()
            if self._taken != self._fetcher.changes:
                self._take(documents)
                self._taken = self._fetcher.changes
        except Exception as error:
            # Whatever a feed sends, the polling must go on.
            cause = (
                str(error).partition("\n")[0][:300].rstrip(".") if isinstance(error, EvrpError) else repr(error)[:300]
            )
            if not self._failures:
                log.warning("The GBFS feed is failing: %s.", cause)
            self._service.note("feed", f"The GBFS feed is failing: {cause}. The last snapshot of the fleet is kept.")
            self._failures += 1
            return min(_FIRST_RETRY_S << min(self._failures - 1, 8), _LONGEST_RETRY_S)
        if self._failures:
            log.info("The GBFS feed works again.")
        self._failures = 0
        self._service.note("feed", None)
        return self._fetcher.wait_s()

    def _documents(self) -> dict[str, Any]:
        """Give the documents. The cars' must be fresh; for the others, an earlier copy or none will do."""
        fetcher, faults = self._fetcher, []

        def get(name: str, url: str, *, is_needed: bool) -> None:
            try:
                fetcher.get(name, url)
            except ServiceError as error:
                if name in _FLEETS or (is_needed and fetcher.kept(name) is None):
                    raise
                faults.append(str(error))

        get("gbfs", self._url, is_needed=True)
        urls = _listed(fetcher.kept("gbfs")["data"])
        fetcher.keep_only({"gbfs", *urls})
        for name, url in urls.items():
            get(name, urljoin(self._url, url), is_needed=name == "vehicle_types")
        self._service.note("feed parts", f"Part of the GBFS feed is failing: {'; '.join(faults)}." if faults else None)
        return {name: fetcher.kept(name) for name in urls if fetcher.kept(name) is not None}

    def _take(self, documents: dict[str, Any]) -> None:
        service, ledger, sites = self._service, self._service.ledger, self._service.ledger.sites
        settings: Any = {"form_factors": self._form_factors, "radius_m": sites.radius_m}
        feed = parse_gbfs(documents, sites.named, source="feed", free_floating=sites.zones is not None, **settings)
        service.remarks = feed.notes
        if not feed.cars and not feed.held:
            raise ServiceError("it lists no electric car at any of our sites")
        closed = self._closed(feed)
        with ledger.locked():
            clock = service.clock
            if self._sets_the_zone and feed.time_zone:
                clock.zone = ZoneInfo(feed.time_zone)
                ledger.store.set_fact("time_zone", feed.time_zone)
            time_s = clock.moment_s(feed.updated) if feed.updated else clock.now_s
            if not clock.by_calls:
                ahead = time_s > clock.now_s + LAG_S
                service.note("feed clock", "The GBFS feed's last_updated lies in the future." if ahead else None)
                time_s = min(time_s, clock.now_s)
            booked = {name for name, until in feed.booked.items() if clock.moment_s(until) < time_s + DAY_S}
            cars = [self._reported(car, unavailable=car.name in booked) for car in feed.cars]
            cars += [self._reported(car, unavailable=True) for car in feed.held]
            ledger.closed = closed
            ledger.take_snapshot(time_s, CARS.validate_python(cars))

    def _reported(self, car: Car, *, unavailable: bool) -> ReportedCar:
        sites = self._service.ledger.sites
        lat, lon = (
            (car.lat, car.lon)
            if car.lat is not None and car.lon is not None
            else sites.place(sites.index[car.station])[:2]
        )
        where: ReportedCar = {"car": car.name, "lat": lat, "lon": lon, "station": car.station or None}
        return {**where, "charge_pct": car.charge_pct, "unavailable": unavailable}

    def _closed(self, feed: Feed) -> frozenset[int]:
        """Find the sites that take no car: closed, outside the geofence, or full by the feed's own capacity."""
        sites, parked = self._service.ledger.sites, Counter(car.station for car in (*feed.cars, *feed.held))
        lat, lon = np.array([(station.lat, station.lon) for station in sites.stations.values()]).T
        return frozenset(
            site
            for (site, station), may_end in zip(sites.stations.items(), feed.may_end(lat, lon), strict=True)
            # A geofence is about the kerb: a charging site or a station may lie outside it.
            if (not may_end and sites.place(site).station is None)
            or station.name in feed.not_returning
            or (station.capacity is None and parked[station.name] >= feed.capacity.get(station.name, np.inf))
        )


def _listed(data: dict[str, Any]) -> dict[str, str]:
    """Read `gbfs.json`. Before version 3 it has a list for each language."""
    for group in (data, data.get("en"), *data.values()):
        if isinstance(group, dict) and isinstance(feeds := group.get("feeds"), list):
            named = (
                (str(f.get("name")).removesuffix(".json"), str(f.get("url"))) for f in feeds if isinstance(f, dict)
            )
            return {name: url for name, url in named if name in DOCUMENTS}
    raise ServiceError("gbfs lists no feeds; --gbfs must be the address of gbfs.json")
