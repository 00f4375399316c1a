"""The web application: the calls, the two pages, and errors as JSON."""

import logging
import sqlite3
from collections.abc import Callable
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from xstatic.pkg import leaflet

from evrp.service import api
from evrp.service.errors import RefusedError
from evrp.service.guard import Guard

log = logging.getLogger(__name__)

_ASSETS = Path(__file__).parent / "assets"
_POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
"""A page runs only our own script files, and talks to nobody else."""
_MOST_FAULTS = 5
_DESCRIPTION = """Gives each worker of a car-sharing scheme their next task.

Every call but `health` carries `Authorization: Bearer <token>`. Times are ISO 8601, and local where they have no zone.
A body may have at most {most:,} bytes. An error is JSON, whose `detail` names the cause."""


def create_app(parts: api.Parts, token: str) -> FastAPI:
    """Put a service behind HTTP. `token` is the operator's."""
    most = round(parts.service.ledger.options.max_body_mb * 1e6)
    app: FastAPI = FastAPIOffline(
        title="evrp",
        version=version("evrp"),
        description=_DESCRIPTION.format(most=most),
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.parts = parts
    for router in (api.for_workers, api.for_operator, api.public):
        app.include_router(router)
    for path, name in (("/", "board.html"), ("/worker", "worker.html")):
        app.get(path, include_in_schema=False)(_page(name))
    app.mount("/assets", StaticFiles(directory=_ASSETS))
    app.mount("/leaflet", StaticFiles(directory=leaflet.BASE_DIR))
    for kind in (RefusedError, RequestValidationError, sqlite3.OperationalError, HTTPException, Exception):
        app.add_exception_handler(kind, _refusal)
    app.add_middleware(Guard, token=token, linked_worker=parts.service.linked_worker, most_bytes=most)
    return app


def _page(name: str) -> Callable[[], Response]:
    return lambda: FileResponse(_ASSETS / name, headers={"Content-Security-Policy": _POLICY})


async def _refusal(_request: Request, error: Exception) -> Response:
    status, detail = 500, "the service failed; its log says why"
    if isinstance(error, RefusedError):
        status, detail = error.status, str(error)
    elif isinstance(error, RequestValidationError):
        status, detail = 422, _faults(error)
    elif isinstance(error, HTTPException):
        if error.status_code != HTTPStatus.BAD_REQUEST:
            return JSONResponse({"detail": error.detail}, error.status_code, error.headers)
        status, detail = 422, "the body is not JSON in UTF-8, or is nested too deeply"
    elif isinstance(error, sqlite3.OperationalError):
        log.warning("The database cannot be written: %s.", error)
        status, detail = 503, f"the database cannot be written ({error}), so nothing was changed; try again"
    return JSONResponse({"detail": detail}, status)


def _faults(error: RequestValidationError) -> str:
    found = error.errors()
    faults = [
        f"the body is not JSON: {fault['ctx']['error']} at character {fault['loc'][-1]}"
        if fault["type"] == "json_invalid"
        else f"{'.'.join(map(str, fault['loc'][1:])) or fault['loc'][0]}: {fault['msg'].removeprefix('Value error, ')}"
        for fault in found[:_MOST_FAULTS]
    ]
    return "; ".join(faults) + f"; and {len(found) - _MOST_FAULTS:,} more faults" * (len(found) > _MOST_FAULTS)
