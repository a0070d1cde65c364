"""A band of days of the year, brought to our cells: what burned when, and what was observed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fireledger.errors import InputError
from fireledger.geo import grid
from fireledger.loader.contents import BURN_ROW, BurnMap
from fireledger.loader.formats.raster import RasterBand, refuse_pixels
from fireledger.loader.gridding import regrid
from fireledger.loader.readers.burned_area import burn_periods
from fireledger.loader.readers.burned_area.burn_periods import LAST_DAY_OF_YEAR, Period
from fireledger.support.arrays import between, records

# A pixel holds the day of the year on which it burned, 0 if it did not, or one of these.
UNMAPPED = -1
_WATER = -2


@dataclass(frozen=True)
class BurnBand:
    """Burn dates in one period, perhaps with First Day, Last Day, or the share that burned."""

    days: RasterBand
    period: Period
    first_seen: RasterBand | None = None
    last_seen: RasterBand | None = None
    fraction: RasterBand | None = None


def on_tiles(band: BurnBand) -> Iterator[BurnMap]:
    """A map for each tile that the band observed, and for each calendar year of its period."""
    if burn_periods.is_too_long(band.period):
        raise InputError(
            f"it covers {band.period}, so a day of the year does not say in which year a pixel "
            "burned. Export a band or a file for each year or month"
        )
    observed, unseen, burns = _on_our_grid(band)
    spans = band.period.covered(burns["day"])
    tile_of_burn = grid.tile_of(burns["cell"])
    burned_tiles = np.unique(tile_of_burn).tolist()
    for tile in sorted({*observed, *burned_tiles}):
        own = burns[tile_of_burn == tile]
        for first, last in spans:
            in_span = own[between(own["day"], first, last)]
            yield BurnMap(tile, first, last, observed[tile], in_span, unseen.get(tile))


def _on_our_grid(band: BurnBand) -> tuple[regrid.TileMasks, regrid.TileBytes, np.ndarray]:
    """The cells that the band observed, their unseen days, and its burns (of BURN_ROW)."""
    observed = regrid.TileMasks()
    unseen = regrid.TileBytes()
    pieces_by_window = []
    date_of_day = band.period.dates()
    size = regrid.window_size(band.days.georeference)
    for column, row, pixels in band.days.windows(size, size):
        height, width = pixels.shape
        georeference = band.days.georeference.window(column, row, width, height)
        days = _decoded(pixels, band.days, date_of_day)
        _refuse_other_values(days, band.period, column, row)
        days = days.astype(np.int16, copy=False)
        observed.add(days != UNMAPPED, georeference)
        window = slice(row, row + height), slice(column, column + width)
        if band.fraction and days.max() > 0:
            share = _burned_share(band.fraction, days, *window)
            pieces_by_window.append(regrid.pieces(days * (share > 0), georeference, share))
        else:
            pieces_by_window.append(regrid.pieces(days, georeference))
        if _says_when_it_looked(band):
            unseen.add(_unseen_days(band, *window) * (days == 0), georeference)

    pieces = np.concatenate(pieces_by_window)
    burns = records(
        BURN_ROW,
        cell=pieces["cell"],
        day=date_of_day[pieces["value"]],
        parts=pieces["parts"],
        weight=pieces["weight"],
    )
    return observed, unseen, burns


def _burned_share(
    fraction: RasterBand, days: np.ndarray, rows: slice, columns: slice
) -> np.ndarray:
    """A dated pixel whose fraction is missing or a flag counts whole, as in any other product."""
    share = fraction.in_units().read(rows, columns).round(6)
    cause = "is no burned fraction from 0 to 1. Set its scale, as with gdal_edit.py -scale"
    refuse_pixels((share > 1) & (days > 0), share, columns.start, rows.start, cause)
    return np.where(share >= 0, share, 1)


def _says_when_it_looked(band: BurnBand) -> bool:
    """Whether First Day and Last Day give the observed days. In a composite they do not."""
    is_month = band.period.key() == Period.of_month(band.period.first).key()
    return is_month and bool(band.first_seen or band.last_seen)


def _unseen_days(band: BurnBand, rows: slice, columns: slice) -> np.ndarray:
    """Bytes of shape (2, rows, columns): the month's days before First Day, and after Last Day."""
    day_count = band.period.day_count
    from_start = band.period.days_from_start()
    to_end = day_count - 1 - from_start
    unseen = np.zeros((2, rows.stop - rows.start, columns.stop - columns.start), np.uint8)
    for end, (layer, gap) in enumerate([(band.first_seen, from_start), (band.last_seen, to_end)]):
        if layer is None:
            continue
        gap_by_day = np.nan_to_num(gap).clip(0, day_count).astype(np.uint8)
        pixels = layer.read(rows, columns)
        is_day = (pixels > 0) & (pixels <= LAST_DAY_OF_YEAR) & ~layer.is_missing(pixels)
        unseen[end] = gap_by_day[np.where(is_day, pixels, 0).astype(np.int16, copy=False)]
    return unseen


def _decoded(pixels: np.ndarray, band: RasterBand, date_of_day: np.ndarray) -> np.ndarray:
    """The pixels as the product has them, with the file's own no-data value as unmapped."""
    missing = band.is_missing(pixels)
    pixels = _signed(pixels, date_of_day)
    if missing.any():
        return np.where(missing, np.int16(UNMAPPED), pixels)
    return pixels


def _signed(pixels: np.ndarray, date_of_day: np.ndarray) -> np.ndarray:
    """Undo a cast to an unsigned type, which turns -1 and -2 into its two largest values."""
    bits = 8 * pixels.dtype.itemsize
    if pixels.dtype.kind != "u" or bits > 16:
        return pixels
    if bits == 8 and not np.isnat(date_of_day[254:256]).all():
        return pixels  # 254 and 255 may be days
    wrap = 2**bits
    return np.where(pixels >= wrap + _WATER, pixels.astype(np.int32) - wrap, pixels)


def _refuse_other_values(days: np.ndarray, period: Period, column: int, row: int) -> None:
    allowed = [_WATER, UNMAPPED, *np.flatnonzero(~np.isnat(period.dates()))]
    # Then only the burned pixels need checking.
    is_usual = days.dtype.kind != "f" and days.min() >= _WATER
    if np.isin(days[days > 0 if is_usual else days != 0], allowed).all():
        return
    advice = "Is it a burn-date raster (--as), and of that --year?"
    if period.is_observed:
        longer = "month" if period.day_count == 1 else "year"
        advice = (
            f"If it holds days of the whole {longer}, give --period {longer}; "
            "if it holds no dates, make it a mask of 0 and 1 and give --date"
        )
    cause = f"is not a day of {period}, 0 (unburned), -1 (unmapped) or -2 (water). {advice}"
    refuse_pixels(~np.isin(days, [0, *allowed]), days, column, row, cause)
