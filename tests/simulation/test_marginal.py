from evrp.simulation.marginal import marginal_values
from evrp.simulation.scenario import compile_scenario
from support.streets import HOUR, town, trips


def more(operations):
    scenario = compile_scenario(operations)
    return marginal_values(scenario.env, scenario.events, scenario.simulate().log.trips, 7 * HOUR, HOUR, 4)[0].tolist()


def test_one_more_car_is_worth_the_chain_of_trips_that_it_serves():
    wanted = trips(("A", "B", "08:30"), ("B", "C", "08:31"), ("B", "C", "09:30"))
    assert more(town([], wanted)) == [[0, 2, 1, 0], [0, 2, 1, 0], [0, 0, 1, 0], [0, 0, 0, 0]]


def test_a_car_that_takes_the_last_space_costs_a_trip():
    assert more(town([("A", 90)], trips(("A", "B", "08:30")), spaces={"B": 1}))[0] == [0, 0, -1, 0]
