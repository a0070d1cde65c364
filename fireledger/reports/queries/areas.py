"""Turn `--region`, `--bbox` or a drawn polygon into the area that a report or export covers."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from fireledger.db.connection import Connection
from fireledger.errors import InputError
from fireledger.geo import lonlat
from fireledger.geo.shapes import split_at_180
from fireledger.reference import place_names
from fireledger.reference.place_names import NamedArea
from fireledger.reports.queries.borders import ELSEWHERE, NO_COUNTRY, Borders, overlap

# The polygons that users loaded as regions or zones. Cells are not labelled with these. The column
# `file` distinguishes polygons of the same name. If two files also have the same name, the view
# cannot tell which one a polygon came from, so each polygon is treated as a file of its own.
OWN_POLYGONS = """
SELECT id, level, name, geom,
       CASE WHEN source IN (SELECT name FROM fire.files WHERE kind IN ('regions', 'zones')
                            GROUP BY name, kind HAVING count(DISTINCT origin) > 1)
            THEN source || ' #' || id ELSE source END AS file
FROM fire.regions WHERE level IN ('custom', 'zone')"""

_POLYGONS_BY_FILE = f"""
SELECT file, ST_AsBinary(ST_Union(geom)) FROM ({OWN_POLYGONS}) own
WHERE level = %s AND name = %s
GROUP BY file ORDER BY file"""

_LEVELS_AND_NAMES = """
SELECT level, name FROM fire.regions
UNION VALUES ('region', %s), ('country', %s)
ORDER BY 1, 2"""

_LOADED_NAMES = "SELECT name FROM fire.regions WHERE source <> 'Natural Earth'"

_SLIVER_SQUARE_DEGREES = 1e-6  # far less than a cell
_PRIME_MERIDIAN = shapely.LineString([(0, -90), (0, 90)])


@dataclass(frozen=True)
class SelectedArea:
    """An area, and the rule that decides which burned cells belong to it.

    If there are `labels`, such as {"country": "Ukraine"}, a cell belongs if the database views give
    it all of them. Their keys are the columns region, country and province. `shape` then only
    encloses the cells, and includes coastal waters that may be nearer to a neighbour.

    Without labels, a cell belongs if its centre lies in `shape`. A union of areas has `members`,
    and a cell belongs if it belongs to any of them.
    """

    name: str
    shape: shapely.Geometry
    labels: dict[str, str] = field(default_factory=dict)
    members: tuple["SelectedArea", ...] = ()
    definition: str | None = None  # a sentence that defines the area, if its name alone does not

    @classmethod
    def of_names(cls, conn: Connection, names: Sequence[str]) -> "SelectedArea":
        """The union of the named areas. Ground that lies in several counts once."""
        areas = tuple(cls.named(conn, name) for name in sorted(set(names)))
        if len(areas) == 1:
            return areas[0]
        shape = shapely.union_all([area.shape for area in areas])
        name = " and ".join(area.name for area in areas)
        members = tuple(part for area in areas for part in area.parts)
        definition = " ".join(area.definition for area in areas if area.definition)
        return cls(name, shape, members=members, definition=definition or None)

    @classmethod
    def named(cls, conn: Connection, name: str) -> "SelectedArea":
        """Return the one area meant by a plain name, `level:name` or `level:name, country or file`.

        If no border has exactly that name, other capitalisations, common alternative names and
        named areas such as Siberia are tried. An ambiguous name raises `InputError`.
        """
        known = conn.execute(_LEVELS_AND_NAMES, [ELSEWHERE, NO_COUNTRY]).fetchall()
        borders = Borders(conn)
        choices = _by_plain_name(borders, name, known) or _by_qualified_name(borders, name, known)
        choices = choices or _by_other_name(borders, name, known)
        if len(choices) > 1:
            listed = "\n  ".join(map(shlex.quote, choices))
            raise InputError(f"{name!r} names more than one region. Give one of:\n  {listed}")
        (area,) = choices.values()
        return area

    @classmethod
    def box(cls, bounds: str | Sequence[float]) -> "SelectedArea":
        """The area between west, south, east and north in degrees. It may cross 180°."""
        west, south, east, north = lonlat.parse_bounds(bounds)
        shape = split_at_180(shapely.box(west, south, east, north))
        return cls(f"{west:g} to {east:g}°E, {south:g} to {north:g}°N", shape)

    @classmethod
    def drawn(cls, corners: np.ndarray) -> "SelectedArea":
        """A polygon from longitudes and latitudes of shape (corner, 2). It may pass 180°."""
        lon, lat = corners.T
        if len(corners) < 3:
            raise InputError("a polygon needs at least three corners")
        if not ((np.abs(lon) <= 540).all() and (np.abs(lat) <= 90).all()):
            raise InputError("each corner must be a longitude and then a latitude, in degrees")
        polygon = shapely.Polygon(corners)
        if not polygon.is_valid:
            raise InputError("the polygon's edges cross each other, or it has no area")
        return cls("the drawn area", split_at_180(polygon))

    @property
    def parts(self) -> tuple["SelectedArea", ...]:
        """The members of a union, or the area itself if it is not a union."""
        return self.members or (self,)

    @cached_property
    def polygon(self) -> "SelectedArea | None":
        """The union of the parts that select cells by their centres rather than by labels.

        It is None if every part has labels.
        """
        shapes = [part.shape for part in self.parts if not part.labels]
        return SelectedArea(self.name, shapely.union_all(shapes)) if shapes else None

    def bounds(self) -> lonlat.Bounds:
        """Return the bounding box in degrees. East exceeds 180 if it crosses the antimeridian."""
        if self.shape.intersects(_PRIME_MERIDIAN):
            return self.shape.bounds  # a box that started east of 0° would miss part of the shape
        outline = shapely.segmentize(self.shape, 10)
        lon, lat = shapely.get_coordinates(outline).T
        return lonlat.enclosing(lon, lat)

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Whether each point lies in the shape."""
        shapely.prepare(self.shape)
        return shapely.intersects_xy(self.shape, lon, lat)


