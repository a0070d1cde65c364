"""Which rows of the user's fuel tables apply to a forest cell."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy
import shapely

from fireledger.compute.land.labels import Label, Labels
from fireledger.compute.land.places import Boundary
from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.reference import plants
from fireledger.settings.inventory import unknown
from fireledger.support import text
from fireledger.support.arrays import groups

_VERTEX_EVERY_DEGREES = 0.05


@dataclass(frozen=True)
class FuelRow:
    """An empty province or zone, and a missing plant or forest type, match any."""

    where: str  # file and line
    province: str
    zone: str
    plant: str | None
    forest_type: str | None
    source: str
    loads: dict[str, float] = field(hash=False)


def _spellings(name: str | None) -> set[str]:
    """Sakha (Yakutia) answers to either half of its name too."""
    return {text.key(part) for part in (name, *re.split("[()]", name))} - {""} if name else set()


def _fit(row: FuelRow, stratum: Label) -> int:
    """How closely a row's vegetation matches: 0 not at all, up to 5 for the very species."""
    plant, forest_type = stratum.get("plant"), stratum["forest_type"]
    if plant and row.plant and plants.genus(plant) == plants.genus(row.plant):
        return 5 if plant == row.plant else 4
    if row.forest_type and row.forest_type == forest_type:
        return 2 if row.plant else 3
    return 0 if row.plant or row.forest_type else 1


class Survey:
    """The fuel tables, with the outlines of the places that they name."""

    def __init__(self, rows: Sequence[FuelRow], boundaries: Sequence[Boundary]) -> None:
        self._places: dict[tuple[str, str], list[FuelRow]] = defaultdict(list)
        self._shapes: dict[tuple[str, str], list[shapely.Geometry]] = defaultdict(list)
        self._outlines: dict[tuple[str, str], scipy.spatial.KDTree | None] = {}
        for boundary in boundaries:
            for spelling in _spellings(boundary.name):
                self._shapes[boundary.level, spelling].append(boundary.shape)
        for row in rows:
            for level, name in (("province", row.province), ("zone", row.zone)):
                if name and (level, text.key(name)) not in self._shapes:
                    cause = unknown(level, name, {b.name for b in boundaries if b.level == level})
                    raise InputError(
                        f"{row.where}: {cause} Correct it, or load polygons --as {level}s"
                    )
            self._places[text.key(row.province), text.key(row.zone)].append(row)

    def match(self, strata: Labels, lon: np.ndarray, lat: np.ndarray) -> Labels:
        """Labels with the `rows` to average, which may be none, and the `fuel_level` at which they were found."""
        found: list[Label] = []
        codes = np.empty(len(lon), np.int64)
        for code, cells in groups(strata.codes):
            stratum = strata.values[code]
            choices, chosen = [self._own(stratum)], np.zeros(len(cells), np.int64)
            if not choices[0]["rows"] and (others := self._with_same_cover(stratum)):
                points = grid.unit_vectors(lon[cells], lat[cells])
                chosen = np.argmin([outline.query(points)[0] for outline, _ in others], axis=0)
                choices = [{"rows": rows, "fuel_level": "nearest survey"} for _, rows in others]
            codes[cells] = len(found) + chosen
            found += choices
        return Labels(codes, found)

    def _own(self, stratum: Label) -> Label:
        """The most exact place that has the cell's vegetation, or a row for any."""
        provinces, zones = (
            sorted(_spellings(stratum["province"])),
            sorted(_spellings(stratum["zone"])),
        )
        levels = {
            "survey of province and zone": [
                (province, zone) for province in provinces for zone in zones
            ],
            "survey of province": [(province, "") for province in provinces],
            "survey of zone": [("", zone) for zone in zones],
            "survey of all places": [("", "")],
        }
        for level, places in levels.items():
            if rows := _best(
                [row for place in places for row in self._places.get(place, [])], stratum
            ):
                return {"rows": rows, "fuel_level": level}
        return {"rows": ()}

    def _with_same_cover(
        self, stratum: Label
    ) -> list[tuple["scipy.spatial.KDTree", tuple[FuelRow, ...]]]:
        fitting = [
            (place, rows)
            for place, all_rows in self._places.items()
            if (rows := _best(all_rows, stratum))
        ]
        return [(outline, rows) for place, rows in fitting if (outline := self._outline(place))]

    def _outline(self, place: tuple[str, str]) -> "scipy.spatial.KDTree | None":
        if place not in self._outlines:
            named = [
                self._shapes[level, name]
                for level, name in zip(("province", "zone"), place, strict=True)
                if name
            ]
            shape = shapely.intersection_all([shapely.union_all(shapes) for shapes in named])
            points = shapely.get_coordinates(shapely.segmentize(shape, _VERTEX_EVERY_DEGREES))
            self._outlines[place] = (
                scipy.spatial.KDTree(grid.unit_vectors(*points.T)) if len(points) else None
            )
        return self._outlines[place]


def _best(rows: Sequence[FuelRow], stratum: Label) -> tuple[FuelRow, ...]:
    best = max((_fit(row, stratum) for row in rows), default=0)
    return tuple(row for row in rows if best and _fit(row, stratum) == best)
