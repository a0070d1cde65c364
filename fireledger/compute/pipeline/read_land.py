"""Read what describes the land: maps, boundaries, weather, fuel tables and emission factors."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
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
from fireledger.geo import grid
from fireledger.geo.georeference import MAP_BLOCK, WEATHER_BLOCK, Georeference
from fireledger.reference import air
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import FactorSettings
from fireledger.settings.recipe import Need
from fireledger.support.arrays import groups

# The precedence of overlapping boundaries, which must not depend on the order of loading.
_BY_CONTENT = 'r.name COLLATE "C", country COLLATE "C", f.key, r.id'
_BOXES = f"""
SELECT r.id, ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)
FROM fire_work.regions r LEFT JOIN fire_work.files f ON f.id = file_id, ST_Expand(geom, %s) box
WHERE level NOT IN ('region', 'custom')
ORDER BY {_BY_CONTENT}
"""

_MAPS_ON_TILE = """
SELECT m.*, f.kind, f.name
FROM fire_work.maps m JOIN fire_work.files f ON f.id = m.file_id
WHERE f.id IN (SELECT file_id FROM fire_work.coverage WHERE kind = ANY (%s) AND tile = %s)
ORDER BY f.origin, f.key
"""
_MAP_BLOCKS = """
SELECT block, ST_AsBinary(rast) FROM fire_work.map_blocks WHERE file_id = %s AND block = ANY (%s)
"""
_FILES_OF_DAYS = """
SELECT DISTINCT file_id FROM fire_work.coverage
WHERE file_id = ANY (%s::int[]) AND last_day >= %s AND first_day <= %s
"""
_WEATHER_BLOCKS = """
SELECT block, variable, day - %(first)s, doubt, ST_AsBinary(rast)
FROM fire_work.weather
WHERE file_id = %(file)s AND block = ANY (%(blocks)s) AND day BETWEEN %(first)s AND %(last)s
  AND variable = ANY (%(variables)s)
"""
_NO_VALUE = air.PART_OF_DAY + 1  # worse than the doubt of any real value
_EXTREMES = {
    **dict.fromkeys(("t_max", "rh_max", "boundary_layer"), np.fmax),
    **dict.fromkeys(("t_min", "rh_min"), np.fmin),
}

# If several files have a factor set of the same name, the newest is used.
_FACTORS = """
SELECT set, vegetation, pollutant, g_per_kg, 'published' AS status,
       concat_ws(', ', f.name, nullif(source, '')) AS source
FROM fire_work.factors e JOIN fire_work.files f ON f.id = file_id
WHERE file_id = (SELECT max(file_id) FROM fire_work.factors WHERE set = e.set)
ORDER BY position
"""
_FUEL_ROWS = """
SELECT name || ' line ' || line, province, zone, plant, forest_type, source, loads
FROM fire_work.fuel_loads JOIN fire_work.files f ON f.id = file_id
ORDER BY f.key, line
"""


# Reading the outlines of countries, provinces, zones and species.


class Boundaries:
    """Reads each outline once, when it is first needed, so that its spatial index is kept too."""

    def __init__(self, conn: Connection) -> None:
        self._conn = conn
        self._by_id: dict[int, Boundary] = {}

    def near(self, lon: np.ndarray, lat: np.ndarray) -> list[Boundary]:
        """Return the boundaries within `coast_reach` of the points' box, in order of precedence."""
        ids, west, south, east, north = self._boxes
        overlaps = (west <= lon.max()) & (east >= lon.min())
        overlaps &= (south <= lat.max()) & (north >= lat.min())
        wanted = ids[overlaps].astype(int).tolist()
        missing = [id for id in wanted if id not in self._by_id]
        if missing:
            self._read("r.id = ANY (%s)", missing)
        return [self._by_id[id] for id in wanted if id in self._by_id]

    def provinces_and_zones(self) -> list[Boundary]:
        """Every boundary that a fuel table may name."""
        return self._read("level IN ('province', 'zone')")

    @cached_property
    def _boxes(self) -> np.ndarray:
        """Id, west, south, east and north of every boundary's reach, shape (5, boundaries)."""
        rows = self._conn.execute(_BOXES, [parameter("coast_reach")]).fetchall()
        return np.array(rows).T

    def _read(self, condition: LiteralString, *params: object) -> list[Boundary]:
        """The boundaries that meet a condition. Only outlines not yet kept are sent."""
        query = f"""SELECT r.id, level, r.name, country, region, f.name,
                           CASE WHEN r.id <> ALL (%s::int[]) THEN ST_AsBinary(geom) END
                    FROM fire_work.regions r LEFT JOIN fire_work.files f ON f.id = file_id
                    WHERE {condition} ORDER BY {_BY_CONTENT}"""
        rows = self._conn.execute(query, [list(self._by_id), *params], binary=True).fetchall()
        boundaries = []
        for id, level, name, country, region, file, wkb in rows:
            if wkb is not None:
                shape = shapely.from_wkb(wkb)
                self._by_id[id] = Boundary(level, name, country, region, file, shape)
            boundaries.append(self._by_id[id])
        return boundaries