_Choices = dict[str, SelectedArea]  # candidate areas, keyed by the qualified name that selects each


def _by_plain_name(borders: Borders, name: str, known: list[tuple[str, str]]) -> _Choices:
    """The different areas that have exactly this name."""
    levels = [level for level, known_name in known if known_name == name]
    choices: _Choices = {}
    for level in levels:
        for qualified, area in _at_level(borders, level, name).items():
            if not any(_same_cells(area, other) for other in choices.values()):
                choices[qualified] = replace(area, name=name)
    return choices


def _by_qualified_name(borders: Borders, given: str, known: list[tuple[str, str]]) -> _Choices:
    """The areas that `level:name` or `level:name, country or file` can mean."""
    level, _, rest = (part.strip() for part in given.partition(":"))
    if (level, rest) in known:
        return _at_level(borders, level, rest)
    # Names may hold commas themselves, so every name that fits is tried.
    for known_level, name in known:
        if known_level != level or not rest.startswith(f"{name},"):
            continue
        country_or_file = rest.removeprefix(f"{name},").strip()
        if level == "province" and ("country", country_or_file) in known:
            province = _province_in(borders, name, country_or_file)
            return {} if province.shape.is_empty else {given: province}
        polygons = _own_polygons(borders.conn, level, name)
        qualified = f"{level}:{name}, {country_or_file}"
        if qualified in polygons:
            return {given: polygons[qualified]}
    return {}


def _by_other_name(borders: Borders, given: str, known: list[tuple[str, str]]) -> _Choices:
    """Return the areas that an inexact name can mean. Names that users loaded come first."""
    loaded = {name for (name,) in borders.conn.execute(_LOADED_NAMES)}
    provinces = [(level, name) for level, name in known if level == "province"]
    areas = place_names.areas()
    all_names = {*areas, *(name for _, name in known)}

    names = place_names.spelt_alike(given, loaded) or place_names.meant_by(given, all_names)
    if not names:
        known = provinces
        names = place_names.meant_by(place_names.without_kind(given), [name for _, name in known])
    if not names:
        close = " or ".join(place_names.suggestions(given, all_names))
        hint = f" Did you mean {close}?" if close else ""
        raise InputError(f"there is no region called {given!r}.{hint}")

    choices: _Choices = {}
    for name in names:
        choices |= _by_plain_name(borders, name, known) or {name: _built(borders, areas[name])}
    return choices


def _built(borders: Borders, area: NamedArea) -> SelectedArea:
    """Build the selection for a named area, such as Siberia.

    Cells are chosen by their region or province labels where possible. They are chosen by the shape
    if the area is bounded by a latitude, or if loaded provinces have changed the labels.
    """
    members: list[SelectedArea] = []
    if area.north_of_degrees is not None:
        shape = SelectedArea.box([-180, area.north_of_degrees, 180, 90]).shape
    elif area.regions:
        members = [SelectedArea(n, borders.region(n), {"region": n}) for n in area.regions]
        shape = shapely.union_all([member.shape for member in members])
    else:
        shape = borders.built_in_provinces(area.provinces)
        if not borders.relabels(area.provinces, shape):
            members = [SelectedArea(name, shape, {"province": name}) for name in area.provinces]
    return SelectedArea(area.name, shape, members=tuple(members), definition=area.definition)


def _at_level(borders: Borders, level: str, name: str) -> _Choices:
    """The areas that a name can mean at one level."""
    if level == "region":
        shape = borders.region(name)
    elif level == "country":
        shape = borders.country(name)
    elif level == "province":
        return _provinces(borders, name)
    else:
        return _own_polygons(borders.conn, level, name)
    return {f"{level}:{name}": SelectedArea(name, shape, {level: name})}


def _provinces(borders: Borders, name: str) -> _Choices:
    """One area for each country that has a province of this name."""
    countries = borders.countries_with_province(name)
    if len(countries) == 1:
        return {f"province:{name}": SelectedArea(name, borders.province(name), {"province": name})}
    return {
        f"province:{name}, {country}": _province_in(borders, name, country) for country in countries
    }


def _province_in(borders: Borders, name: str, country: str) -> SelectedArea:
    shape = overlap(borders.province(name), borders.country(country))
    return SelectedArea(f"{name}, {country}", shape, {"province": name, "country": country})


def _own_polygons(conn: Connection, level: str, name: str) -> _Choices:
    """One area for each file that has polygons of this name."""
    choices = {}
    for file, wkb in conn.execute(_POLYGONS_BY_FILE, [level, name]):
        title = f"{name}, {file}"
        choices[f"{level}:{title}"] = SelectedArea(title, shapely.from_wkb(wkb))
    return choices


def _same_cells(one: SelectedArea, other: SelectedArea) -> bool:
    """Whether two areas at different levels cover the same ground, as Russia does at two levels."""
    if not one.labels or not other.labels or one.labels.keys() == other.labels.keys():
        return False
    difference = shapely.symmetric_difference(one.shape, other.shape)
    return bool(difference.area < _SLIVER_SQUARE_DEGREES)
