from collections import Counter

from evrp import draw_requests


def test_drawn_requests_follow_their_pattern_and_their_seed():
    stations = list("ABCDEF")
    paper = draw_requests(stations, 41, seed=3)
    assert paper == draw_requests(stations, 41, seed=3) != draw_requests(stations, 41, seed=4)
    assert Counter(request.kind for request in paper) == {"pickup": 21, "delivery": 20}
    assert all(8 * 3600 <= request.time_s <= 15 * 3600 for request in paper)
    assert len({(r.kind, r.station) for r in draw_requests(stations, 200, pattern="imbalanced")}) == len(stations)
