"""Decide which satellites were working, and are loaded, in each box of 1° on each day.

This is judged from the detections themselves, so it does not matter how they were split into files
or in what order those were loaded. A satellite counts wherever it detected something in the
surrounding weeks and degrees, unless those are only a few stray rows.

It does not count in a space-time window (a `Block`) in which it detected nothing while the others
saw many fires, or one large fire on several days. Such a window marks an outage, the start or end
of a mission, or the edge of what was loaded.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import ceil

import numpy as np

from fireledger.reference import facts, satellites
from fireledger.reference.facts import parameter
from fireledger.support.arrays import distinct, groups, records, run_starts
from fireledger.support.dates import ONE_DAY

# A satellite's detections in a square of 0.1° on a day. Squares count from 180°W and 90°S.
ACTIVITY = np.dtype(
    [("column", "i2"), ("row", "i2"), ("day", "M8[D]"), ("platform", "i2"), ("detections", "i4")]
)
SQUARES_PER_DEGREE = 10
# The satellites that count in a box, from one day to another. `satellites` has a bit for each id.
SPELL = np.dtype(
    [
        ("west", "i2"),
        ("south", "i2"),
        ("first_day", "M8[D]"),
        ("last_day", "M8[D]"),
        ("satellites", "i2"),
    ]
)
MODIS_BITS = 1 << satellites.TERRA | 1 << satellites.AQUA
_DAYS_A_YEAR = 365
_TWIN = {satellites.TERRA: satellites.AQUA, satellites.AQUA: satellites.TERRA}

Block = tuple[int, ...]  # a window's size along each axis; always odd


@dataclass(frozen=True)
class Working:
    """`bits` has shape (longitudes, latitudes, days), and a bit for each satellite's id."""

    west: int
    south: int
    first_day: np.datetime64
    bits: np.ndarray

    def at(self, lon: np.ndarray, lat: np.ndarray, day: np.ndarray) -> np.ndarray:
        """Return the working satellites' bits at each place and day; 0 outside the judged range."""
        index = self.index(np.floor(lon).astype(int), np.floor(lat).astype(int), day)
        inside = self.holds(index)
        bits = np.zeros(len(lon), np.int16)
        bits[inside] = self.bits[tuple(index[:, inside])]
        return bits

    def index(self, west: np.ndarray, south: np.ndarray, day: np.ndarray) -> np.ndarray:
        """Return indices into `bits`, in shape (3, records). They may be out of range."""
        day_index = (day - self.first_day).astype(int)
        return np.array([(west - self.west) % 360, south - self.south, day_index])

    def holds(self, index: np.ndarray) -> np.ndarray:
        """Whether each column of an `index` lies inside `bits`."""
        inside = (index >= 0) & (index < np.array(self.bits.shape)[:, None])
        return np.logical_and.reduce(inside)

    def spells(self, lon: np.ndarray, lat: np.ndarray, days: np.ndarray) -> np.ndarray:
        """SPELL records for the boxes that hold these points, over consecutive days."""
        west, south = np.unique(np.floor([lon, lat]), axis=1)
        box = np.repeat(np.arange(len(west)), len(days))
        day = np.tile(days, len(west))
        bits = self.at(west[box], south[box], day)
        starts = run_starts(box, bits)
        spells = records(
            SPELL,
            west=west[box[starts]],
            south=south[box[starts]],
            first_day=day[starts],
            last_day=np.maximum.reduceat(day, starts),
            satellites=bits[starts],
        )
        return spells.compress(spells["satellites"] != 0)


def sample_of(platform: np.ndarray) -> np.ndarray:
    """Return the bits of each detection's sample: its own VIIRS, or both MODIS together."""
    return np.where(satellites.is_viirs(platform), 1 << platform, MODIS_BITS)


@dataclass(frozen=True)
class _Fires:
    """The fires that all satellites found in each box and day, as far as one sensor could see."""

    points: np.ndarray  # the weighted count of squares with fire, as an integer
    points_per_square: int
    has_large_fire: np.ndarray

    def reach(self, squares: float, block: Block) -> np.ndarray:
        """Whether the window around each box and day has at least this many squares with fire."""
        return enough_within(self.points, block, ceil((squares - 0.5) * self.points_per_square))

    @cached_property
    def are_few(self) -> np.ndarray:
        """Where fires are so few that one MODIS could have missed them all by chance."""
        return ~self.reach(parameter("satellite_few_fires"), _reach())

    @cached_property
    def are_many_in_the_year(self) -> np.ndarray:
        """Where the surrounding year has so many fires that a working satellite sees plenty."""
        return self.reach(parameter("satellite_stray_among_fires"), _year_around())

    @cached_property
    def busy_blocks(self) -> list[tuple[Block, np.ndarray]]:
        """For each size of window, mark the centres of the windows that are full of fires.

        A satellite that reports no fire in such a window must have been off, or not loaded.
        """
        busy = []
        for row in facts.table("satellite_blocks"):
            block: Block = int(row["degrees"]), int(row["degrees"]), int(row["days"])
            is_busy = self.reach(int(row["fires"]), block) | self._has_lasting_fire(block)
            if is_busy.any():  # skipping quiet sizes saves two filters each
                busy.append((block, is_busy))
        return busy

    def _has_lasting_fire(self, block: Block) -> np.ndarray:
        *boxes, days = block
        on_that_day = any_within(self.has_large_fire, (*boxes, 1))
        return enough_within(on_that_day, (1, 1, days), int(parameter("satellite_large_fire_days")))


