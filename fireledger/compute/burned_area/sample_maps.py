"""The burned area that one sample of the fires implies: one VIIRS, or the MODIS satellites."""

from dataclasses import dataclass

import numpy as np
import scipy

from fireledger.compute.burned_area import gaps, pixels, shares
from fireledger.compute.burned_area.evidence import order_key
from fireledger.compute.burned_area.terrain import CROPLAND, FOREST, STEPPE, Lookup
from fireledger.geo import grid
from fireledger.reference import facts, satellites
from fireledger.reference.facts import parameter
from fireledger.settings.inventory import AreaSettings
from fireledger.support.arrays import groups, joined, records, run_starts

# Who saw a fire: both MODIS, one of them alone, or a VIIRS. One MODIS may be unnamed.
BOTH_MODIS, ONE_MODIS, TERRA_ALONE, AQUA_ALONE, ONE_VIIRS = range(5)
# A cell that lies under a detection, or in a gap between detections. Marks do not depend on the
# fitted parameters, so the fit can reuse them.
MARK = np.dtype(
    [
        ("cell", "i8"),
        ("day", "M8[D]"),
        ("detection", "i4"),  # its index; for a gap, that of the last corner
        ("observer", "i1"),
        ("terrain", "i1"),  # of the cell
        ("fire_terrain", "i1"),  # of the detection
        ("detections", "f4"),  # the share of the detection in this cell; 0 for a gap
        ("gap_km", "f4"),  # 0 under a detection
    ]
)
_DETECTIONS_AT_A_TIME = 5_000  # these two bound the memory used
_MARKS_AT_A_TIME = 200_000


@dataclass(frozen=True)
class Model:
    """The numbers of `data/area_model.csv`, which says what each means."""

    forest_km2: float
    steppe_km2: float
    cropland_km2: float
    terra_ratio: float
    viirs_forest_ratio: float
    viirs_steppe_ratio: float
    viirs_cropland_ratio: float
    forest_gap_km: float
    steppe_gap_km: float
    lone_gap_ratio: float
    forest_share: float

    @classmethod
    def fitted(cls) -> "Model":
        """The model as it is shipped."""
        return cls(**{row["name"]: float(row["value"]) for row in facts.table("area_model")})

    @property
    def km2_per_detection(self) -> np.ndarray:
        """The area that a detection stands for, in shape (observers, terrains)."""
        both = np.array([self.forest_km2, self.steppe_km2, self.cropland_km2])
        one = 2 * both
        viirs = [self.viirs_forest_ratio, self.viirs_steppe_ratio, self.viirs_cropland_ratio]
        return np.array([both, one, one * self.terra_ratio, one / self.terra_ratio, both * viirs])

    @property
    def filled_gap_km(self) -> np.ndarray:
        """The widest gap that is filled, in shape (observers, terrains). Cropland has none."""
        both = np.array([self.forest_gap_km, self.steppe_gap_km, 0])
        lone = both * self.lone_gap_ratio  # half as many overpasses leave wider gaps
        # A tile is given no detections from farther away than the reach.
        return np.minimum([both, lone, lone, lone, lone], grid.REACH_KM)

    @property
    def widest_km(self) -> np.ndarray:
        """The widest gap that is filled on any terrain, for each observer."""
        return self.filled_gap_km.max(axis=1)


def area_km2(marks: np.ndarray, model: Model, settings: AreaSettings) -> np.ndarray:
    """Return the km² that each of one sample's sorted MARK records adds to its cell."""
    cell = np.ascontiguousarray(marks["cell"])
    between_cells = cell.searchsorted(cell[_MARKS_AT_A_TIME::_MARKS_AT_A_TIME])
    pieces = np.split(marks, between_cells)
    return np.concatenate([_area_km2_of_cells(piece, model, settings) for piece in pieces])


def _area_km2_of_cells(marks: np.ndarray, model: Model, settings: AreaSettings) -> np.ndarray:
    km2_per_detection = model.km2_per_detection[marks["observer"], marks["fire_terrain"]]
    under_detection = marks["detections"] * km2_per_detection / grid.CELL_KM2

    filled_gap_km = model.filled_gap_km[marks["observer"], marks["terrain"]]
    is_enclosed = (marks["gap_km"] > 0) & (marks["gap_km"] <= filled_gap_km)
    share = under_detection + is_enclosed

    most = np.where(marks["terrain"] == FOREST, model.forest_share, 1)
    season = season_days(marks["terrain"], settings)
    burns = share > 0
    new_share = np.zeros(len(marks))
    new_share[burns] = shares.newly_burned(
        marks["cell"][burns], marks["day"][burns], share[burns], most[burns], season[burns]
    )
    return new_share * grid.CELL_KM2


def season_days(terrain: np.ndarray, settings: AreaSettings) -> np.ndarray:
    """How long after burning a cell of each terrain cannot burn again."""
    regrowth_days = settings.regrowth_days
    if regrowth_days is None:
        regrowth_days = settings.reburn_days
    regrows = np.isin(terrain, [STEPPE, CROPLAND])
    return np.where(regrows, regrowth_days, settings.reburn_days)


