"""The HTTP routes from which the map gets its tiles and its numbers."""

from collections.abc import Callable
from datetime import date
from threading import Condition
from typing import Annotated, Any

import numpy as np
import orjson
from cachetools import LRUCache, cached
from fastapi import APIRouter, Path, Query, Response
from pydantic import BaseModel

from fireledger.db.connection import Connection
from fireledger.db.reader_pool import ReaderPool
from fireledger.errors import InputError
from fireledger.geo import lonlat
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.selection import Selection
from fireledger.settings.inventory import unknown
from fireledger.support.dates import today
from fireledger.web import answers, queries
from fireledger.web.emission_tiles import EmissionTiles, Layer, WebTile

_FIRST_DAY = date(1970, 1, 1)  # no file can be dated outside these
_LAST_DAY = date(2099, 12, 31)
_MOST_CORNERS = 200
_ZOOMS_OF_A_FIRST_VIEW = 3
_KEPT_ANSWERS_BYTES = 50e6
_VECTOR_TILE = "application/vnd.mapbox-vector-tile"

Day = Annotated[date, Query(ge=_FIRST_DAY, le=_LAST_DAY)]
Zoom = Annotated[int, Path(ge=0, le=22)]
Index = Annotated[int, Path(ge=0)]


class LayerQuery(BaseModel, extra="forbid"):
    """The query parameters that choose a layer, named as in `fire.emission_tiles`."""

    inventory: str | None = None
    pollutant: str | None = None
    from_day: Day = _FIRST_DAY
    to_day: Day = _LAST_DAY
    state: str = ""  # the page changes this after an update, so that its map asks for tiles again

    def checked(self, conn: Connection, computed: queries.Computed | None = None) -> Layer:
        """Validate and return the layer: by default the first pollutant of `standard`, all days."""
        if self.from_day > self.to_day:
            raise InputError(f"the first day, {self.from_day}, comes after the last, {self.to_day}")
        pollutants_of = (computed or queries.computed(conn)).pollutants
        if not pollutants_of:
            raise InputError("nothing has been computed yet")
        inventory = self.inventory or next(iter(pollutants_of))
        if inventory not in pollutants_of:
            raise InputError(unknown("computed inventory", inventory, pollutants_of))
        period = (self.from_day, self.to_day)
        everything = Selection(conn, inventory, pollutants_of[inventory], *period)
        pollutant = everything.checked(self.pollutant or everything.pollutants[0])
        return Layer(inventory, pollutant, period)


class TotalQuery(LayerQuery):
    """A layer over some days, in a named `region` or in a `polygon` of lon,lat,lon,lat,…"""

    from_day: Day
    to_day: Day
    region: str | None = None
    polygon: str | None = None

    def area(self, conn: Connection) -> SelectedArea | None:
        """Return the area given by `region` or `polygon`, or None for everywhere."""
        if self.region and self.polygon:
            raise InputError("give a region or a polygon, not both")
        if self.region:
            return SelectedArea.named(conn, self.region)
        if not self.polygon:
            return None
        try:
            corners = np.array(self.polygon.split(","), float).reshape(-1, 2)
        except ValueError:
            raise InputError("a polygon is a list of numbers: lon,lat,lon,lat,…") from None
        if len(corners) > _MOST_CORNERS:
            raise InputError(f"a polygon may have {_MOST_CORNERS} corners, not {len(corners)}")
        return SelectedArea.drawn(corners)


class LargestQuery(LayerQuery):
    """The `limit` largest fires of a layer in a `bbox` of west,south,east,north."""

    bbox: str
    limit: Annotated[int, Query(ge=1, le=100)]


def web_tile(z: Zoom, x: Index, y: Index) -> WebTile:
    """Return the tile that a URL names, or raise `InputError` if it does not exist."""
    if max(x, y) >= 2**z:
        raise InputError(f"at zoom {z}, x and y run from 0 to {2**z - 1}")
    return WebTile(z, x, y)


