import geopandas as gpd
import pytest

from evrp import InputError, Reading, Station, Worker, read_plan, read_problem, read_stations
from evrp.clock import HORIZON_S
from evrp.files import replacing
from evrp.project.params import Params, read_params
from evrp.tables.crew import read_crew
from evrp.tables.distances import read_distances
from evrp.tables.fleet import read_flows, read_trips
from support.paths import REFERENCE, ROOT, needs_reference

STATIONS = [Station("Depot", -30.03, -51.22, is_depot=True), Station("São João", -30.01, -51.19)]


@pytest.fixture
def file(tmp_path):
    def write(text, name="t.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,lon,role\nDepot,-30.03,-51.22,DEPOT\nSão João,-30.01,-51.19,\n",
        "ID;Longitude;Latitude;Nome\n1;-51,22;-30,03;Depot\n2;51,19° W;\u221230,01;São João\n",
    ],
)
def test_stations_are_read_from_a_table(file, text):
    assert read_stations(file(text)) == STATIONS


@pytest.mark.parametrize(("suffix", "crs"), [("geojson", 4326), ("geojson", 31982), ("gpkg", 3857), ("shp", 31982)])
def test_stations_are_read_from_a_layer_in_any_crs(tmp_path, suffix, crs):
    points = gpd.points_from_xy([s.lon for s in STATIONS], [s.lat for s in STATIONS], crs=4326)
    gpd.GeoDataFrame({"Name": [s.name for s in STATIONS]}, geometry=points).to_crs(crs).to_file(
        tmp_path / f"s.{suffix}"
    )
    assert read_stations(tmp_path / f"s.{suffix}") == STATIONS


def test_a_feature_that_cannot_be_read_is_not_passed_over(file):
    feature = '{"type": "%s", "properties": {"name": "%s"}, "geometry": {"type": "Point", "coordinates": [9, 45]}}'
    text = f'{{"type": "FeatureCollection", "features": [{feature % ("Feature", "a")}, {feature % ("feature", "b")}]}}'
    with pytest.raises(InputError, match="only 1 of 2 features"):
        read_stations(file(text, "s.geojson"))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Città Studi", "cp1252"), ("São João", "cp1252"), ("Töölö", "cp1252"), ("Вокзальная", "cp1251")],
)
def test_a_code_page_is_guessed_from_the_text_alone(tmp_path, name, encoding):
    (tmp_path / "s.csv").write_text(f"name;lat;lon\nDepot;45,1;9,1\n{name};45,2;9,2", encoding=encoding)
    assert read_stations(tmp_path / "s.csv")[1].name == name


@needs_reference
def test_milans_own_layer_of_parking_areas_is_read():
    first, *others = read_stations(REFERENCE / "milan/parking_areas.geojson")
    assert (first, len(others)) == (Station("1001", 45.483351, 9.214544, capacity=8), 112)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,139.7,35.6", "row 2, column lat: .* look swapped"),
        ("A,45.4,9.1\nB,45.5,9.2\nC,9.2,45.4", "row 4, column lat: .* look swapped"),
        ("A,45.4,9.1\nB,45.5,9.2\nC,0,0", "row 4: .* far from the other stations"),
        ("A,5034000,514000", "is not in degrees"),
        ("A,45.4,9.1\n a ,45.5,9.2", "'a' is repeated from row 2"),
    ],
)
def test_wrong_stations_are_named(file, rows, message):
    with pytest.raises(InputError, match=message):
        read_stations(file("name,lat,lon\n" + rows))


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
        ("A,B,1.346,1\nB,A,900,1", "row 2, column car_m: '1.346' could have decimals or thousands"),
        ("A,B,-1,1\nB,A,1,inf", "(?s)row 2, column car_m: '-1'.*row 3, column bike_m: 'inf'"),
        ("A,B,1,1\nB,A,1,1\nA,B,2,1", "row 4: 'A' to 'B' is repeated from row 2"),
    ],
)
def test_wrong_distances_are_named(file, rows, message):
    with pytest.raises(InputError, match=message):
        read_distances(file("from,to,car_m,bike_m\n" + rows))


