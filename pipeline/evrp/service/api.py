"""The calls under `/api`. Those that touch the database run in threads, and none holds a thread while it waits."""

import asyncio
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse
from fastapi.security import HTTPBearer
from starlette.concurrency import run_in_threadpool

from evrp.service import exports, schemas, views
from evrp.service.core import Answer, Service
from evrp.service.errors import ForbiddenError
from evrp.service.records import Place, State
from evrp.service.schemas import Time, task_json
from evrp.service.store import OfferRecord
from evrp.tables.names import name_key


@dataclass(frozen=True)
class Parts:
    """What the calls work on. `ground` is the part of the board's map that never changes."""

    service: Service
    board: views.Board
    ground: dict[str, Any]
    radius_m: float


async def _parts(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


async def _caller(request: Request) -> str | None:
    worker: str | None = request.state.worker
    return worker


The = Annotated[Parts, Depends(_parts)]
Caller = Annotated[str | None, Depends(_caller)]
When = Annotated[Time | None, Query(description="By default, now.")]
Since = Annotated[Time | None, Query(description="Leave out what is earlier.")]


async def _operator(caller: Caller) -> None:
    if caller is not None:
        raise ForbiddenError("a worker's link acts only for that worker")


async def _worker(caller: Caller) -> str:
    if caller is None:
        raise ForbiddenError("this call needs the token of a worker's link")
    return caller


Me = Annotated[str, Depends(_worker)]
_REFUSALS: Any = {
    status: {"model": schemas.ErrorOut, "description": text}
    for status, text in ((401, "No token, or a wrong one"), (422, "A bad body"), ("4XX", "403, 404, 409 or 413"))
}
# The guard has checked the token by now. This only gives the OpenAPI page its button.
_BEARER = Depends(HTTPBearer(auto_error=False))
public = APIRouter(prefix="/api", tags=["health"])
for_workers = APIRouter(prefix="/api", tags=["workers"], dependencies=[_BEARER], responses=_REFUSALS)
for_operator = APIRouter(
    prefix="/api", tags=["operator"], dependencies=[_BEARER, Depends(_operator)], responses=_REFUSALS
)


@public.get("/health", response_model=schemas.HealthOut)
async def health(the: The) -> Response:
    """Answer once the service has started. It needs no token."""
    ledger = the.service.ledger
    return JSONResponse(
        {"status": "ok", "fleet": "none" if not ledger.snapshot else "stale" if views.is_stale(ledger) else "fresh"}
    )


async def _next(service: Service, worker: str, time: Time | None, place: Place | None) -> Answer:
    return await asyncio.wrap_future(await run_in_threadpool(service.next_task, worker, time, place))


@for_workers.post("/workers/{worker:path}/next", response_model=schemas.NextOut)
async def next_task(worker: str, asking: schemas.Asking, the: The, caller: Caller) -> Response:
    """Give a worker their open task, or a new one, or the time to wait."""
    if caller is not None and name_key(caller) != name_key(worker):
        raise ForbiddenError("a worker's link acts only for that worker")
    task, wait_s = await _next(the.service, worker, asking.time, Place(asking.lat, asking.lon))
    return JSONResponse({"task": task and task_json(task, the.service.clock), "ask_again_s": wait_s})


@for_workers.post("/tasks/{task}/events", response_model=schemas.TaskOut)
def report_event(task: str, report: schemas.Report, the: The, caller: Caller) -> Response:
    """Record what a worker did. A repeat counts once, and an event is accepted on a cancelled task too."""
    service = the.service
    record = service.report(task, report.event, report.time, age_s=report.age_s or 0, cause=report.cause, only=caller)
    return JSONResponse(task_json(record, service.clock))


@for_workers.get("/me")
def own_status(the: The, me: Me) -> Response:
    """Give the shift and the task of the worker whose link this is."""
    return JSONResponse(views.worker_view(the.service, me))


@for_workers.post("/me/next")
async def own_next_task(position: schemas.Position, the: The, me: Me) -> Response:
    """Ask for a task for the worker whose link this is, and answer as `/api/me` does."""
    await _next(the.service, me, None, position.place)
    return JSONResponse(await run_in_threadpool(views.worker_view, the.service, me))


@for_operator.put("/fleet", response_model=schemas.FleetOut)
def put_fleet(fleet: schemas.Fleet, the: The) -> Response:
    """Replace the snapshot of the fleet."""
    taken, snapshot = the.service.put_fleet(fleet.time, fleet.cars), the.service.ledger.snapshot
    notes = the.service.clock.ahead_note(fleet.time), snapshot.far_cars_note() if taken and snapshot else None
    return JSONResponse({"taken": taken, "warning": " ".join(filter(None, notes)) or None})


def _since_s(the: Parts, since: Time | None) -> int:
    return the.service.clock.moment_s(since) if since else 0


@for_operator.get("/tasks", response_model=schemas.TasksOut)
def list_tasks(the: The, since: Since = None, state: State | None = None) -> Response:
    """List the tasks, perhaps only those assigned since a time, or in one state."""
    chosen = (task for task in the.service.all_tasks(_since_s(the, since)) if state in (None, task.state))
    text = exports.json_list("tasks", (task_json(task, the.service.clock) for task in chosen))
    return StreamingResponse(text, media_type="application/json")


def _download(name: str, text: Any) -> Response:
    return StreamingResponse(
        text, media_type="text/csv", headers={"Content-Disposition": f"attachment; filename={name}"}
    )


@for_operator.get("/tasks.csv", response_class=StreamingResponse)
def export_tasks(the: The, since: Since = None) -> Response:
    """Give the tasks as a table."""
    return _download("tasks.csv", exports.tasks_csv(the.service.all_tasks(_since_s(the, since)), the.service.clock))


@for_operator.post("/tasks", response_model=schemas.TaskOut, status_code=201)
def add_task(new: schemas.NewTask, the: The) -> Response:
    """Give a worker a task by hand."""
    task = the.service.add_task(new.worker, new.car, new.to.station or new.to.place or "", replace=new.replace)
    return JSONResponse(task_json(task, the.service.clock), 201)


@for_operator.post("/tasks/{task}/cancel", response_model=schemas.TaskOut)
def cancel_task(task: str, the: The) -> Response:
    """Cancel an open task. Its car is then left alone for a while."""
    return JSONResponse(task_json(the.service.cancel_task(task), the.service.clock))


@for_operator.get("/workers")
def list_workers(the: The) -> Response:
    """List the crew, each with their shift and their task."""
    return JSONResponse({"workers": views.crew_view(the.service)})


@for_operator.put("/workers/{worker:path}/off", status_code=204)
def take_off(worker: str, the: The) -> None:
    """Give a worker no more tasks until they are put back, and cancel one that they have not begun."""
    the.service.take_off(worker)


@for_operator.delete("/workers/{worker:path}/off", status_code=204)
def put_back(worker: str, the: The) -> None:
    """Let a worker have tasks again."""
    the.service.take_off(worker, is_off=False)


@for_operator.post("/workers/{worker:path}/link")
def make_link(worker: str, the: The) -> Response:
    """Make a worker's link, and revoke any earlier one. `path` follows the service's address. It is shown only once."""
    token = the.service.set_link(worker)
    return JSONResponse({"token": token, "path": f"worker#{token}"})


@for_operator.delete("/workers/{worker:path}/link", status_code=204)
def revoke_link(worker: str, the: The) -> None:
    """Revoke a worker's link."""
    the.service.set_link(worker, revoke=True)


async def _offers(service: Service, time: Time | None) -> OfferRecord:
    return await asyncio.wrap_future(await run_in_threadpool(service.offers, time))


@for_operator.get("/offers", response_model=schemas.OffersOut)
async def offers(the: The, time: When = None) -> Response:
    """List the places at which a return is rewarded in the half hour that `time` lies in. It needs `--offers`."""
    return JSONResponse(exports.offers_json(await _offers(the.service, time), the.service.clock, the.radius_m))


@for_operator.get("/offers.geojson")
async def offers_as_geojson(the: The, time: When = None) -> Response:
    """Give the same offers as GeoJSON points."""
    content = exports.offers_geojson(await _offers(the.service, time), the.service.clock, the.radius_m)
    return JSONResponse(content, media_type="application/geo+json")


@for_operator.get("/offers.csv", response_class=StreamingResponse)
def export_offers(the: The, since: Since = None) -> Response:
    """Give the record of what was offered when, as a table."""
    return _download("offers.csv", exports.offers_csv(the.service.all_offers(_since_s(the, since)), the.service.clock))


@for_operator.get("/board", include_in_schema=False)
def board(the: The) -> Response:
    """Give all that changes on the board."""
    return JSONResponse(the.board.view())


@for_operator.get("/ground", include_in_schema=False)
def ground(the: The) -> Response:
    """Give the board's stations, zones and streets."""
    return JSONResponse(the.ground)
