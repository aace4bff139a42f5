"""The FastAPI application. Handlers are coroutines, so that they run on the matching thread, between batches.

The schema, the metrics and the console are imported when first asked for, so that they add nothing to start-up.
"""

import structlog
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, Response

from longlife.gateway.core.commands import CommandError
from longlife.gateway.web.api.routes import ROUTERS
from longlife.gateway.web.guard import error_response
from longlife.gateway.web.services import Services

log = structlog.get_logger()


def build_app(services: Services) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)  # also drops the pages that load scripts from the internet
    app.state.services = services
    app.state.consoles = set()
    for router in ROUTERS:
        app.router.routes.extend(router.routes)  # include_router would analyse every handler a second time
    app.add_route("/openapi.json", _schema)
    app.add_route("/", _console_file)
    app.add_route("/static/{name}", _console_file)
    app.add_route("/console/stream", _console_stream)
    app.exception_handler(CommandError)(_refused)
    app.exception_handler(RequestValidationError)(_invalid)
    app.exception_handler(HTTPException)(_unreadable)
    app.exception_handler(Exception)(_failed)
    return app


async def _schema(request: Request) -> Response:
    from longlife.gateway.web.api.openapi import describe

    return JSONResponse(describe())


async def _console_file(request: Request) -> Response:
    from longlife.gateway.web.console.files import static_file

    return static_file(request.path_params.get("name", "index.html"))


async def _console_stream(request: Request) -> Response:
    from longlife.gateway.web.console.stream import open_stream

    return open_stream(request)


async def _refused(request: Request, error: CommandError) -> JSONResponse:
    status = 404 if error.code.startswith("UNKNOWN_") else 422 if error.code.startswith("BAD_") else 409
    return error_response(status, error.code, error.reason)


async def _invalid(request: Request, error: RequestValidationError) -> JSONResponse:
    first = error.errors()[0]
    is_named = any(isinstance(part, str) for part in first["loc"][1:])  # a number alone is an offset in bad JSON
    place = ".".join(map(str, first["loc"][1:])) if is_named else "the body"
    return error_response(422, "BAD_REQUEST", f"{place}: {first['msg'].removeprefix('Value error, ')}")


async def _unreadable(request: Request, error: HTTPException) -> JSONResponse:
    if error.status_code == 400:
        return error_response(422, "BAD_REQUEST", "the body: it is not JSON in UTF-8")
    detail = f"{error.detail}: {request.method} {request.scope['path']}; /openapi.json lists the routes"
    response = error_response(error.status_code, "NO_ROUTE", detail)
    response.headers.update(error.headers or {})
    return response


async def _failed(request: Request, error: Exception) -> JSONResponse:
    log.error("HTTP request failed", method=request.method, path=request.scope["path"], exc_info=error)
    response = error_response(500, "INTERNAL_ERROR", f"{type(error).__name__} in the server; its log has the details")
    response.headers["Connection"] = "close"  # uvicorn is about to close it
    return response
