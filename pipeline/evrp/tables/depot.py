"""Which station is the depot."""

from collections.abc import Sequence

from evrp.common.errors import InputError
from evrp.model.station import Station
from evrp.tables.names import one_of


def choose_depot(stations: Sequence[Station], named: str | None, source: object, *, needed: bool = True) -> str:
    """Give the depot's name: the one that the user named, or the one station with that role."""
    from evrp.model.worker import DEFAULT_DEPOT

    if named is not None:
        try:
            return one_of([station.name for station in stations], "station")(named)
        except ValueError as error:
            raise InputError(f"{source}: the depot {named!r} {error}") from None
    depots = [station.name for station in stations if station.is_depot]
    if len(depots) == 1 or not needed:
        return depots[0] if depots else stations[0].name
    raise InputError(
        f"{source}: has {len(depots) or 'no'} depots. Name one site {DEFAULT_DEPOT}, give it the role depot, or name "
        f'it with --depot "{(depots or [stations[0].name])[0]}" (in params.yaml: depot, under the city)'
    )
