"""Run the paper's experiment on one city."""

from pathlib import Path

from evrp.config.params import City, Params
from evrp.model.station import parking_stations
from evrp.stages.city import CityRun
from evrp.stages.layout import CACHE
from evrp.study.design import design
from evrp.study.results import write_results
from evrp.study.runner import run_all
from evrp.tables.depot import choose_depot


def run(params: Params) -> None:
    """Write the tables and plots to `data/study/<city>/`."""
    city = CityRun(params.study.city, params)
    stations = city.stations
    depot = choose_depot(stations, params.cities.get(city.name, City()).depot, city.inputs)
    names = [station.name for station in parking_stations(stations)]
    trials = design(names, depot, city.distances(), params.rules, params.study)
    folder = Path("data/study", city.name)
    print(write_results(trials, run_all(trials, params.study, CACHE / "study"), folder))
    print(f"The tables and plots are in {folder}.")
