"""Land cover in IGBP classes: MCD12Q1 in HDF4, or a GeoTIFF on any grid."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from fireledger import facts
from fireledger.errors import InputError
from fireledger.georeference import MAP_BLOCK
from fireledger.loader import dates
from fireledger.loader.contents import Contents, Map
from fireledger.loader.hdf import Hdf
from fireledger.loader.raster import GeoTiff, Layer, refuse_pixels
from fireledger.options import Options

HDF_LAYERS = ("LC_Type1", "Land_Cover_Type_1")  # Collections 6 and 5
NAMED = re.compile(r"land.?cover|igbp|M[CO]D12|(?<![a-z])lc(?![a-z])", re.I)
_OTHER_LEGEND = re.compile(r"Type_?[345]|LC_Prop|_(QC|LW)\b|Assessment", re.I)
LAST_CLASS = len(facts.table("igbp")) - 1
_UNCLASSIFIED, _FILL = 254, 255


def read_hdf(hdf: Hdf, options: Options) -> Contents:
    name = next(name for name in HDF_LAYERS if name in hdf.shapes)
    first, place = hdf.first_day(), hdf.georeference(name)
    year = options.year or (first.year if first else None)
    maps = _maps(lambda: Layer.of(hdf.read(name), place), year)
    return Contents("land-cover", hdf.product("MCD12Q1"), maps, f"{year} {place.grid_origin()}", notes=_notes(year))


def read_geotiff(tiff: GeoTiff, options: Options) -> Contents:
    if other := _OTHER_LEGEND.search(f"{tiff.band_names[0]} {tiff.name}"):
        raise InputError(f"the layer {other[0]!r} does not hold IGBP classes. Load LC_Type1")
    stated = tiff.tags.get("RANGEBEGINNINGDATE")
    year = options.year or (int(stated[:4]) if stated else dates.year_in_name(tiff.name))
    return Contents("land-cover", "IGBP GeoTIFF", _maps(tiff.layer, year), str(year), notes=_notes(year))


def _notes(year: int | None) -> list[str]:
    return [] if year else ["It gives no year, so it is used only where no dated map has data. --year dates it."]


def _maps(open_layer: Callable[[], Layer], year: int | None) -> Iterator[Map]:
    layer = open_layer()
    yield Map(layer.georeference, year, _FILL, _strips(layer))


def _strips(layer: Layer) -> Iterator[tuple[int, np.ndarray]]:
    for column, row, pixels in layer.windows(MAP_BLOCK, layer.georeference.width):
        missing = layer.is_missing(pixels) | (pixels == _UNCLASSIFIED) | (pixels == _FILL)
        bad = ~missing & ((pixels < 0) | (pixels > LAST_CLASS) | (pixels != np.round(pixels)))
        refuse_pixels(bad, pixels, column, row, f"is not an IGBP class (0 to {LAST_CLASS})")
        yield row, np.where(missing, np.uint8(_FILL), pixels).astype(np.uint8)
