"""The part of the board's map that never changes. It is drawn from our own data, so the board needs no internet."""

from typing import TYPE_CHECKING, Any

from evrp.service.sites import Sites

if TYPE_CHECKING:
    from evrp.roads.drawing import Streets


def ground(sites: Sites, streets: "Streets | None" = None) -> dict[str, Any]:
    """Give the stations, the zones' outlines and any streets."""
    lines: dict[str, list[list[int]]] = {"main": [], "minor": []}
    if streets is not None:
        from evrp.report.geography import packed

        lines = {name: packed(list(group)) for name, group in streets._asdict().items()}
    outlines = sites.zones.outlines if sites.zones else ()
    return {
        "stations": [
            {key: getattr(station, key) for key in ("name", "lat", "lon", "is_depot", "capacity", "chargers")}
            for station in sites.named
        ],
        "zones": [[(round(float(lat), 5), round(float(lon), 5)) for lat, lon in ring] for ring in outlines],
        "streets": lines,
    }
