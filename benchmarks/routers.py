"""Compare our distances with Valhalla's shortest routes, between random points of an extract's streets.

pyvalhalla ships its tile builder for Python 3.12 and later. Activate the environment, so that it is on the path.
"""

import argparse
import itertools
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import valhalla

import evrp
from evrp.roads.extract import read_extract
from evrp.roads.routing import RoadMap, build_networks

_STREETS = ("residential", "tertiary", "secondary", "primary")


def valhalla_on(extract: Path, folder: Path) -> valhalla.Actor:
    """Build Valhalla's tiles."""
    config = valhalla.get_config(tile_extract="", tile_dir=folder)
    config["mjolnir"]["hierarchy"] = config["mjolnir"]["shortcuts"] = False
    config["mjolnir"]["concurrency"] = 1
    (path := folder / "valhalla.json").write_text(json.dumps(config))
    build = ["valhalla_build_tiles", "-c", path, extract]
    subprocess.run(build, check=True, capture_output=True)
    return valhalla.Actor(str(path))


def main() -> None:
    """Print a Markdown row for each extract and mode."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extracts", nargs="+", type=Path)
    parser.add_argument("--sites", type=int, default=25)
    args = parser.parse_args()
    for extract in args.extracts:
        car, bike = networks = build_networks(read_extract(extract))
        links = car.connected_links
        streets = links[links["highway"].isin(_STREETS) & links["way"].isin(bike.connected_links["way"])]
        points = [
            line.interpolate(0.5, normalized=True) for line in streets.geometry.sample(args.sites, random_state=0)
        ]
        sites = [evrp.Station(str(number), point.y, point.x) for number, point in enumerate(points)]
        table = RoadMap(networks, sites).distances()
        with tempfile.TemporaryDirectory() as folder:
            actor = valhalla_on(extract, Path(folder))
            for costing, ours in (("auto", table.car), ("bicycle", table.bike)):
                ratios, failed = [], 0
                for pair in itertools.permutations(sites, 2):
                    places = [{"lat": site.lat, "lon": site.lon} for site in pair]
                    try:
                        route = actor.route(
                            {"locations": places, "costing": costing, "costing_options": {costing: {"shortest": True}}}
                        )
                    except RuntimeError:
                        failed += 1
                    else:
                        ratios.append(
                            ours(pair[0].name, pair[1].name) / max(1000 * route["trip"]["summary"]["length"], 1)
                        )
                median, high = 100 * np.quantile(abs(np.array(ratios) - 1), [0.5, 0.9])
                longer = np.mean(np.array(ratios) > 1.05)
                print(
                    f"| {extract.name} | {costing} | {len(ratios)} ({failed} failed) "
                    f"| {median:.1f}% | {high:.1f}% | {longer:.0%} | {car.restrictions} |"
                )


if __name__ == "__main__":
    main()
