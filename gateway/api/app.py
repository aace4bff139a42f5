"""The FastAPI application. Handlers are coroutines, so that they run on the matching thread, between batches."""

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse

from longlife.gateway.api import control, market, sessions, simulation
from longlife.gateway.api.guard import error_response
from longlife.gateway.core.commands import CommandError
from longlife.gateway.running import Running


def build_app(running: Running) -> FastAPI:
    app = FastAPI(title="Longlife", docs_url=None, redoc_url=None)  # those pages load scripts from the internet
    app.state.running = running
    for routes in (control, market, sessions, simulation):
        app.include_router(routes.router)
    app.exception_handler(CommandError)(_refused)
    app.exception_handler(RequestValidationError)(_invalid)
    app.exception_handler(HTTPException)(_no_route)
    return app


async def _refused(request: Request, error: CommandError) -> JSONResponse:
    status = 404 if error.code.startswith("UNKNOWN_") else 422 if error.code.startswith("BAD_") else 409
    return error_response(status, error.code, error.reason)


async def _invalid(request: Request, error: RequestValidationError) -> JSONResponse:
    first = error.errors()[0]
    place = ".".join(str(part) for part in first["loc"][1:] if isinstance(part, str)) or "the body"
    return error_response(422, "BAD_REQUEST", f"{place}: {first['msg'].removeprefix('Value error, ')}")


async def _no_route(request: Request, error: HTTPException) -> JSONResponse:
    detail = f"{error.detail}: {request.method} {request.url.path}; /openapi.json lists the routes"
    response = error_response(error.status_code, "NO_ROUTE", detail)
    response.headers.update(error.headers or {})
    return response
