import pickle

import geopandas as gpd
import numpy as np
import pytest
import shapely

from evrp import InputError, ZoneOptions
from evrp.demand.areas import read_polygons
from evrp.demand.store import read_estimate, read_zones, write_estimate, write_zones
from evrp.demand.synthetic.town import PLANE
from evrp.demand.zones import make_zones, site_at
from support.towns import KERB, estimated, played

STATIONS = list(KERB.sites.values())
LAT, LON = PLANE.degrees(np.random.default_rng(0).uniform(-1900, 1900, (800, 2))).T
WEST, EAST = shapely.box(9.1, 45.4, 9.19, 45.55), shapely.box(9.19, 45.4, 9.3, 45.55)


def layer(path, shapes, crs=4326, **fields):
    gpd.GeoDataFrame(fields, geometry=shapes, crs=4326).to_crs(crs).to_file(path)
    return path


def test_squares_cover_every_place_and_their_sites_are_places_where_a_car_has_stood():
    zones = make_zones(STATIONS, LAT, LON, ZoneOptions())
    sites = np.array([(site.lat, site.lon) for site in zones.sites])
    assert set(zones.locate(LAT, LON)) == set(range(len(sites)))
    assert zones.locate(*sites.T).tolist() == zones.locate(*zones.centres.T).tolist() == list(range(len(sites)))
    assert set(map(tuple, sites)) <= set(zip(LAT.round(6), LON.round(6), strict=True))
    assert np.abs(PLANE.points(LAT, LON) - PLANE.points(*zones.centres[zones.locate(LAT, LON)].T)).max() <= 201
    assert zones.locate(np.array([46.0, np.nan]), np.array([9.0, np.nan])).tolist() == [-1, -1]


def test_a_place_is_at_a_charging_site_only_if_it_is_close_by():
    zones = make_zones(STATIONS, LAT, LON, ZoneOptions())
    lat, lon = PLANE.degrees(np.array([(10.0, 0), (60, 0), (150, 150), (9000, 0)])).T
    sites = [*STATIONS, *zones.sites]
    found = site_at(sites, zones, lat, lon)
    assert (sites[found[0]].name, found[3]) == ("Old Town chargers", -1)
    assert min(*found[1:3], site_at(sites, zones, lat, lon, nearest=True)[3]) >= len(STATIONS)


def test_a_false_reading_and_places_outside_the_business_area_get_no_zone(caplog):
    assert make_zones(STATIONS, np.append(LAT, 10), np.append(LON, 9), ZoneOptions()).centres[:, 0].min() > 45
    assert "1 of 801 places lie over 60 km from the others" in caplog.text
    assert max(site.lon for site in make_zones(STATIONS, LAT, LON, ZoneOptions(), area=WEST).sites) <= 9.19


def test_squares_grow_to_fit_a_large_area_unless_their_size_is_given():
    lat, lon = PLANE.degrees(np.random.default_rng(0).uniform(-8000, 8000, (9000, 2))).T
    zones = make_zones(STATIONS, lat, lon, ZoneOptions())
    assert (zones.size_m, len(zones.sites) < 1000) == (550, True)
    with pytest.raises(InputError, match="give a larger --zone-size"):
        make_zones(STATIONS, lat, lon, ZoneOptions(size_m=300))


def test_polygons_are_read_in_any_coordinate_system_and_keep_their_names(tmp_path):
    polygons = read_polygons(layer(tmp_path / "z.gpkg", [WEST, EAST, EAST], 32632, NAME=["=West", None, "=West"]))
    assert list(polygons) == ["=West", "Zone 2", "=West (3)"]
    zones = make_zones(STATIONS, LAT, LON, ZoneOptions(), polygons=polygons)
    assert zones.locate(LAT, LON).tolist() == (LON > 9.19).tolist()
    assert zones.across_m[0] == pytest.approx((7020 * 16680) ** 0.5, 0.01)


def test_a_layer_with_a_point_is_refused_by_its_feature(tmp_path):
    with pytest.raises(InputError, match=r"z.geojson, feature 2: is no polygon"):
        read_polygons(layer(tmp_path / "z.geojson", [WEST, shapely.Point(9, 45)]))


@pytest.mark.parametrize(
    "polygons", [None, {"West": WEST.difference(shapely.Point(9.18, 45.47).buffer(0.005)), "East": EAST}]
)
def test_zones_come_back_from_their_folder_and_open_as_a_layer(polygons, tmp_path):
    zones = make_zones(STATIONS, LAT, LON, ZoneOptions(most_walk_m=600), polygons=polygons)
    write_zones(zones, tmp_path)
    back = pickle.loads(pickle.dumps(read_zones(tmp_path)))
    assert (back.sites, back.outlines, back.walk_m) == (zones.sites, zones.outlines, (250, 600))
    assert back.locate(LAT, LON).tolist() == zones.locate(LAT, LON).tolist()
    features = gpd.read_file(tmp_path / "zones.geojson")
    assert shapely.contains_xy(features.geometry.to_numpy(), features.lon, features.lat).all()
    assert features["name"].tolist() == [site.name for site in zones.sites]


def test_demand_is_estimated_on_the_users_own_zones(tmp_path):
    squares = estimated(played(KERB), tmp_path)
    halves = estimated(played(KERB), tmp_path, zones=layer(tmp_path / "z.gpkg", [WEST, EAST], name=["West", "East"]))
    assert halves.distances.sites[-2:] == ("West", "East")
    assert sum(map(len, halves.history.values())) == pytest.approx(sum(map(len, squares.history.values())), 0.06)


def test_trips_outside_the_business_area_are_left_out_and_counted(tmp_path, caplog):
    operations = estimated(played(KERB), tmp_path, area=layer(tmp_path / "area.geojson", [WEST]))
    assert max(site.lon for site in operations.zones.sites) <= 9.19
    assert "they begin or end in no zone" in caplog.text


def test_an_estimate_comes_back_from_its_file_and_a_damaged_one_is_made_again(tmp_path):
    operations, path = estimated(played(KERB), tmp_path), tmp_path / "days.npz"
    demand, sites = operations.demand, operations.distances.sites
    write_estimate(demand, sites, path)
    back = read_estimate(path, sites)
    assert (list(back.days), back.findings, back.estimated) == (list(demand.days), demand.findings, True)
    for day, same in zip(demand.days.values(), back.days.values(), strict=True):
        assert (day[1:], day.wanted.arrive_s.tolist()) == (same[1:], same.wanted.arrive_s.tolist())
    assert read_estimate(path, sites[1:]) is None
    path.write_bytes(path.read_bytes()[:999])
    assert read_estimate(path, sites) is None
