import itertools

import numpy as np
import pytest

from evrp.roads.graphs import new_graph
from evrp.roads.shortcuts import Shrunk


@pytest.mark.filterwarnings("ignore:Couldn't reach")
def test_a_shrunk_graph_keeps_its_distances_and_gives_back_whole_paths():
    for seed in range(40):
        random = np.random.default_rng(seed)
        (origin, to), weight = random.integers(60, size=(2, 150)), random.integers(0, 9, 150).astype(float)
        small, kept = Shrunk(60, origin, to, weight, 54), range(54, 60)
        expected = new_graph(60, origin, to).distances(kept, kept, weights=weight.tolist())
        assert small.graph.distances(small.kept, small.kept, weights=small.weights) == expected
        found = small.graph.get_shortest_paths(small.kept[0], small.kept, weights=small.weights, output="epath")
        for arcs, length in zip(small.unpacked(found), expected[0], strict=True):
            assert weight[arcs].sum() == length or np.isinf(length)
            assert all(to[one] == origin[other] for one, other in itertools.pairwise(arcs))
