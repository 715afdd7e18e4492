"""The routes as one application, and how each kind of error becomes an answer."""

from __future__ import annotations

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.routing import APIRoute
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from gaitbus import GaitbusError, __version__
from gaitbus_services.api.gate import Gate
from gaitbus_services.api.problems import Problem
from gaitbus_services.api.queries import refuse_repeats
from gaitbus_services.api.routes import accounts, attention, cohort, ingest, own, pages, participants, results, uploads
from gaitbus_services.api.servers import DATABASE_AWAY, Servers
from gaitbus_services.management import ConflictError, NotFoundError
from gaitbus_services.runtime.outage import OutageError

RETRY_AFTER_S = 2

_ROUTERS = [module.router for module in (participants, results, cohort, attention, accounts, own, ingest, pages)]
_ROUTERS += [uploads.staff_router, uploads.own_router]
_REASONS = {401: "unauthorized", 404: "not_found", 405: "wrong_method", 408: "too_slow", 413: "too_large"}
_EXPECTED = (Problem, GaitbusError, HTTPException, RequestValidationError, ClientDisconnect, *DATABASE_AWAY)


def create_app(servers: Servers) -> Gate:
    app = FastAPI(
        title="gaitbus",
        version=__version__,
        summary="Walking, phone pose, steps, speed and energy for health studies.",
        dependencies=[Depends(refuse_repeats)],
        docs_url=None,  # FastAPI's pages load their scripts from other sites
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys((*_EXPECTED, Exception), _refuse),
    )
    app.state.servers = servers
    for router in _ROUTERS:
        app.include_router(router)
    app.mount("/static", StaticFiles(directory=pages.STATIC), "static")
    app.add_middleware(GZipMiddleware, minimum_size=2000, compresslevel=1)
    return Gate(_Shortcut(app, ingest.router), servers.metrics)


class _Shortcut:
    """Calls one router's endpoints itself, with the application's checks and refusals. Their paths are fixed."""

    def __init__(self, app: FastAPI, router: APIRouter) -> None:
        self._app = app
        routes = [route for route in router.routes if isinstance(route, APIRoute)]
        self._routes = {(method, route.path): route for route in routes for method in route.methods or ()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        route = self._routes.get((scope["method"], scope["path"])) if scope["type"] == "http" else None
        if route is None:
            await self._app(scope, receive, send)
            return
        scope.update(app=self._app, route=route)
        request = Request(scope, receive)
        try:
            if scope["query_string"]:
                await refuse_repeats(request)
            response = await route.endpoint(request)
        except _EXPECTED as error:
            response = _problem_of(error).response()
        except Exception as error:
            await _problem_of(error).response()(scope, receive, send)
            raise  # for the server to log
        await response(scope, receive, send)


async def _refuse(request: Request, error: Exception) -> Response:
    response = _problem_of(error).response()
    if response.status_code == 405:
        response.headers["Allow"] = ", ".join(_methods_of(request.scope["path"]) or ["GET", "HEAD"])
    return response


def _methods_of(path: str) -> list[str]:
    """Starlette would name only those of the first route that matches."""
    routes = [route for router in _ROUTERS for route in router.routes if isinstance(route, APIRoute)]
    return sorted(method for route in routes if route.path_regex.match(path) for method in route.methods or ())


def _problem_of(error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case HTTPException():
            reason = _REASONS.get(error.status_code, "malformed")
            return Problem(error.status_code, reason, error.detail, headers=error.headers)
        case RequestValidationError():
            faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors())
            return Problem(422, "invalid", "; ".join(faults))
        case NotFoundError():
            return Problem(404, "not_found", str(error))
        case ConflictError():
            return Problem(409, "conflict", str(error))
        case OutageError():
            return Problem(503, "unavailable", str(error), retry_after_s=RETRY_AFTER_S)
        case GaitbusError():
            return Problem(422, "invalid", str(error))
        case ClientDisconnect():
            return Problem(400, "malformed", "the body was cut off")
    if isinstance(error, DATABASE_AWAY):
        return Problem(503, "unavailable", "the database is unavailable", retry_after_s=RETRY_AFTER_S)
    return Problem(500, "internal", "the service failed; its log says where")
