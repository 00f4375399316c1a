"""Make a log of a million trips from a short one, by laying copies side by side and end to end.

Usage: long_log.py FOLDER OUT [COPIES]. FOLDER holds `stations.csv`, and a `log.csv` of four weeks.
"""

import sys
from pathlib import Path

import pandas as pd

TRIPS, WEEKS, STEP_DEGREES = 1_000_000, 4, 0.05


def main(folder: Path, out: Path, copies: int) -> None:
    """Write `stations.csv` and `log.csv`."""
    stations, log = pd.read_csv(folder / "stations.csv"), pd.read_csv(folder / "log.csv", parse_dates=[1, 2])
    names = [column for column in ("vehicle_id", "start_station", "end_station") if column in log]
    sites, logs = [], []
    for copy in range(copies):
        north, east = (STEP_DEGREES * step for step in divmod(copy, 4))
        sites.append(
            stations.assign(name=stations["name"] + f" {copy}", lat=stations.lat + north, lon=stations.lon + east)
        )
        logs.append(log.assign(**{column: log[column] + f" {copy}" for column in names}))
    month = pd.concat(logs).sort_values("start_time")
    shifts = [pd.Timedelta(weeks=WEEKS * number) for number in range(TRIPS // len(month) + 1)]
    months = [month.assign(start_time=month.start_time + shift, end_time=month.end_time + shift) for shift in shifts]
    out.mkdir(parents=True, exist_ok=True)
    pd.concat(sites).to_csv(out / "stations.csv", index=False)
    pd.concat(months).head(TRIPS).to_csv(out / "log.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]) if len(sys.argv) > 3 else 1)