# Reading loaded rasters at points: maps of the ground, and daily weather.


@dataclass(frozen=True)
class StoredMap:
    """A loaded raster file, without its pixels."""

    file_id: int
    kind: str
    name: str
    year: int | None
    pixel_km: float
    details: dict[str, Any]
    georeference: Georeference

    def ground_map(self, conn: Connection) -> GroundMap:
        """The map as the science uses it, which reads its pixels only when it is sampled."""
        sample = partial(_sample, conn, self)
        return GroundMap(self.kind, self.name, self.year, self.pixel_km, self.details, sample)


def on_tile(conn: Connection, kinds: tuple[str, ...], tile: int) -> list[StoredMap]:
    """The rasters of some kinds that may overlap a tile, in an order that loading cannot change."""
    return [_stored_map(row) for row in dicts(conn, _MAPS_ON_TILE, [list(kinds), tile])]


def _stored_map(row: dict[str, Any]) -> StoredMap:
    return StoredMap(
        file_id=row["file_id"],
        kind=row["kind"],
        name=row["name"],
        year=row["year"],
        pixel_km=row["pixel_km"],
        details=row["details"],
        georeference=Georeference(row["crs"], tuple(row["transform"]), row["width"], row["height"]),
    )


def _sample(conn: Connection, stored: StoredMap, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The map's value at each point; NaN where it has none."""
    column, row = stored.georeference.pixel(lon, lat)
    points_by_block = dict(groups(stored.georeference.block(column, row, MAP_BLOCK)))
    params = [stored.file_id, list(points_by_block)]
    values = np.full(len(lon), np.nan)
    for block, wkb in conn.cursor().stream(_MAP_BLOCKS, params, binary=True):
        points = points_by_block[block]
        pixels, nodata = rasters.decode(wkb)
        found = pixels[row[points] % MAP_BLOCK, column[points] % MAP_BLOCK]
        values[points] = np.where(found == nodata, np.nan, found)
    return values


def weather(
    conn: Connection,
    grids: dict[int, Georeference],
    days: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
    variables: Sequence[str],
) -> dict[str, np.ndarray]:
    """Return each variable on consecutive days, in shape (days, points), or NaN where missing.

    `grids` is keyed by file id. Where several files have a value, the most reliable one is used
    (see `reference/air.py`), and among equals that of the last file.
    """
    names = [*variables, air.RAIN_LAST_STEP] if "rain" in variables else list(variables)
    series = {name: np.full((len(days), len(lon)), np.nan) for name in names}
    doubts = {name: np.full((len(days), len(lon)), _NO_VALUE, np.int8) for name in names}
    # A daily feed leaves thousands of files, and most are of other days.
    of_days = conn.execute(_FILES_OF_DAYS, [list(grids), days[0].item(), days[-1].item()])
    file_ids = {file_id for (file_id,) in of_days}
    for file_id, georeference in grids.items():
        if file_id not in file_ids:
            continue
        column, row = georeference.pixel(lon, lat)
        points_by_block = dict(groups(georeference.block(column, row, WEATHER_BLOCK)))
        params = {
            "file": file_id,
            "blocks": list(points_by_block),
            "variables": names,
            "first": days[0].item(),
            "last": days[-1].item(),
        }
        blocks = conn.cursor().stream(_WEATHER_BLOCKS, params, binary=True)
        for block, variable, day_index, doubt, wkb in blocks:
            points = points_by_block[block]
            pixels, _ = rasters.decode(wkb)
            found = pixels[row[points] % WEATHER_BLOCK, column[points] % WEATHER_BLOCK]
            values, held = series[variable][day_index], doubts[variable][day_index]
            if doubt == air.PART_OF_DAY and variable in _EXTREMES:
                of_both = _EXTREMES[variable](found, values[points])
                found = np.where(held[points] == doubt, of_both, found)
            wins = ~np.isnan(found) & (doubt <= held[points])
            values[points[wins]] = found[wins]
            held[points[wins]] = doubt
    if "rain" in variables:
        last_step_mm = np.nan_to_num(series.pop(air.RAIN_LAST_STEP))
        series["rain"] += np.where(doubts["rain"] == air.NEARLY, last_step_mm, 0)
    return series


class LandInputs:
    """The loaded land inputs. It caches shapes and tables, with their indexes, for one run."""

    def __init__(self, conn: Connection) -> None:
        self.conn = conn
        self._boundaries = Boundaries(conn)
        self._stored_maps = cache(partial(on_tile, conn))
        self._factor_tables = cache(self._read_factor_table)
        self._limits: tuple[Sequence[Need], int] | None = None

    @contextmanager
    def limited_to(self, needs: Sequence[Need], year: int) -> Iterator[None]:
        """Refuse to read inputs that no method declares, as their changes would go unnoticed."""
        self._limits = (needs, year)
        try:
            yield
        finally:
            self._limits = None

    def _check(
        self, kind: str, days: tuple[date, date] | None = None, from_neighbours: bool = False
    ) -> None:
        """Raise if `limited_to` forbids reading this kind on these days, by default the year's."""
        if self._limits is None:
            return
        needs, year = self._limits
        year_start = date(year, 1, 1)
        year_end = date(year, 12, 31)
        first_day, last_day = days or (year_start, year_end)
        days_before = (year_start - first_day).days
        days_after = (last_day - year_end).days
        for need in needs:
            most_before, most_after = need.days_before or 0, need.days_after or 0
            is_long_enough = days_before <= most_before and days_after <= most_after
            if need.kind == kind and need.from_neighbours == from_neighbours and is_long_enough:
                return
        raise RuntimeError(
            f"no method in methods.py declares that it reads {kind} from {first_day} to {last_day}"
        )

    def maps(self, kinds: list[str], tile: int) -> list[GroundMap]:
        """The loaded maps of some kinds that may overlap a tile."""
        for kind in kinds:
            self._check(kind)
        return [stored.ground_map(self.conn) for stored in self._stored_maps(tuple(kinds), tile)]

    def cover_maps(self, tile: int) -> list[GroundMap]:
        """The land-cover and species maps that may overlap a tile."""
        return self.maps(["land-cover", "species"], tile)

    def weather_grids(self, tile: int) -> dict[int, Georeference]:
        """The grids of the weather files that may overlap a tile, by file id, coarsest first."""
        self._check("weather")
        files = sorted(self._stored_maps(("weather",), tile), key=lambda file: -file.pixel_km)
        return {file.file_id: file.georeference for file in files}

    def weather(
        self,
        grids: dict[int, Georeference],
        days: np.ndarray,
        lon: np.ndarray,
        lat: np.ndarray,
        variables: Sequence[str] = moisture.VARIABLES,
    ) -> dict[str, np.ndarray]:
        """Each variable on consecutive days, shape (days, points); NaN where no file has it."""
        self._check("weather", (days[0].item(), days[-1].item()))
        return weather(self.conn, grids, days, lon, lat, variables)

    def boundaries_near(self, lon: np.ndarray, lat: np.ndarray) -> list[Boundary]:
        """The boundaries that may contain the points, in order of precedence."""
        for kind in ("countries", "provinces", "zones", "species"):
            self._check(kind)
        return self._boundaries.near(lon, lat)

    def factor_table(self, settings: FactorSettings) -> FactorTable:
        """The built-in and loaded factors that the settings name. An unknown name is an error."""
        return self._factor_tables(settings)

    def _read_factor_table(self, settings: FactorSettings) -> FactorTable:
        rows = dicts(self.conn, _FACTORS)
        sites = self._forest_sites() if settings.species else []
        return FactorTable.of(settings, rows, sites)

    def _forest_sites(self) -> list[tuple[str, str]]:
        """The IGBP class and the plant of each loaded site."""
        rows = self.conn.execute("SELECT lon, lat, plant FROM fire_work.species_sites").fetchall()
        if not rows:
            return []
        lon, lat, plants = zip(*rows, strict=True)
        return cover.site_classes(lon, lat, plants)

    @property
    def survey(self) -> Survey | None:
        """The loaded fuel tables, if there are any."""
        self._check("fuel-loads")
        return self._survey

    @cached_property
    def _survey(self) -> Survey | None:
        rows = [FuelRow(*row) for row in self.conn.execute(_FUEL_ROWS)]
        if not rows:
            return None
        return Survey(rows, self._boundaries.provinces_and_zones())


# The land cover at any points, burned or not, as the computation would classify it.


def cover_numbers(
    conn: Connection, covers: Sequence[str], year: int, lon: np.ndarray, lat: np.ndarray
) -> np.ndarray:
    """Return each point's position in `covers`, counted from 1, as uint8. Water is 0."""

    def number_of(label: Any) -> int:
        if label["forest_type"] == "water":
            return 0
        return covers.index(label["cover"]) + 1

    numbers = np.zeros(len(lon), np.uint8)
    tiles = grid.tile_of(grid.cell_at(lon, lat))
    for tile, in_tile in groups(tiles):
        maps = LandInputs(conn).cover_maps(tile)
        labels = cover.classify(maps, year, lon[in_tile], lat[in_tile])
        numbers[in_tile] = labels.map(number_of, int)
    return numbers
