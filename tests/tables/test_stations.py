import geopandas as gpd
import pytest

from evrp import InputError, Station, read_stations
from support.paths import REFERENCE, needs_reference

STATIONS = [Station("Depot", -30.03, -51.22, is_depot=True), Station("São João", -30.01, -51.19)]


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


def test_ids_docks_and_chargers_are_read_and_a_station_listed_twice_counts_once(file, caplog):
    text = "station_id,name,lat,long,dockcount,chargers\n1,A,45,9,4,2\n1,A,45,9,4,2\n2,A,45.1,9,NA,\n"
    found = [(s.name, s.id, s.capacity, s.chargers) for s in read_stations(file(text))]
    assert (found, "row 3: a station is listed again" in caplog.text) == (
        [("A", "1", 4, 2), ("A (2)", "2", None, None)],
        True,
    )