class MapRoutes:
    """The handlers of the routes in `router`."""

    def __init__(self, pool: ReaderPool, tiles: EmissionTiles) -> None:
        self._pool = pool
        self._tiles = tiles
        kept: LRUCache = LRUCache(_KEPT_ANSWERS_BYTES, lambda answer: len(answer) + 1000)
        self._kept = cached(kept, lambda key, _: key, condition=Condition())(_call)

        self.router = APIRouter()
        self.router.get("/emission_tiles/{z}/{x}/{y}", tags=["Emissions"])(self.emission_tile)
        of_the_page: dict[str, Callable[..., Any]] = {
            "/map/contents": self.contents,
            "/map/borders/{z}/{x}/{y}": self.borders,
            "/map/outlines/{z}/{x}/{y}": self.outlines,
            "/map/places": self.places,
            "/map/gaps": self.gaps,
            "/map/total": self.total,
            "/map/fires": self.largest,
            "/map/fires/{fire_id}": self.fire,
        }
        for path, method in of_the_page.items():
            self.router.get(path, include_in_schema=False)(method)

    def read_ahead(self) -> None:
        """Warm the caches with what every first view needs, then with the default layer's cells."""
        self.contents()
        self.places()
        for zoom in range(_ZOOMS_OF_A_FIRST_VIEW):
            for x, y in np.ndindex(2**zoom, 2**zoom):
                self.borders(zoom, x, y)
        self._tiles.read_ahead(self._pool)

    def emission_tile(
        self, z: Zoom, x: Index, y: Index, query: Annotated[LayerQuery, Query()]
    ) -> Response:
        """A vector tile whose layer `emissions` has mass_kg, area_km2 and kg_per_km2."""
        with self._pool.reading() as conn:
            computed = queries.computed(conn)
            body = self._tiles.tile(
                conn, computed, query.checked(conn, computed), web_tile(z, x, y)
            )
        return Response(body, media_type=_VECTOR_TILE)

    def contents(self) -> Response:
        """The inventories and pollutants on offer. The page polls this to notice an update."""
        with self._pool.reading() as conn:
            state = queries.state(conn)
            key = ("contents", state, today())
            return self._json(key, lambda: answers.contents(conn) | {"state": state})

    def outlines(
        self, z: Zoom, x: Index, y: Index, query: Annotated[LayerQuery, Query()]
    ) -> Response:
        """A vector tile of the layer's fire outlines, at half the cost of the OGC collection's."""
        tile = web_tile(z, x, y)
        with self._pool.reading() as conn:
            layer = query.checked(conn)
            body = queries.outlines(conn, layer.inventory, layer.period, tile.zoom, tile.x, tile.y)
        return Response(body, media_type=_VECTOR_TILE)

    def borders(self, z: Zoom, x: Index, y: Index) -> Response:
        """A vector tile of the base map."""
        tile = web_tile(z, x, y)
        with self._pool.reading() as conn:
            key = (tile, queries.state_of_borders(conn))
            body = self._kept(key, lambda: queries.borders(conn, tile.zoom, tile.x, tile.y))
        return Response(body, media_type=_VECTOR_TILE)

    def places(self) -> Response:
        """The names on the base map."""
        with self._pool.reading() as conn:
            key = ("places", queries.state_of_borders(conn))
            return self._json(key, lambda: answers.places(conn))

    def gaps(self, query: Annotated[TotalQuery, Query()]) -> Response:
        """Where the layer was not observed, or is stale."""
        with self._pool.reading() as conn:
            layer = query.checked(conn)
            key = ("gaps", queries.state(conn), layer.inventory, layer.period)
            return self._json(key, lambda: answers.gaps(conn, layer))

    def total(self, query: Annotated[TotalQuery, Query()]) -> Response:
        """The layer's total and daily curve in an area."""
        with self._pool.reading() as conn:
            layer = query.checked(conn)
            key = ("total", queries.state(conn), layer, query.region, query.polygon)
            return self._json(key, lambda: answers.total(conn, layer, query.area(conn)))

    def largest(self, query: Annotated[LargestQuery, Query()]) -> list[dict[str, Any]]:
        """The largest fires in a view. Unlike an OGC collection, this need not count them all."""
        with self._pool.reading() as conn:
            layer = query.checked(conn)
            bounds = lonlat.parse_bounds(query.bbox)
            return queries.largest_fires(conn, layer.inventory, layer.period, bounds, query.limit)

    def fire(self, fire_id: str, query: Annotated[LayerQuery, Query()]) -> Response:
        """One fire of the layer's inventory."""
        with self._pool.reading() as conn:
            inventory = query.checked(conn).inventory
            key = ("fire", queries.state(conn), inventory, fire_id)
            return self._json(key, lambda: answers.fire(conn, inventory, fire_id))

    def _json(self, key: tuple[object, ...], answer: Callable[[], Any]) -> Response:
        """Return a JSON response, calling `answer` unless `key` is cached. NaN becomes null."""
        body = self._kept(key, lambda: orjson.dumps(answer(), option=orjson.OPT_SERIALIZE_NUMPY))
        return Response(body, media_type="application/json")


def _call(key: object, answer: Callable[[], bytes]) -> bytes:
    return answer()
