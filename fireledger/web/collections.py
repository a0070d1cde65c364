"""OGC API Features and Tiles for a listed set of views. The protocol is tipg's."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, date, datetime
from functools import reduce
from math import isfinite, nan
from operator import add
from pathlib import Path
from typing import Annotated, Any, Literal

import jinja2
from cql2 import Expr
from fastapi import Depends, FastAPI, HTTPException, Request
from morecantile import Tile
from starlette.concurrency import run_in_threadpool
from starlette.templating import Jinja2Templates
from tipg import dependencies
from tipg.collections import Catalog, Column, Feature, PgCollection
from tipg.factory import Endpoints
from tipg.resources.enums import MediaType

from fireledger.db.connection import Connection
from fireledger.db.reader_pool import ReaderPool
from fireledger.errors import InputError
from fireledger.settings.inventory import unknown
from fireledger.web import queries
from fireledger.web.map_routes import web_tile

# Each view of schema `fire` that is served, with the columns of a row's first and last day.
PUBLISHED = {
    "burn_scars": ("first_day", "last_day"),
    "fire_growth": ("day", "day"),
    "plume_tops": ("day", "day"),
    "detections": ("day", "day"),
    "regions": None,
    "emissions_annual": None,
    "emissions_monthly": None,
    "emissions_by_province": None,
}
_HIDDEN_COLUMNS = ("file_id", "source")  # they tell of the operator's files
# tipg would pass over any other parameter, and so answer a misspelt filter with every row.
_PARAMETERS = (
    *("f", "ids", "bbox", "datetime", "properties", "sortby"),
    *("limit", "offset", "simplify", "bbox-only"),
)
_HTML = Path(__file__).with_name("api.html.j2")


class View(PgCollection):
    """A published view. Its filters take whole UTC days, and boxes that cross 180°."""

    def cql_where(
        self, datetime: list[str] | None = None, bbox: list[float] | None = None, **others: Any
    ) -> Expr | None:
        """The condition that a request's filters come to."""
        conditions = [super().cql_where(**others)]
        if bbox:
            conditions.append(self._in_box(bbox))
        if datetime:
            conditions += self._in_period(datetime[0], datetime[-1])
        given = [condition for condition in conditions if condition is not None]
        return reduce(add, given) if given else None

    def _in_box(self, bbox: list[float]) -> Expr | None:
        if not self.geometry_column:
            return None
        west, south = bbox[:2]
        east, north = bbox[len(bbox) // 2 :][:2]  # heights may stand between
        if west <= east:
            return super().cql_where(bbox=bbox)
        up_to_180 = super().cql_where(bbox=[west, south, 180, north])
        beyond_180 = super().cql_where(bbox=[-180, south, east, north])
        return Expr({"op": "or", "args": [up_to_180.to_json(), beyond_180.to_json()]})

    def _in_period(self, start: str, end: str) -> list[Expr]:
        """A fire is in a period if it burned between its ends, both included."""
        columns = PUBLISHED[self.id]
        if not columns:
            raise InputError(f"{self.id} has no days, so it cannot be filtered by datetime")
        first_day, last_day = _utc_day(start, date.min), _utc_day(end, date.max)
        if first_day > last_day:
            raise InputError(f"datetime: {start} comes after {end}")
        return [
            Expr({"op": "<=", "args": [{"property": columns[0]}, str(last_day)]}),
            Expr({"op": ">=", "args": [{"property": columns[1]}, str(first_day)]}),
        ]

    async def _features_query(
        self,
        conn: "_Queries",
        *,
        where: Expr | None,
        sortby: str | None,
        limit: int,
        offset: int,
        **others: Any,
    ) -> AsyncIterator[Feature]:
        """Find a page's ids first. Otherwise the server works out every row before the page too."""
        clauses = self._from({}, []), self._where_clause(where), self._sortby(sortby)
        rows = await conn.fetch(queries.page_of_ids(*clauses, limit, offset))
        if not rows:
            return
        on_page = self.cql_where(ids=[str(row["id"]) for row in rows])
        features = super()._features_query(
            conn, where=on_page, sortby=sortby, limit=limit, **others
        )
        async for feature in features:
            yield feature


class _Queries:
    """As much of asyncpg's pool and connection as tipg uses, on our own pool.

    So every setting of a libpq URL works, and so do the reader role and the limit on time.
    """

    def __init__(self, pool: ReaderPool) -> None:
        self._pool = pool

    @asynccontextmanager
    async def acquire(self) -> AsyncIterator["_Queries"]:
        yield self

    async def fetch(self, query: str, *params: Any) -> list[dict[str, Any]]:
        return await run_in_threadpool(self._pool.rows, query, params)

    async def fetchval(self, query: str, *params: Any) -> Any:
        (row,) = await self.fetch(query, *params)
        (value,) = row.values()
        return value


class Api(Endpoints):
    """tipg's addresses, without CQL filters: those can call any function of the database."""

    @property
    def conforms_to(self) -> list[str]:
        """The parts of the standards that clients may rely on."""
        return [part for part in super().conforms_to if "filter" not in part]


def add_to(app: FastAPI, pool: ReaderPool) -> None:
    """Give an application the landing page, /conformance, /collections and their tiles."""
    with pool.reading() as conn:
        views = {name: _view(conn, name) for name in PUBLISHED}
    app.state.pool = _Queries(pool)
    app.state.collection_catalog = Catalog(collections=views, last_updated=datetime.now())
    api = Api(
        title="fireledger",
        collection_dependency=_requested_view,
        templates=templates(),
        with_tiles_viewer=False,
    )
    app.include_router(api.router)
    app.dependency_overrides |= {
        dependencies.ItemsOutputType: _geojson_or_html,
        dependencies.ItemOutputType: _geojson_or_html,
        dependencies.bbox_query: _bbox,
        dependencies.filter_query: lambda: None,
        dependencies.TileParams: _tile,
    }


def templates() -> Jinja2Templates:
    """One plain page for every address. tipg's own pages load scripts from the internet."""
    loader = jinja2.FunctionLoader(lambda name: _HTML.read_text("utf-8"))
    return Jinja2Templates(env=jinja2.Environment(loader=loader, autoescape=True))


def _view(conn: Connection, name: str) -> View:
    schema, table = "fire", name
    if queries.columns(conn, f"fire.{name}")[0]["name"] != "id":
        schema, table = "fire_support", f"web_{name}"
    listed = queries.columns(conn, f"{schema}.{table}")
    columns = {
        each["name"]: Column(**each) for each in listed if each["name"] not in _HIDDEN_COLUMNS
    }
    return View(
        type="Table",
        id=name,
        title=name,
        schema=schema,
        table=table,
        description=queries.description(conn, f"fire.{name}"),
        table_columns=list(columns.values()),
        properties=list(columns.values()),
        id_column=columns["id"],
        geometry_column=columns.get("geom"),
    )


def _requested_view(request: Request, collectionId: str) -> View:
    """The view that an address names, with or without its schema, if the query suits it."""
    name = collectionId.removeprefix("fire.")
    if name not in PUBLISHED:
        raise HTTPException(404, unknown("collection", collectionId, PUBLISHED))
    view = request.app.state.collection_catalog["collections"][name]
    columns = view.columns()
    for parameter in request.query_params:
        if parameter not in (*_PARAMETERS, *columns):
            raise InputError(unknown("parameter", parameter, [*_PARAMETERS, *columns]))
        if len(request.query_params.getlist(parameter)) > 1:
            raise InputError(f"{parameter} is given more than once")
    for column in filter(None, request.query_params.get("properties", "").split(",")):
        if column.strip() not in columns:
            raise InputError(unknown("property", column, columns))
    return view


def _geojson_or_html(
    request: Request, f: Literal["geojson", "json", "html"] | None = None
) -> MediaType:
    is_browser = "text/html" in request.headers.get("accept", "")
    return MediaType.html if f == "html" or (is_browser and not f) else MediaType.geojson


def _bbox(bbox: str | None = None) -> list[float] | None:
    """West, south, east and north in degrees."""
    try:
        bounds = dependencies.bbox_query(bbox)
    except ValueError:
        bounds = [nan]
    if bounds and not all(map(isfinite, bounds)):
        raise InputError(f"bbox must be west,south,east,north in degrees, not {bbox!r}")
    return bounds


def _tile(tile: Annotated[Any, Depends(web_tile)]) -> Tile:
    return Tile(tile.x, tile.y, tile.zoom)


def _utc_day(moment: str, if_open: date) -> date:
    """The day of a date or an instant. Two dots or nothing leave an end open."""
    if moment in ("", ".."):
        return if_open
    try:
        parsed = datetime.fromisoformat(moment)
        return parsed.astimezone(UTC).date() if parsed.tzinfo else parsed.date()
    except (ValueError, OverflowError):
        raise InputError(f"datetime: {moment!r} is not a day such as 2021-07-15") from None
