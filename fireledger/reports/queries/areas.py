"""The ground that `--region` or `--bbox` stands for."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from fireledger.db.connection import Connection
from fireledger.errors import InputError
from fireledger.geo import lonlat
from fireledger.reports.queries.borders import ELSEWHERE, NO_COUNTRY, WORLD, Borders, overlap
from fireledger.settings.inventory import unknown

# Users' polygons that label no cell. `file` tells apart those that share a name.
# Where two files share a name too, the view cannot say which holds a polygon, so each stands alone.
OWN_POLYGONS = """
SELECT id, level, name, geom,
       CASE WHEN source IN (SELECT name FROM fire.files WHERE kind IN ('regions', 'zones')
                            GROUP BY name, kind HAVING count(DISTINCT origin) > 1)
            THEN source || ' #' || id ELSE source END AS file
FROM fire.regions WHERE level IN ('custom', 'zone')"""

_NAMES = """SELECT level, name FROM fire.regions
            UNION VALUES ('region', %s), ('country', %s) ORDER BY 1, 2"""
_SLIVER_SQUARE_DEGREES = 1e-6  # far less than a cell


@dataclass(frozen=True)
class SelectedArea:
    """Some cells: those that the views give all these `labels` or, with none, those centred in `shape`.

    The keys of `labels` are the views' columns region, country and province. With labels, `shape`
    encloses the cells, and so takes in coastal waters that may be nearer to a neighbour.
    """

    name: str
    shape: shapely.Geometry
    labels: dict[str, str] = field(default_factory=dict)

    @classmethod
    def named(cls, conn: Connection, name: str) -> "SelectedArea":
        """From a name as it stands, or as `level:name`, or `level:name, country or file`."""
        known = conn.execute(_NAMES, [ELSEWHERE, NO_COUNTRY]).fetchall()
        choices = _plain(conn, name, known) or _qualified(conn, name, known)
        if not choices:
            raise InputError(unknown("region", name, {each for _, each in known}))
        if len(choices) > 1:
            listed = "\n  ".join(map(shlex.quote, choices))
            raise InputError(f"{name!r} names more than one region. Give one of:\n  {listed}")
        return next(iter(choices.values()))

    @classmethod
    def box(cls, bounds: str | Sequence[float]) -> "SelectedArea":
        """From west, south, east and north in degrees. It may cross 180°."""
        west, south, east, north = lonlat.parse_bounds(bounds)
        parts = [shapely.box(west + shift, south, east + shift, north) for shift in (0, -360)]
        shape = shapely.union_all(
            [part for part in shapely.intersection(parts, WORLD) if part.area]
        )
        return cls(f"{west:g} to {east:g}°E, {south:g} to {north:g}°N", shape)

    def bounds(self) -> lonlat.Bounds:
        """The box round the shape, in degrees. Its east passes 180 if it crosses there."""
        if self.shape.intersects(shapely.LineString([(0, -90), (0, 90)])):
            return self.shape.bounds  # a box that began east of 0° would leave some of it out
        return lonlat.enclosing(*shapely.get_coordinates(shapely.segmentize(self.shape, 10)).T)

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Whether each point lies in the shape."""
        shapely.prepare(self.shape)
        return shapely.intersects_xy(self.shape, lon, lat)


def _plain(conn: Connection, name: str, known: list[tuple[str, str]]) -> dict[str, SelectedArea]:
    """The different things that have exactly this name, by their qualified names."""
    choices: dict[str, SelectedArea] = {}
    for level in [level for level, each in known if each == name]:
        for qualified, area in _meanings(conn, level, name).items():
            if not any(_same_cells(area, other) for other in choices.values()):
                choices[qualified] = area
    return {qualified: replace(area, name=name) for qualified, area in choices.items()}


def _qualified(
    conn: Connection, given: str, known: list[tuple[str, str]]
) -> dict[str, SelectedArea]:
    """The things that `level:name` or `level:name, country or file` can mean."""
    level, _, rest = (part.strip() for part in given.partition(":"))
    if (level, rest) in known:
        return _meanings(conn, level, rest)
    # Names may hold commas themselves, so every name that fits is tried.
    for name in [name for at, name in known if at == level and rest.startswith(f"{name},")]:
        within = rest.removeprefix(f"{name},").strip()
        if level == "province" and ("country", within) in known:
            province = _province_in(Borders(conn), name, within)
            return {} if province.shape.is_empty else {given: province}
        if area := _polygons(conn, level, name).get(f"{level}:{name}, {within}"):
            return {given: area}
    return {}


def _meanings(conn: Connection, level: str, name: str) -> dict[str, SelectedArea]:
    """What a name can mean at one level, by qualified name."""
    borders = Borders(conn)
    if level == "region":
        return {f"region:{name}": SelectedArea(name, borders.region(name), {"region": name})}
    if level == "country":
        return {f"country:{name}": SelectedArea(name, borders.country(name), {"country": name})}
    if level != "province":
        return _polygons(conn, level, name)
    countries = borders.countries_with_province(name)
    if len(countries) == 1:
        return {f"province:{name}": SelectedArea(name, borders.province(name), {"province": name})}
    return {
        f"province:{name}, {country}": _province_in(borders, name, country) for country in countries
    }


def _province_in(borders: Borders, name: str, country: str) -> SelectedArea:
    shape = overlap(borders.province(name), borders.country(country))
    return SelectedArea(f"{name}, {country}", shape, {"province": name, "country": country})


def _polygons(conn: Connection, level: str, name: str) -> dict[str, SelectedArea]:
    """One area for each file that has polygons of this name."""
    query = f"""SELECT file, ST_AsBinary(ST_Union(geom)) FROM ({OWN_POLYGONS}) own
                WHERE level = %s AND name = %s GROUP BY file ORDER BY file"""
    return {
        f"{level}:{name}, {file}": SelectedArea(f"{name}, {file}", shapely.from_wkb(wkb))
        for file, wkb in conn.execute(query, [level, name])
    }


def _same_cells(one: SelectedArea, other: SelectedArea) -> bool:
    """Whether two levels label the same ground, as the region and the country of Russia do."""
    if not one.labels or not other.labels or one.labels.keys() == other.labels.keys():
        return False
    return bool(shapely.symmetric_difference(one.shape, other.shape).area < _SLIVER_SQUARE_DEGREES)
