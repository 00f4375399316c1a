"""Time the loading of a long log, in each form in which operators download one.

Run it as `python benchmarks/loading.py [TRIPS]`. Each form is read in a process of its own, imports included.
"""

import gzip
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STATIONS, CARS, DAYS = 350, 3_500, 90
FORMS = {
    "stations, CSV": "stations.csv",
    "stations, gzip": "stations.csv.gz",
    "stations, Parquet": "stations.parquet",
    "stations, three overlapping files": "part-*.csv",
    "stations, a file for each day": "days",
    "coordinates, CSV": "kerb.csv",
}


def write_logs(folder: Path, count: int) -> None:
    """Draw trips with ids, vehicles, times to the second, lengths and charges."""
    import numpy as np
    import polars as pl

    random = np.random.default_rng(0)
    start = np.datetime64("2026-01-05", "ms") + 1000 * np.sort(random.integers(0, DAYS * 86_400, count))
    common = {
        "ride_id": [f"{number:016X}" for number in random.integers(0, 2**62, count).tolist()],
        "vehicle_id": [f"EV{number:04d}" for number in random.integers(0, CARS, count).tolist()],
        "start_time": start,
        "end_time": start + 1000 * random.integers(120, 3600, count),
        "distance_km": random.uniform(0.5, 30, count).round(1),
        "start_charge_pct": random.integers(50, 101, count),
        "end_charge_pct": random.integers(10, 50, count),
    }
    names = np.array([f"Station {number}" for number in range(STATIONS)])
    ends = {f"{end}_station": names[random.integers(0, STATIONS, count)] for end in ("start", "end")}
    places = {
        f"{end}_{axis}": random.uniform(least, least + 0.1, count).round(6)
        for end in ("start", "end")
        for axis, least in (("lat", 59.9), ("lon", 10.7))
    }
    table, spelled = pl.DataFrame(common | ends), {"datetime_format": "%Y-%m-%d %H:%M:%S"}
    table.write_csv(folder / "stations.csv", **spelled)
    table.write_parquet(folder / "stations.parquet")
    (folder / "stations.csv.gz").write_bytes(gzip.compress((folder / "stations.csv").read_bytes(), 1))
    for part in range(3):
        table.slice(part * count // 3, count // 3 + count // DAYS).write_csv(folder / f"part-{part}.csv", **spelled)
    (folder / "days").mkdir()
    for (day,), trips in table.group_by(pl.col("start_time").dt.date()):
        trips.write_csv(folder / "days" / f"{day}.csv", **spelled)
    pl.DataFrame(common | places).write_csv(folder / "kerb.csv", **spelled)


def load(path: str) -> None:
    """Read a log, and print its trips, the seconds on the wall and of the processor, and the peak memory."""
    began = time.perf_counter()
    from evrp import Reading
    from evrp.tables.trips import TripLog

    sites = [f"Station {number}" for number in range(STATIONS)]
    records = TripLog(path, sites, Reading(), free_floating="kerb" in Path(path).name).records()
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{len(records):,} | {time.perf_counter() - began:.1f} | {time.process_time():.1f} | {peak_mb:.0f} |")


def main(count: int) -> None:
    """Print a row for each form."""
    print("| Log | Trips | Seconds | CPU seconds | Peak MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        # A child inherits its parent's peak of memory, so the logs are drawn in another.
        subprocess.run([sys.executable, __file__, "write", folder, str(count)], check=True)
        for form, name in FORMS.items():
            command = [sys.executable, __file__, "load", str(Path(folder, name))]
            print(f"| {form} |", subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip())


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", folder, count]:
            write_logs(Path(folder), int(count))
        case ["load", path]:
            load(path)
        case given:
            main(int(given[0]) if given else 1_000_000)
