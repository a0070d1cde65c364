"""Reading from the database what is known of the ground: maps, boundaries, fuel tables and weather."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cache, cached_property, partial
from typing import Any, LiteralString

import numpy as np
import shapely

from fireledger.compute.factors.factor_table import FactorTable
from fireledger.compute.fuel import moisture
from fireledger.compute.fuel.survey import FuelRow, Survey
from fireledger.compute.land import cover
from fireledger.compute.land.ground_maps import GroundMap
from fireledger.compute.land.places import Boundary
from fireledger.db import rasters
from fireledger.db.connection import Connection, dicts
from fireledger.geo.georeference import MAP_BLOCK, WEATHER_BLOCK, Georeference
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import FactorSettings
from fireledger.settings.methods import Need
from fireledger.support.arrays import groups

_BY_CONTENT = 'r.name COLLATE "C", country COLLATE "C", f.key, r.id'


class LandInputs:
    """Keeps shapes and tables, with the indexes built on them, for as long as one run lasts."""

    def __init__(self, conn: Connection) -> None:
        self.conn = conn
        self._boundaries: dict[int, Boundary] = {}
        self._map_rows = cache(self._read_map_rows)
        self._factor_tables = cache(self._read_factor_table)
        self._limits: tuple[Sequence[Need], int] | None = None

    @contextmanager
    def limited_to(self, needs: Sequence[Need], year: int) -> Iterator[None]:
        """Refuse to read what no method has declared, since the plan would not notice when that changes."""
        self._limits = needs, year
        try:
            yield
        finally:
            self._limits = None

    def _check(
        self, kind: str, days: tuple[date, date] | None = None, from_neighbours: bool = False
    ) -> None:
        if self._limits is None:
            return
        needs, year = self._limits
        first_day, last_day = days or (date(year, 1, 1), date(year, 12, 31))
        days_before = (date(year, 1, 1) - first_day).days
        days_after = (last_day - date(year, 12, 31)).days
        for need in needs:
            is_long_enough = days_before <= need.days_before and days_after <= need.days_after
            if need.kind == kind and need.from_neighbours == from_neighbours and is_long_enough:
                return
        raise RuntimeError(
            f"no method in methods.py declares that it reads {kind} from {first_day} to {last_day}"
        )

    def _read_map_rows(
        self, kinds: tuple[str, ...], tile: int
    ) -> list[tuple[dict[str, Any], Georeference]]:
        rows = dicts(
            self.conn,
            """SELECT m.*, f.kind, f.name FROM fire_work.maps m JOIN fire_work.files f ON f.id = m.file_id
               WHERE f.kind = ANY (%s)
                 AND f.id IN (SELECT file_id FROM fire_work.coverage WHERE tile = %s AND last_day IS NULL)
               ORDER BY f.key""",
            [list(kinds), tile],
        )
        return [
            (row, Georeference(row["crs"], tuple(row["transform"]), row["width"], row["height"]))
            for row in rows
        ]

    def maps(self, kinds: list[str], tile: int) -> list[GroundMap]:
        """The loaded maps of some kinds that may overlap a tile."""
        for kind in kinds:
            self._check(kind)
        fields = ("kind", "name", "year", "pixel_km", "details")
        return [
            GroundMap(
                **{name: row[name] for name in fields},
                sample=partial(self._sample, row["file_id"], place),
            )
            for row, place in self._map_rows(tuple(kinds), tile)
        ]

    def cover_maps(self, tile: int) -> list[GroundMap]:
        return self.maps(["land-cover", "species"], tile)

    def _sample(
        self, file_id: int, place: Georeference, lon: np.ndarray, lat: np.ndarray
    ) -> np.ndarray:
        column, row = place.pixel(lon, lat)
        wanted = dict(groups(place.block(column, row, MAP_BLOCK)))
        query = "SELECT block, ST_AsBinary(rast) FROM fire_work.map_blocks WHERE file_id = %s AND block = ANY (%s)"
        values = np.full(len(lon), np.nan)
        for block, wkb in self.conn.cursor().stream(query, [file_id, list(wanted)], binary=True):
            pixels, nodata = rasters.decode(wkb)
            found = pixels[row[wanted[block]] % MAP_BLOCK, column[wanted[block]] % MAP_BLOCK]
            values[wanted[block]] = np.where(found == nodata, np.nan, found)
        return values

    def weather_grids(self, tile: int) -> dict[int, Georeference]:
        """The grids of the weather files that may overlap a tile, by file, coarsest first."""
        self._check("weather")
        rows = sorted(self._map_rows(("weather",), tile), key=lambda each: -each[0]["pixel_km"])
        return {row["file_id"]: place for row, place in rows}

    def weather(
        self, grids: dict[int, Georeference], days: np.ndarray, lon: np.ndarray, lat: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Each variable on consecutive days (rows) at some places (columns), NaN where no file has it."""
        series = {name: np.full((len(days), len(lon)), np.nan) for name in moisture.VARIABLES}
        query = """SELECT block, variable, day - %(first)s, ST_AsBinary(rast) FROM fire_work.weather
                   WHERE file_id = %(file)s AND block = ANY (%(blocks)s) AND day BETWEEN %(first)s AND %(last)s"""
        for file_id, place in grids.items():
            column, row = place.pixel(lon, lat)
            wanted = dict(groups(place.block(column, row, WEATHER_BLOCK)))
            params = {
                "file": file_id,
                "blocks": list(wanted),
                "first": days[0].item(),
                "last": days[-1].item(),
            }
            for block, variable, day, wkb in self.conn.cursor().stream(query, params, binary=True):
                at = wanted[block]
                found = rasters.decode(wkb)[0][row[at] % WEATHER_BLOCK, column[at] % WEATHER_BLOCK]
                series[variable][day, at] = np.where(
                    np.isnan(found), series[variable][day, at], found
                )
        return series

    def boundaries_near(self, lon: np.ndarray, lat: np.ndarray) -> list[Boundary]:
        for kind in ("countries", "provinces", "zones", "species"):
            self._check(kind)
        ids, west, south, east, north = self._boxes
        near = ids[
            (west <= lon.max()) & (east >= lon.min()) & (south <= lat.max()) & (north >= lat.min())
        ]
        wanted = near.astype(int).tolist()
        if missing := [id for id in wanted if id not in self._boundaries]:
            self._boundaries_where("r.id = ANY (%s)", missing)
        return [self._boundaries[id] for id in wanted if id in self._boundaries]

    @cached_property
    def _boxes(self) -> np.ndarray:
        """The id and the reach of every boundary, in the order in which they claim a point."""
        rows = self.conn.execute(
            f"""SELECT r.id, ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)
                FROM fire_work.regions r LEFT JOIN fire_work.files f ON f.id = file_id, ST_Expand(geom, %s) box
                WHERE level NOT IN ('region', 'custom') ORDER BY {_BY_CONTENT}""",
            [parameter("coast_reach")],
        )
        return np.array(rows.fetchall()).T

    def _boundaries_where(self, condition: LiteralString, *params: object) -> list[Boundary]:
        rows = self.conn.execute(
            f"""SELECT r.id, level, r.name, country, region, f.name,
                       CASE WHEN r.id <> ALL (%s::int[]) THEN ST_AsBinary(geom) END
                FROM fire_work.regions r LEFT JOIN fire_work.files f ON f.id = file_id
                WHERE {condition} ORDER BY {_BY_CONTENT}""",
            [list(self._boundaries), *params],
            binary=True,
        ).fetchall()
        for id, level, name, country, region, file, wkb in rows:
            if wkb is not None:
                self._boundaries[id] = Boundary(
                    level, name, country, region, file, shapely.from_wkb(wkb)
                )
        return [self._boundaries[row[0]] for row in rows]

    def factor_table(self, settings: FactorSettings) -> FactorTable:
        """Of several files with sets of one name, the newest holds."""
        return self._factor_tables(settings)

    def _read_factor_table(self, settings: FactorSettings) -> FactorTable:
        rows = dicts(
            self.conn,
            """SELECT set, vegetation, pollutant, g_per_kg, 'published' AS status,
                      concat_ws(', ', f.name, nullif(source, '')) AS source
               FROM fire_work.factors e JOIN fire_work.files f ON f.id = file_id
               WHERE file_id = (SELECT max(file_id) FROM fire_work.factors WHERE set = e.set) ORDER BY position""",
        )
        query = "SELECT lon, lat, plant FROM fire_work.species_sites WHERE %s"
        sites = self.conn.execute(query, [settings.species]).fetchall()
        return FactorTable.of(
            settings, rows, cover.site_classes(*zip(*sites, strict=True)) if sites else ()
        )

    @property
    def survey(self) -> Survey | None:
        """The loaded fuel tables, if there are any."""
        self._check("fuel-loads")
        return self._survey

    @cached_property
    def _survey(self) -> Survey | None:
        rows = self.conn.execute(
            """SELECT name || ' line ' || line, province, zone, plant, forest_type, source, loads
               FROM fire_work.fuel_loads JOIN fire_work.files f ON f.id = file_id ORDER BY f.key, line"""
        ).fetchall()
        return (
            Survey(
                [FuelRow(*row) for row in rows],
                self._boundaries_where("level IN ('province', 'zone')"),
            )
            if rows
            else None
        )