def test_a_crew_has_defaults_for_empty_cells_and_may_work_past_midnight(file):
    text = "worker,start_site,end_site,from,until,max_minutes\nday,a,,,,\nnight,,A,22:00,04:00,240\n"
    expected = [Worker("day", "A", "A", 0, HORIZON_S), Worker("night", "Depot", "A", 22 * 3600, 28 * 3600, 240)]
    assert read_crew(file(text), sites=["Depot", "A"]) == expected


def test_a_crews_dates_count_from_the_requests_day(file):
    (worker,) = read_crew(
        file("worker,from,until\nw,2026-05-05T01:00,2026-05-05T03:00"), reading=Reading(day="2026-05-04")
    )
    assert (worker.from_s, worker.until_s) == (25 * 3600, 27 * 3600)


def test_a_crews_title_is_not_its_header_and_a_column_that_is_not_read_is_named(file, caplog):
    assert read_crew(file("Driver,,\nworker,from,max_hours\nw,08:00,2")) == [Worker("w", from_s=8 * 3600)]
    assert "max_hours" in caplog.text


def test_requests_and_crew_share_a_time_zone(file):
    requests = file("id,kind,station,time,charge_pct\np,pickup,Depot,2026-05-04T08:00+02:00,50", "r.csv")
    table = file("from,to,car_m,bike_m\nDepot,Depot,0,0", "d.csv")
    problem = read_problem(requests, table, crew=file("worker,from\nw,2026-05-04T06:00Z"))
    assert problem.crew[0].from_s == problem.requests[0].time_s == 8 * 3600


def test_wrong_trips_and_flows_are_named(file):
    with pytest.raises(InputError, match=r"(?s)row 2: a trip that returns.*row 3, column arrive.*row 4, column depart"):
        read_trips(file("id,from,to,depart,arrive\n1,A,A,8:00,\n2,A,B,9:00,8:00\n3,A,B,,"), sites="AB")
    with pytest.raises(
        InputError, match=r"row 2, column hour: '8:30' is not a full hour.*\n.*row 3: a trip that returns"
    ):
        read_flows(file("from,to,hour,trips\nA,B,8:30,2\nA,A,9,1\nB,B,9,0"), sites="AB")


def test_the_shipped_parameters_list_every_key_at_its_default():
    shipped = read_params(ROOT / "params.yaml")
    for name in Params.model_fields.keys() - {"cities"}:
        section = getattr(shipped, name)
        assert (section, section.model_fields_set) == (getattr(Params(), name), set(type(section).model_fields))
        assert all(
            f"`{key}`" in (ROOT / "docs/parameters.md").read_text(encoding="utf-8") for key in section.model_fields_set
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("solve: {wokers: 2}", "solve: unknown key 'wokers' .did you mean 'workers'"),
        ("rules: {car_kmh: 0}", "rules.car_kmh: .*greater than or equal to 1 .got 0"),
        ("reading: {columns: {prioritty: x}}", "no table has a column 'prioritty'"),
        ("solve: {workers: true}", "workers must be a number"),
        ("cities: {'a; ls': }", "cities.a; ls"),
        ("rules:\n  car_kmh: 1\n  car_kmh: 2", "line 3: .*duplicate"),
        ("rules:\n\tcar_kmh: 1", "line 2: is not valid YAML"),
        ("reading: {day: 2026-13-45}", "impossible value"),
    ],
)
def test_wrong_parameters_are_named(file, text, message):
    with pytest.raises(InputError, match=message):
        read_params(file(text, "params.yaml"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "line 1: is not JSON"),
        ('{"format": 2}', "has format 2"),
        ('{"served": 1}', "status: Field required"),
        ("[]", "p.json"),
    ],
)
def test_wrong_plans_are_named(file, text, message):
    with pytest.raises(InputError, match=message):
        read_plan(file(text, "p.json"))


def test_a_write_that_fails_leaves_the_old_file_and_no_other(file):
    def fail_halfway(path):
        with replacing(path) as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        fail_halfway(path := file("old"))
    assert [other.read_text() for other in path.parent.iterdir()] == ["old"]
