"""A made-up town of 4 by 4 junctions, about 100 m apart. Node 23 is in row 2 from the south and column 3."""

from evrp import Station
from evrp.roads.data import Restriction, RoadData, Way

LAT, LON = -30.0, -51.0
ROW_DEGREES, COLUMN_DEGREES = 0.0009021, 0.0010364


def point(row, column):
    return round(LON + column * COLUMN_DEGREES, 7), round(LAT + row * ROW_DEGREES, 7)


def site(name, row, column):
    return Station(name, *point(row, column)[::-1], is_depot=name == "Depot")


def way_id(one, other):
    return 100 * min(one, other) + max(one, other)


def town(tags=None):
    """Give each block's side a way of its own, drawn eastward or northward. `tags` adds to those of some."""
    data = RoadData(points={10 * row + column: point(row, column) for row in range(1, 5) for column in range(1, 5)})
    for node in data.points:
        for other in (node + 1, node + 10):
            if other in data.points:
                data.ways[way_id(node, other)] = Way(
                    [node, other], {"highway": "residential"} | (tags or {}).get((node, other), {})
                )
    return data


def restrict(data, kind, *nodes, **tags):
    """Add a restriction along three nodes, or along more with ways as its via."""
    first, *middle, last = map(way_id, nodes, nodes[1:])
    via = [("w", way, "via") for way in middle] or [("n", nodes[1], "via")]
    tags = {"type": "restriction", **({"restriction": kind} if kind else {}), **tags}
    data.restrictions[len(data.restrictions) + 1] = Restriction([("w", first, "from"), *via, ("w", last, "to")], tags)
    return data


def as_overpass(data):
    elements = [
        {"type": "node", "id": n, "lon": x, "lat": y, "tags": data.barriers.get(n, {})}
        for n, (x, y) in data.points.items()
    ]
    elements += [{"type": "way", "id": n, "nodes": way.nodes, "tags": way.tags} for n, way in data.ways.items()]
    for number, (members, tags) in data.restrictions.items():
        listed = [{"type": {"n": "node", "w": "way"}[kind], "ref": ref, "role": role} for kind, ref, role in members]
        elements.append({"type": "relation", "id": number, "members": listed, "tags": tags})
    return {"elements": elements[::-1]}
