"""A shift's plan for trips that are known, with a proven bound."""

from concurrent.futures import ThreadPoolExecutor

from evrp.common.compiled import announcing
from evrp.common.cores import core_count
from evrp.common.stopping import Stop
from evrp.config.dispatch import DispatchOptions
from evrp.dispatching.crews import crew_curve, originals, other_sizes, resized
from evrp.dispatching.known.bound import trip_bound
from evrp.dispatching.known.search import KnownTripsSearch, load_compiled_code
from evrp.dispatching.naming import name_plan
from evrp.dispatching.review import lacks_lost_trips, review_days
from evrp.model.operations import Operations
from evrp.model.plan import TripCount
from evrp.model.review import Review
from evrp.model.shift_plan import ShiftPlan
from evrp.simulation.environment import compile_crew
from evrp.simulation.scenario import compile_scenario

_USUAL_LIMIT_S, _LEAST_PRUNING_S = 30.0, 0.5
_BOUND_SHARE, _ONE_CORE_BOUND_SHARE = 0.9, 0.3
_OTHER_CREWS_SHARE, _OTHER_CREWS_S = 0.05, 10.0


def plan_known_trips(operations: Operations, options: DispatchOptions, stop: Stop) -> tuple[ShiftPlan, Review | None]:
    """Search within the time limit, and prove a bound beside it. An interrupted search has no review."""
    limit_s, cores = options.time_limit_s or _USUAL_LIMIT_S, core_count(options.threads)
    limit, sizes = stop.within(limit_s), other_sizes(len(operations.crew), options)
    with announcing("the simulation"):
        scenario = compile_scenario(operations)
        shifts, without = compile_crew(operations, operations.crew, fixed_breaks=False), scenario.simulate().served
        search = KnownTripsSearch(
            scenario, shifts, seed=options.seed, cores=lambda: max(1, cores - (not bounding.done()))
        )
        try:
            load_compiled_code()
        except KeyboardInterrupt:
            stop.interrupt()
    # A first compile counts against the limit, but leaves at least half of it.
    seconds = max(limit.seconds_left, limit_s / 2)
    other_s = min(_OTHER_CREWS_SHARE * seconds, _OTHER_CREWS_S) / max(-(-len(sizes) // cores), 1)

    def search_for(size: int) -> KnownTripsSearch:
        crew = compile_crew(operations, resized(operations.crew, size), fixed_breaks=False)
        other = KnownTripsSearch(scenario, crew, seed=options.seed, cores=lambda: 1)
        other.start_from(search.best.schedule, originals(len(shifts), size))
        other.run(stop.within(other_s), tidying=False)
        return other

    with stop.on_ctrl_c(), ThreadPoolExecutor(cores) as threads:
        proving = stop.within((_BOUND_SHARE if cores > 1 else _ONE_CORE_BOUND_SHARE) * seconds)
        bounding = threads.submit(
            trip_bound, scenario, shifts, stop=proving, offer=search.offer_bound, reached=lambda: search.best.served
        )
        searching = stop.within(seconds - other_s * -(-len(sizes) // cores))
        search.run(searching)
        search.prune(stop.within(max(searching.seconds_left, _LEAST_PRUNING_S)))
        bounding.result()
        others = list(threads.map(search_for, [] if stop.interrupted else sizes))
        best, walking = search.best, operations.zones is not None
        if best.served > search.bound:
            raise AssertionError(f"the bound of {search.bound} trips lies under a plan that serves {best.served}")
        count = TripCount(
            total=len(scenario.trips) + operations.unplayable,
            served=best.served,
            without=without,
            bound=None if walking and best.served < search.bound else search.bound,
            served_only=operations.served_only or lacks_lost_trips(without, len(scenario.trips)) or None,
        )
        shift_plan = name_plan(operations, scenario, best, count, basis="known trips")
        if stop.interrupted:
            return shift_plan, None
        review = review_days(operations, [scenario], shifts, best.schedule)
        review.crews = crew_curve(without, [(some.best.served, some.best.schedule) for some in (search, *others)])
    return shift_plan, review
