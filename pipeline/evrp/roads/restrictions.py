"""From turn restrictions to sequences of links that a car may not drive."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from evrp.roads.conditions import Hours, Tags, older_condition, values_at_work
from evrp.roads.data import Restriction
from evrp.roads.links import Links

Ban = tuple[int, ...]
"""Links in a row, by their number."""

APPLIED, NOT_FOR_CARS = "applied", "not for cars"
_KEYS = ("restriction:motorcar", "restriction:motor_vehicle", "restriction:vehicle", "restriction")
_TYPES = (*_KEYS, "restriction:conditional")
_MOST_VIA_LINKS = 30


def find_bans(restrictions: Iterable[Restriction], links: Links, hours: Hours) -> tuple[list[Ban], dict[str, int]]:
    """Give the bans, and count the restrictions by what became of them."""
    if not (restrictions := list(restrictions)):
        return [], {}
    roads = _Roads(links, hours)
    bans: set[Ban] = set()
    outcomes = Counter(roads.apply(restriction, bans) for restriction in restrictions)
    return sorted(bans), dict(sorted(outcomes.items()))


def _kinds_at_work(tags: Tags, hours: Hours) -> list[str]:
    """List what a restriction forbids a car at any time in working hours, such as `no_left_turn`."""
    if condition := older_condition(tags):
        timed = {f"{key}:conditional": f"{tags[key]} @ {condition}" for key in _KEYS if key in tags}
        tags = timed | {key: value for key, value in tags.items() if key not in _KEYS}
    return sorted({value.text for value in values_at_work(tags, _KEYS, hours) if value} - {"none", "no"})


class _Roads:
    def __init__(self, links: Links, hours: Hours) -> None:
        self.v, self.way, self.segment = (column.tolist() for column in (links.v, links.way, links.segment))
        self.hours = hours
        self.leaving, self.of_way = defaultdict(list), defaultdict(list)
        for link, (u, way) in enumerate(zip(links.u.tolist(), self.way, strict=True)):
            self.leaving[u].append(link)
            self.of_way[way].append(link)

    def apply(self, restriction: Restriction, bans: set[Ban]) -> str:
        """Add a restriction's bans, and say what became of it."""
        tags = restriction.tags
        excepted = {part.strip() for part in tags.get("except", "").split(";")} & {"motorcar", "motor_vehicle"}
        if excepted or tags.get("type") not in _TYPES:
            return NOT_FOR_CARS
        if not any(key.removesuffix(":conditional") in _KEYS for key in tags):
            return NOT_FOR_CARS if any(key.startswith("restriction:") for key in tags) else "malformed"
        outcomes = [self._apply_kind(restriction, kind, bans) for kind in _kinds_at_work(tags, self.hours)]
        return APPLIED if APPLIED in outcomes else next(iter(outcomes), "not in working hours")

    def _apply_kind(self, restriction: Restriction, kind: str, bans: set[Ban]) -> str:
        starts, via_nodes, via_ways, ends = (
            [ref for member, ref, has in restriction.members if (member, has) == wanted]
            for wanted in (("w", "from"), ("n", "via"), ("w", "via"), ("w", "to"))
        )
        if not (starts and ends and kind.startswith(("no_", "only_")) and len(via_nodes) == (not via_ways)):
            return "malformed"
        if kind.endswith("_on_red"):
            return "only on red"
        if not all(way in self.of_way for way in (*starts, *via_ways, *ends)):
            return "off the car network"
        first = [link for way in starts for link in self.of_way[way] if via_ways or self.v[link] == via_nodes[0]]
        turns = [(*path, last) for path in self._through(first, via_ways) for last in self._onto(path[-1], ends, kind)]
        if not turns:
            return "not a turn that a car could make"
        bans.update(turns if kind.startswith("no_") else self._deviations(turns))
        return APPLIED

    def _through(self, first: list[int], via_ways: list[int]) -> list[Ban]:
        """Extend links along the via ways, until each of those has been used."""
        paths: list[Ban] = [(link,) for link in first]
        whole = [] if via_ways else paths
        for _ in range(_MOST_VIA_LINKS if via_ways else 0):
            paths = [
                (*path, link)
                for path in paths
                for link in self.leaving[self.v[path[-1]]]
                if self.way[link] in via_ways and all(self.segment[link] != self.segment[used] for used in path)
            ]
            whole += [path for path in paths if {self.way[link] for link in path[1:]} == set(via_ways)]
        return whole

    def _onto(self, link: int, ends: list[int], kind: str) -> list[int]:
        """List the links of the `to` ways that follow a link. On the link's own way, a U-turn is the one back."""
        return [
            last
            for last in self.leaving[self.v[link]]
            if self.way[last] in ends
            and (
                self.way[last] != self.way[link]
                or (self.segment[last] == self.segment[link]) == kind.endswith("u_turn")
            )
        ]

    def _deviations(self, turns: list[Ban]) -> set[Ban]:
        """List every way of leaving the only turns allowed."""
        allowed = {turn[:size] for turn in turns for size in range(1, len(turn) + 1)}
        onward = {(*begun, link) for begun in allowed - set(turns) for link in self.leaving[self.v[begun[-1]]]}
        return onward - allowed
