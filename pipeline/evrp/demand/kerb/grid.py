"""A raster over the zones, fine enough to tell how far a customer walks."""

import numpy as np
from scipy.ndimage import gaussian_filter

from evrp.common.compiled import Floats, Ints
from evrp.demand.factors import Table
from evrp.demand.plane import Plane
from evrp.model.log import NOWHERE
from evrp.model.zones import Zones

_USUAL_CELL_M = 200.0
_MOST_CELLS = 250_000


class Grid:
    """Points are metres from the south-west corner. Only `cells` that lie in a zone have a number, given by `index`."""

    def __init__(self, zones: Zones) -> None:
        self._plane = Plane(*zones.centres[0])
        corners = self._plane.points(*np.concatenate([np.array(outline) for outline in zones.outlines]).T)
        self.cell_m = _USUAL_CELL_M if zones.walk_m[1] >= 2 * _USUAL_CELL_M else _USUAL_CELL_M / 2
        while np.prod(np.ptp(corners, axis=0) / self.cell_m) > _MOST_CELLS:
            self.cell_m *= 2
        first = np.floor((corners.min(axis=0) - zones.walk_m[1]) / self.cell_m)
        shape = (np.ceil((corners.max(axis=0) + zones.walk_m[1]) / self.cell_m) - first).astype(int)
        self._corner, self.size_m = first * self.cell_m, shape * self.cell_m
        every = np.indices(shape).reshape(2, -1).T
        zone = zones.locate(*self.degrees((every + 0.5) * self.cell_m).T)
        # A zone that is smaller than a cell still has the cell of its site.
        sites = self.points(*np.array([(site.lat, site.lon) for site in zones.sites]).T) // self.cell_m
        own = np.ravel_multi_index(tuple(sites.astype(int).T), shape, mode="clip")
        zone[own] = np.where(zone[own] == NOWHERE, np.arange(len(own)), zone[own])
        self.cells, self.zone = every[zone != NOWHERE], zone[zone != NOWHERE]
        self.index = np.full(shape, NOWHERE)
        self.index[tuple(self.cells.T)] = np.arange(len(self.cells))

    def points(self, lat: Floats, lon: Floats) -> Floats:
        """Put places on the map."""
        return np.asarray(self._plane.points(lat, lon) - self._corner)

    def degrees(self, points: Floats) -> Floats:
        """Give points' latitudes and longitudes."""
        return self._plane.degrees(points + self._corner)

    def cell_at(self, x: Table, y: Table) -> Ints:
        """Give each point's cell, or -1. The cells at the edge lie in no zone."""
        i, j = (
            (axis / self.cell_m).astype(np.int32).clip(0, size - 1)
            for axis, size in zip((x, y), self.index.shape, strict=True)
        )
        return np.asarray(self.index[i, j])

    def blur(self, values: Table, sigma_m: float) -> Table:
        """Give each cell the sum of the values around it, weighted by a Gaussian that is 1 at its middle."""
        raster = np.zeros((*values.shape[:-1], *self.index.shape), np.float32)
        raster[..., *self.cells.T] = values
        sigma = sigma_m / self.cell_m
        blurred = gaussian_filter(raster, sigma, mode="constant", truncate=3, axes=(-2, -1))
        return np.asarray(blurred[..., *self.cells.T] * max(1, 2 * np.pi * sigma**2))
