"""The web server: its page, the headers of every answer, and what it says when a request fails."""

import logging
import socket
from collections.abc import Callable
from contextlib import closing, suppress
from importlib.metadata import distribution
from pathlib import Path
from threading import Thread

import psycopg
import sqlalchemy.exc
import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send
from tipg.errors import NotFound, TiPgError
from tipg.factory import create_html_response

from fireledger.db.connection import reported
from fireledger.db.reader_pool import LIMIT_S, ReaderPool
from fireledger.errors import DatabaseError, FireledgerError, InputError, cause_of
from fireledger.web import collections
from fireledger.web.emission_tiles import EmissionTiles
from fireledger.web.map_routes import MapRoutes

_PAGE = Path(__file__).with_name("page")
_MAPLIBRE = distribution("maplibre").locate_file("maplibre/srcjs")  # we use only its JavaScript
_HEADERS = [
    # The policy makes the browser refuse anything from another site. MapLibre's workers are blobs.
    (
        "Content-Security-Policy",
        "default-src 'self'; img-src 'self' data: blob:; worker-src blob:; base-uri 'none'",
    ),
    ("X-Content-Type-Options", "nosniff"),
    ("Cache-Control", "no-cache"),  # an update must show at once
]
_DATABASE_IS_AWAY = (psycopg.OperationalError, sqlalchemy.exc.SQLAlchemyError, DatabaseError)
_WRONG_TYPE = (psycopg.DataError, psycopg.errors.UndefinedFunction)

log = logging.getLogger(__name__)


def run(url: str, host: str, port: int, ready: Callable[[str], None]) -> None:
    """Serve the database at `url` until interrupted. `ready` gets the map's address."""
    with _listening(host, port) as listener, reported(), closing(ReaderPool(url)) as pool:
        routes = MapRoutes(pool, EmissionTiles())
        app = _application(pool, routes)
        Thread(target=_read_ahead, args=(routes,), daemon=True).start()
        shown_host = f"[{host}]" if ":" in host else host
        ready(f"http://{shown_host}:{listener.getsockname()[1]}/")
        config = uvicorn.Config(
            app,
            log_level="warning",
            headers=_HEADERS,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listening(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if not host or not 0 <= port < 2**16:
        raise InputError(f"{host}:{port} needs a host, and a port from 0 to 65535")
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = cause_of(error).partition(" (while")[0]
        raise FireledgerError(
            f"cannot listen on {host}, port {port}: {cause}. Choose another --host or --port"
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or small answers wait 40 ms
    return listener


def _read_ahead(routes: MapRoutes) -> None:
    with suppress(*_DATABASE_IS_AWAY):  # the first request will say so
        routes.read_ahead()


def _application(pool: ReaderPool, routes: MapRoutes) -> FastAPI:
    app = FastAPI(title="fireledger", openapi_url="/api", docs_url=None, redoc_url=None)
    collections.add_to(app, pool)
    app.include_router(routes.router)
    app.mount("/page", StaticFiles(directory=_PAGE))
    app.mount("/maplibre", StaticFiles(directory=str(_MAPLIBRE)))

    @app.get("/api.html", name="swagger_ui_html", include_in_schema=False)  # the name is tipg's
    def api_page(request: Request) -> Response:
        return create_html_response(request, app.openapi(), collections.templates(), "API")

    for kind in (FireledgerError, TiPgError, RequestValidationError, psycopg.Error):
        app.add_exception_handler(kind, _explain)
    app.add_exception_handler(sqlalchemy.exc.SQLAlchemyError, _explain)
    app.add_middleware(_map_at_the_root)
    app.add_middleware(GZipMiddleware, compresslevel=1)
    return app


def _map_at_the_root(app: ASGIApp) -> ASGIApp:
    """OGC clients ask / for JSON, and get the API's landing page. Everyone else gets the map."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        chosen = app
        if scope.get("path") == "/":
            request = Request(scope)
            wanted = request.query_params.get("f") or request.headers.get("accept", "")
            if "json" not in wanted or "html" in wanted:
                chosen = FileResponse(_PAGE / "index.html", headers={"Vary": "Accept"})
        await chosen(scope, receive, send)

    return answer


def _explain(request: Request, error: Exception) -> Response:
    status, detail = _status_and_cause(error)
    if status >= 500:
        log.warning("%s failed: %s", request.url.path, error)
    return JSONResponse({"detail": detail}, status)


def _status_and_cause(error: Exception) -> tuple[int, str]:
    """Return the HTTP status and the message for an error.

    The database's own message goes only to the log, unless it is about a value in the request.
    """
    if isinstance(error, RequestValidationError):
        return 400, "; ".join(f"{each['loc'][-1]}: {each['msg']}" for each in error.errors())
    if isinstance(error, InputError | TiPgError):
        return 404 if isinstance(error, NotFound) else 400, str(error)
    if isinstance(error, psycopg.errors.QueryCanceled):
        return 422, f"this takes more than {LIMIT_S} s. Ask for fewer days or a smaller area"
    if isinstance(error, _WRONG_TYPE):
        return 400, error.diag.message_primary or str(error)
    if isinstance(error, _DATABASE_IS_AWAY):
        return 503, "the database is busy or does not answer. Try again"
    return 500, "the database could not answer this. The server's log says why"
