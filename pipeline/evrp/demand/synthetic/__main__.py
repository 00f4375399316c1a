"""Write the shipped examples again: `python -m evrp.demand.synthetic data/cities`."""

import sys
from pathlib import Path

from evrp.demand.synthetic.history import History
from evrp.demand.synthetic.town import Town
from evrp.tables.writing import write_csv

EXAMPLES = {
    "station_town": Town(trips_a_weekday=300, cars=40, days=14, moves_a_day=3),
    "floating_town": Town(trips_a_weekday=260, cars=50, days=14, spread_m=380, scale=1.4, moves_a_day=14),
}
_CREW = (("early", "Depot", "Depot", "07:00", "12:00"), ("late", "Depot", "Depot", "15:00", "20:00"))


def write_example(name: str, folder: Path) -> History:
    """Write one example's files."""
    history = History(EXAMPLES[name], seed=1)
    history.write(folder)
    write_csv(folder / "crew.csv", ("worker", "start_site", "end_site", "from", "until"), _CREW)
    return history


if __name__ == "__main__":
    for example in EXAMPLES:
        played = write_example(example, Path(sys.argv[1], example))
        print(f"{example}: {len(played.served):,} of {len(played.wishes):,} trips were served.")
