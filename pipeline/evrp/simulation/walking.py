"""The sites that a customer can walk to.

A customer stands somewhere in a zone, and walks up to a distance of their own. Each zone has a number of such
customers, drawn once, and a trip is made by the one whose turn it is. At stations nobody walks to a car.
"""

import numpy as np
from numpy.typing import NDArray

from evrp.common.compiled import Floats
from evrp.model.operations import Operations

Catchments = NDArray[np.int16]
"""By site and customer: the sites within reach, the nearest first, and then -1."""
NO_WALKING: Catchments = np.zeros((0, 0, 0), np.int16)

_CUSTOMERS, _MOST_SITES = 61, 48
_METRES_A_DEGREE = 111_200


def site_points(operations: Operations) -> tuple[Floats, Floats, Floats]:
    """Give each site's place and its zone's centre, in metres on a plane, and how wide the zone is.

    A site that is no station lies far from all others.
    """
    index, stations, zones = operations.distances.index, operations.stations, operations.zones
    scale = _METRES_A_DEGREE * np.array([1, np.cos(np.radians(stations[0].lat if stations else 0))])
    places = 1e9 * np.arange(1.0, len(index) + 1)[:, None] * np.ones(2)
    for station in stations:
        places[index[station.name]] = scale * (station.lat, station.lon)
    centres, across_m = places.copy(), np.zeros(len(index))
    if zones:
        rows = [index[site.name] for site in zones.sites]
        centres[rows], across_m[rows] = zones.centres * scale, zones.across_m
    return places, centres, across_m


def car_catchments(operations: Operations) -> Catchments:
    """List the sites whose cars a customer would walk to. A car stands anywhere in its zone."""
    if operations.zones is None:
        return NO_WALKING
    _, centres, across_m = site_points(operations)
    sites, metres = _distances(centres, across_m, centres, across_m)
    shortest, longest = operations.zones.walk_m
    walks = np.linspace(shortest, longest, 2 * _CUSTOMERS + 1)[1::2, None]
    own = sites[:, None, :] == np.arange(len(sites))[:, None, None]
    return _within(sites, np.where(own, np.minimum(metres, walks), metres), walks)


def place_catchments(operations: Operations, limit_m: float) -> Catchments:
    """List the sites whose own place lies within a distance of where a customer is going."""
    places, centres, across_m = site_points(operations)
    return _within(*_distances(centres, across_m, places, np.zeros(len(places))), np.array(limit_m))


def _distances(starts: Floats, start_m: Floats, ends: Floats, end_m: Floats) -> tuple[NDArray[np.int64], Floats]:
    """Give each site's neighbours, and their distances from each customer. Both ends scatter over their squares."""
    apart = np.hypot(*(starts[:, None] - ends).transpose(2, 0, 1))
    sites = np.argsort(apart, axis=1, kind="stable")[:, :_MOST_SITES]
    random, customers = np.random.default_rng(0), _CUSTOMERS if start_m.any() else 1
    stands = starts[:, None] + start_m[:, None, None] * random.uniform(-0.5, 0.5, (len(starts), customers, 2))
    scatter = end_m[sites][:, None, :, None] * random.uniform(-0.5, 0.5, (customers, sites.shape[1], 2))
    return sites, np.linalg.norm(ends[sites][:, None] + scatter - stands[:, :, None], axis=-1)


def _within(sites: NDArray[np.int64], metres: Floats, limit_m: Floats) -> Catchments:
    order = np.argsort(metres, axis=-1, kind="stable")
    reached = np.take_along_axis(metres, order, -1) <= limit_m
    listed = np.where(reached, np.take_along_axis(np.broadcast_to(sites[:, None], metres.shape), order, -1), -1)
    return np.ascontiguousarray(listed[:, :, : max(1, reached.sum(axis=-1).max())], np.int16)