def marks(
    fires: np.ndarray,
    satellite_count: np.ndarray,
    tile: int,
    terrain_of: Lookup,
    widest_km: np.ndarray,
) -> np.ndarray:
    """The MARK records that one sample's detections leave on a tile, sorted by cell and day.

    `satellite_count` is how many satellites the sample has at each detection: 1, or 2 for MODIS.
    """
    observer = _observers(fires["platform"], satellite_count)
    fire_terrain = terrain_of(grid.cell_at(fires["lon"], fires["lat"]))
    spread_km = _spread_km(observer, fire_terrain)
    batches = np.array_split(np.arange(len(fires)), len(fires) // _DETECTIONS_AT_A_TIME + 1)
    pieces = [_under_detections(fires, batch, spread_km, tile) for batch in batches]

    is_front = np.zeros(len(fires), bool)
    for _, own in groups(satellites.is_viirs(fires["platform"])):  # some may be borrowed
        is_front[own] = _is_front(fires.take(own), fire_terrain[own])
    fronts = np.flatnonzero(is_front)
    pieces.append(_in_gaps(fires, fronts, widest_km[observer].max(), tile))

    found = joined(pieces)
    pieces.clear()  # a dense tile has millions of marks
    found = found.take(np.argsort(order_key(found["cell"], found["day"]), kind="stable"))
    found["observer"] = observer[found["detection"]]
    found["fire_terrain"] = fire_terrain[found["detection"]]
    firsts = run_starts(found["cell"])
    found["terrain"] = terrain_of(found["cell"][firsts]).repeat(np.diff(firsts, append=len(found)))
    return found


def _observers(platform: np.ndarray, satellite_count: np.ndarray) -> np.ndarray:
    cases = {
        ONE_VIIRS: satellites.is_viirs(platform),
        BOTH_MODIS: satellite_count == 2,
        TERRA_ALONE: platform == satellites.TERRA,
        AQUA_ALONE: platform == satellites.AQUA,
    }
    return np.select(list(cases.values()), list(cases), ONE_MODIS)


def _spread_km(observer: np.ndarray, terrain: np.ndarray) -> np.ndarray:
    """Return the side of the square over which each detection's area is spread.

    The square must be large enough to hold that area. The pixel's own size is not used, because
    some files lack it.
    """
    both_km = parameter("spread_modis_km")
    one_km = both_km * np.sqrt(2)
    side_km = np.array([both_km, one_km, one_km, one_km, parameter("spread_viirs_km")])
    return side_km[observer] * np.where(terrain == FOREST, 1, parameter("spread_open_ratio"))


def _under_detections(
    fires: np.ndarray, chosen: np.ndarray, spread_km: np.ndarray, tile: int
) -> np.ndarray:
    side_km = spread_km[chosen]
    lat = fires["lat"][chosen]
    cell, parts, which = pixels.cover(fires["lon"][chosen], lat, side_km, side_km)
    cell = grid.onto_earth(cell)  # or each sliver that 180° cuts off could fill like a whole cell
    covered_km2 = np.bitwise_count(parts) / grid.PARTS**2 * grid.CELL_KM2

    # Orbits crowd towards the poles, so a fire there is passed over, and detected, more often.
    reference_lat = parameter("area_reference_latitude")
    per_overpass = np.cos(np.radians(lat)) / np.cos(np.radians(reference_lat))
    found = records(
        MARK,
        cell=cell,
        day=fires["day"][chosen[which]],
        detection=chosen[which],
        detections=covered_km2 / side_km[which] ** 2 * per_overpass[which],
    )
    return found.compress(grid.tile_of(cell) == tile)


def _is_front(fires: np.ndarray, terrain: np.ndarray) -> np.ndarray:
    """Whether each detection of one sensor is part of a fire front, and so can bound a gap.

    Isolated detections are separate small fires, and nothing burned between them.
    """
    is_front = terrain != CROPLAND
    steppe_count = parameter("steppe_front_pixels_modis")
    if satellites.is_viirs(fires["platform"]).any():  # it also sees fires too small for MODIS
        is_front &= _has_company(
            fires, parameter("viirs_front_pixels"), parameter("modis_pixel_km")
        )
        steppe_count = parameter("steppe_front_pixels_viirs")
    if (terrain == STEPPE).any():  # gaps there are wide
        is_long = _has_company(fires, steppe_count, parameter("steppe_front_km"))
        is_front &= is_long | (terrain != STEPPE)
    return is_front


def _has_company(fires: np.ndarray, count: float, radius_km: float) -> np.ndarray:
    """Whether each detection has `count` detections of its day, itself included, in the radius."""
    vectors = grid.unit_vectors(fires["lon"], fires["lat"])
    points = np.column_stack([vectors, fires["day"].view(np.int64)])  # other days are far away
    tree = scipy.spatial.KDTree(points)
    distance, _ = tree.query(points, [int(count)], distance_upper_bound=grid.chord(radius_km))
    return np.isfinite(distance[:, 0])


def _in_gaps(fires: np.ndarray, chosen: np.ndarray, widest_km: float, tile: int) -> np.ndarray:
    found = gaps.enclosed(fires.take(chosen), widest_km, tile)
    detection = chosen[found["last_corner"]]
    day = fires["day"][detection]
    return records(MARK, cell=found["cell"], day=day, detection=detection, gap_km=found["width_km"])
