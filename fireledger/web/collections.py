"""OGC API Features and Tiles for the views in `PUBLISHED`. The protocol is handled by tipg."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import jinja2
from fastapi import Depends, FastAPI, HTTPException, Query, Request
from morecantile import Tile
from starlette.concurrency import run_in_threadpool
from starlette.templating import Jinja2Templates
from tipg import dependencies
from tipg.collections import Catalog, Column, Feature, PgCollection
from tipg.factory import Endpoints
from tipg.resources.enums import MediaType

from fireledger.db.connection import Connection
from fireledger.db.reader_pool import ReaderPool
from fireledger.errors import InputError, about
from fireledger.geo import lonlat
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
_HIDDEN_COLUMNS = ("file_id", "source")  # they reveal details of the operator's files
# Any other parameter is refused. tipg would ignore it, and answer a misspelt filter with every row.
_PARAMETERS = (
    *("f", "ids", "bbox", "datetime", "properties", "sortby"),
    *("limit", "offset", "simplify", "bbox-only"),
)
_HTML = Path(__file__).with_name("api.html.j2")


class View(PgCollection):
    """A published view. Its filters take whole UTC days, and boxes that cross 180°."""

    def cql_where(
        self,
        ids: list[str] | None = None,
        properties: list[tuple[str, str]] | None = None,
        datetime: list[str] | None = None,
        bbox: list[float] | None = None,
        **of_a_tile: Any,
    ) -> list[str]:
        """A request's filters as conditions in SQL."""
        conditions = [queries.is_among(name, [value]) for name, value in properties or []]
        if ids:
            conditions.append(queries.is_among("id", ids))
        if datetime:
            conditions.append(self._in_period(datetime[0], datetime[-1]))
        if bbox and self.geometry_column:
            conditions.append(queries.meets_box(*bbox))
        if in_tile := super().cql_where(**of_a_tile):
            conditions.append(in_tile.to_sql())
        return conditions

    _where_clause = staticmethod(queries.where)

    def _in_period(self, start: str, end: str) -> str:
        """Return the SQL condition that a row's days overlap a period, both ends included."""
        columns = PUBLISHED[self.id]
        if not columns:
            raise InputError(f"{self.id} has no days, so it cannot be filtered by datetime")
        first_day, last_day = _utc_day(start, date.min), _utc_day(end, date.max)
        if first_day > last_day:
            raise InputError(f"datetime: {start} comes after {end}")
        return queries.meets_period(*columns, first_day, last_day)

    async def _features_query(
        self,
        conn: "_Queries",
        *,
        where: list[str],
        sortby: str | None,
        limit: int,
        offset: int,
        **others: Any,
    ) -> AsyncIterator[Feature]:
        """Yield one page of features, selecting their ids first.

        Otherwise the database would also compute every row that comes before the page.
        """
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
    """An adapter that gives our connection pool the part of asyncpg's interface that tipg uses.

    With our own pool, every setting of a libpq URL works, as do the reader role and the time limit.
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
    """tipg's endpoints without CQL filters, which could call any function of the database."""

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


def _requested_view(
    request: Request, collectionId: str, simplify: Annotated[float, Query(ge=0, le=1e6)] = 0
) -> View:
    """Return the view that a URL names, with or without its schema, and validate the parameters."""
    name = collectionId.removeprefix("fire.")
    if name not in PUBLISHED:
        raise HTTPException(404, unknown("collection", collectionId, PUBLISHED))
    view = request.app.state.collection_catalog["collections"][name]
    if "/tiles" in request.url.path and not view.geometry_column:
        raise InputError(f"{name} has no geometry, so it has no tiles")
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
    """Parse west, south, east and north in degrees. East exceeds 180 if the box crosses 180°."""
    if not bbox:
        return None
    numbers = bbox.split(",")
    if len(numbers) == 6:
        del numbers[5], numbers[2]  # heights
    with about("bbox"):
        return list(lonlat.parse_bounds(",".join(numbers)))


def _tile(tile: Annotated[Any, Depends(web_tile)]) -> Tile:
    return Tile(tile.x, tile.y, tile.zoom)


def _utc_day(moment: str, if_open: date) -> date:
    """Return the UTC day of an ISO date or time, or `if_open` for ".." or an empty text."""
    if moment in ("", ".."):
        return if_open
    try:
        parsed = datetime.fromisoformat(moment)
        return parsed.astimezone(UTC).date() if parsed.tzinfo else parsed.date()
    except (ValueError, OverflowError):
        raise InputError(f"datetime: {moment!r} is not a day such as 2021-07-15") from None