def judge(activity: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> Working:
    """Decide which satellites were working around some points, from nearby ACTIVITY records."""
    if not len(activity):
        return Working(0, 0, np.datetime64(0, "D"), np.zeros((0, 0, 0), np.int16))
    west = activity["column"].astype(int) // SQUARES_PER_DEGREE - 180
    south = activity["row"].astype(int) // SQUARES_PER_DEGREE - 90
    working = _empty_around(lon, lat, west, south, activity["day"])
    shape = working.bits.shape
    days = working.first_day + np.arange(shape[2]) * ONE_DAY
    in_service = {
        satellite: satellites.in_service(
            satellite, days, seen_on=activity["day"][activity["platform"] == satellite]
        )
        for satellite in satellites.MODIS_SATELLITES
    }

    index = working.index(west, south, activity["day"])
    inside = working.holds(index)
    activity = activity.compress(inside)
    box_day = np.ravel_multi_index(tuple(index[:, inside]), shape)

    own_rows = _rows_of_each(activity, in_service, days)
    squares = {each: _squares(activity[own], box_day[own], shape) for each, own in own_rows.items()}
    in_reach = {each: any_within(count > 0, _reach()) for each, count in squares.items()}
    all_fires, modis_fires = _count_fires(activity, box_day, shape)

    for satellite, own_squares in squares.items():
        is_modis = satellite in satellites.MODIS_SATELLITES
        fires = modis_fires if is_modis else all_fires
        seen = own_squares > 0
        counts = in_reach[satellite].copy()
        if (all_fires.points > own_squares).any():  # otherwise it missed nothing
            is_stray = _has_only_strays(own_squares, fires)
            counts &= ~is_stray
            seen &= ~is_stray
        if is_modis:
            # NASA's files hold both MODIS satellites. Where fires are very few, a detection by
            # either is taken to show that both were working.
            only_twin = in_reach[_TWIN[satellite]] & ~counts
            if only_twin.any():
                counts |= only_twin & fires.are_few
            counts &= in_service[satellite]
        if (all_fires.points * ~seen).any():
            counts &= ~_in_empty_blocks(own_squares > 0, fires)
        working.bits[...] |= (counts | seen) * np.int16(1 << satellite)
    return working


def _has_only_strays(own_squares: np.ndarray, fires: _Fires) -> np.ndarray:
    """Where a satellite has only a few fires in the surrounding year, while others have many."""
    has_enough = enough_within(own_squares, _year_around(), int(parameter("satellite_few_fires")))
    return ~has_enough & fires.are_many_in_the_year


def _year_around() -> Block:
    boxes_east, boxes_north, _ = _reach()
    return boxes_east, boxes_north, _DAYS_A_YEAR


def _in_empty_blocks(seen: np.ndarray, fires: _Fires) -> np.ndarray:
    """Mark the boxes and days of every fire-filled window in which a satellite saw nothing."""
    in_any = np.zeros(seen.shape, bool)
    for block, is_busy in fires.busy_blocks:
        is_missed = is_busy & ~any_within(seen, block)
        in_any |= any_within(is_missed, block)
    return in_any


def _reach() -> Block:
    """Return the window in which a detection shows a satellite working: boxes, boxes and days."""
    boxes = 2 * int(parameter("satellite_reach_degrees")) + 1
    return boxes, boxes, 2 * int(parameter("satellite_reach_days")) + 1


def _empty_around(
    lon: np.ndarray, lat: np.ndarray, west: np.ndarray, south: np.ndarray, day: np.ndarray
) -> Working:
    """Return an empty `Working` that covers the boxes and days that can affect some points.

    `west`, `south` and `day` are the boxes and days of all activity.
    """
    margin_days = int(parameter("satellite_reach_days"))
    middle = int(lon[0])
    first_west, columns = _boxes_around(_near(np.floor(lon), middle), _near(west, middle))
    first_south, rows = _boxes_around(np.floor(lat), south)
    shape = min(columns, 360), rows, int(np.ptp(day.view(np.int64))) + 2 * margin_days + 1
    first_day = day.min() - margin_days * ONE_DAY
    return Working(first_west, first_south, first_day, np.zeros(shape, np.int16))


def _near(lon: np.ndarray, middle: int) -> np.ndarray:
    """Shift longitudes by whole turns to lie near `middle`, so that they do not jump at 180°."""
    return middle + (lon - middle + 180) % 360 - 180


def _boxes_around(asked: np.ndarray, active: np.ndarray) -> tuple[int, int]:
    """Return the first box along an axis, and the number of boxes.

    A window whose centre is within reach extends one more reach, so up to two are covered.
    """
    reach = parameter("satellite_reach_degrees")
    first = np.clip(active.min(), asked.min() - 2 * reach, asked.min() - reach)
    last = np.clip(active.max(), asked.max() + reach, asked.max() + 2 * reach)
    return int(first), int(last - first) + 1


def _squares(activity: np.ndarray, box_day: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Count the squares with fire in each box and day. `box_day` is each record's flat index."""
    side = SQUARES_PER_DEGREE
    key = box_day * side**2 + activity["column"] % side * side + activity["row"] % side
    squares = np.zeros(shape, np.uint16)
    boxes, count = np.unique(distinct(key) // side**2, return_counts=True)
    squares.flat[boxes] = count
    return squares


def _count_fires(
    activity: np.ndarray, box_day: np.ndarray, shape: tuple[int, ...]
) -> tuple[_Fires, _Fires]:
    """Return the fires against which a VIIRS is judged, and those for MODIS, which sees fewer."""
    weight = Fraction(parameter("satellite_viirs_only_weight")).limit_denominator(100)
    is_viirs = satellites.is_viirs(activity["platform"])
    by_any = _squares(activity, box_day, shape)
    by_modis = _squares(activity[~is_viirs], box_day[~is_viirs], shape)
    points = by_modis * weight.denominator + (by_any - by_modis) * weight.numerator

    detections = activity["detections"]
    as_modis = detections * np.where(is_viirs, float(weight), 1)
    large_for_viirs = _has_large_fire(activity["platform"], detections, box_day, shape)
    large_for_modis = _has_large_fire(activity["platform"], as_modis, box_day, shape)
    return _Fires(by_any, 1, large_for_viirs), _Fires(points, weight.denominator, large_for_modis)


def _has_large_fire(
    platform: np.ndarray, detections: np.ndarray, box_day: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """Whether any one satellite has many detections in each box and day."""
    is_large = np.zeros(shape, bool)
    for _, own in groups(platform):
        boxes, box_of_row = np.unique(box_day[own], return_inverse=True)
        in_box = np.bincount(box_of_row, detections[own])
        is_large.flat[boxes[in_box >= parameter("satellite_large_fire_detections")]] = True
    return is_large


def _rows_of_each(
    activity: np.ndarray, in_service: dict[int, np.ndarray], days: np.ndarray
) -> dict[int, np.ndarray]:
    """For each satellite, return a mask of the records that may be its own."""
    platform = activity["platform"]
    is_viirs = satellites.is_viirs(platform)
    own_rows = {each: platform == each for each in np.unique(platform[is_viirs]).tolist()}
    if not is_viirs.all():
        is_unnamed = np.isin(platform, [satellites.UNKNOWN, satellites.MODIS])
        day_index = (activity["day"] - days[0]).astype(int)
        for satellite, was_up in in_service.items():
            own_rows[satellite] = (platform == satellite) | (is_unnamed & was_up[day_index])
    return own_rows


# Moving-window filters, which take everything beyond an array's edges to be zero. scipy's filters
# give the same results, but take ten times as long on masks.


def any_within(mask: np.ndarray, block: Block) -> np.ndarray:
    """Whether the window around each element contains a true value."""
    if not mask.any():
        return mask.copy()
    for axis, size in enumerate(block):
        mask = _along(mask, axis, size, np.logical_or)
    return mask


def enough_within(counts: np.ndarray, block: Block, enough: int) -> np.ndarray:
    """Whether the counts in the window around each element add up to `enough` or more.

    Sums are capped at `enough`, so that they fit in small integers, which add much faster.
    """
    small_integer = np.min_scalar_type(enough * max(block))
    sums = counts.astype(np.promote_types(counts.dtype, small_integer), copy=False)
    limits = np.array([0, enough], sums.dtype)  # Python's own integers make `clip` slow
    for axis, size in enumerate(block):
        sums = _along(sums.clip(*limits), axis, size, np.add)
    return sums >= enough


def _along(values: np.ndarray, axis: int, size: int, combine: np.ufunc) -> np.ndarray:
    """Combine the values in a moving window along one axis, by doubling.

    A window of 13 is made of runs of 1, 4 and 8, and each run is made of two of half its length.
    """
    if size == 1:
        return values
    values = values.swapaxes(0, axis)
    count = len(values)
    runs = np.zeros_like(values, shape=(count + size - 1, *values.shape[1:]))
    runs[size // 2 : size // 2 + count] = values
    window = runs[:count]
    window_length = 1
    run_length = 1
    while window_length < size:
        runs = combine(runs[:-run_length], runs[run_length:])
        run_length *= 2
        if size & run_length:
            window = combine(window, runs[window_length : window_length + count])
            window_length += run_length
    return window.swapaxes(0, axis)
