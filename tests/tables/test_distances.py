import pytest

from evrp import InputError
from evrp.tables.distances import read_distances


@pytest.mark.parametrize(
    ("there", "back", "expected"),
    [
        ("1346", "1 400", 1346),
        ("1346,5", "1.400", 1346.5),
        ("1.346,5", "1400 m", 1346.5),
        ("1346.125", "1,400", 1346.125),
    ],
)
def test_distances_take_separators_where_their_meaning_is_clear(file, there, back, expected):
    table = read_distances(file(f"From;To;Car (m);Bike (m)\nA;B;{there};1\n b ;a;{back};2\n"))
    assert (table.sites, table.car_m.tolist()) == (("A", "B"), [[0, expected], [1400, 0]])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,B,3.5,1\nB,A,4,1", "like kilometres"),
        ("A,B,1,1", "the pair from 'B' to 'A' is missing"),
        ("A,B,1.346,1\nB,A,9000,1", "row 2, column car_m: '1.346' could have decimals or thousands"),
        ("A,B,-1,1\nB,A,1,inf", "(?s)row 2, column car_m: '-1'.*row 3, column bike_m: 'inf'"),
        ("A,B,1,1\nB,A,1,1\nA,B,2,1", "row 4: 'A' to 'B' is repeated from row 2"),
    ],
)
def test_wrong_distances_are_named(file, rows, message):
    with pytest.raises(InputError, match=message):
        read_distances(file("from,to,car_m,bike_m\n" + rows))
