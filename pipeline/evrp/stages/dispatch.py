"""Plan for trips, in a city that has them."""

import logging

from evrp.common.files import write_json, write_text
from evrp.stages.city import CityRun
from evrp.stages.demand import city_operations, demand_files

log = logging.getLogger(__name__)


def run(city: CityRun) -> None:
    """Write `dispatch/`. For a city with no trips it holds only `origin.json`, and later stages plan its requests."""
    folder, files = city.build / "dispatch", demand_files(city)
    has_trips = any(files[name] for name in ("trips", "history", "od"))
    planned = has_trips and city.params.dispatch.enabled
    if planned:
        from evrp.dispatching.backtest import backtest
        from evrp.dispatching.dispatch import dispatch
        from evrp.model.interrupted import Interrupted
        from evrp.report.shift.review import write_review_tables
        from evrp.stages.day import write_day
        from evrp.tables.plan import write_plan
        from evrp.tables.requests import write_requests

        operations, options = city_operations(city, files, with_crew=True), city.params.dispatch
        try:
            result = backtest(operations, options)[0] if options.backtest else dispatch(operations, options)
        except Interrupted as stop:
            write_plan(stop.plan, folder / "plan.json")
            log.warning("The best plan so far is in %s, until the next run: %s.", folder / "plan.json", stop.plan)
            raise
        write_plan(result.plan.model_copy(update={"solve_seconds": None}), folder / "plan.json")
        write_requests(result.problem.requests, folder / "requests.csv", calendar=operations.calendar)
        write_text(folder / "review.json", result.review.model_dump_json())
        write_review_tables(result.review, lambda name: folder / name)
        sources = " and ".join(path.name for name in ("trips", "history", "od") if (path := files[name]))
        note = f"The moves are planned for {len(operations.cars):,} cars, and the trips of {sources}."
        write_day(city, folder / "day", note, operations.calendar, operations.crew, operations)
        log.info("%s.", result)
    # The evaluation follows the number of workers through this file, so that a city with no trips does not rerun it.
    write_json(
        folder / "origin.json", {"planned": planned, "workers": city.params.solve.workers if has_trips else None}
    )
