"""Guess what a file is, if it has no known product's signature and no option says.

These are the guesses of release 0.2.0, kept so that the files which it read still load. Do not add
to them: a list of words is never finished. A product that they misread needs a row in
`data/products.toml`. A file whose kind they decide is marked as guessed.
"""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fireledger.errors import InputError, OtherLayerError
from fireledger.geo.georeference import MAP_BLOCK
from fireledger.loader import raster_products
from fireledger.loader.formats import dates
from fireledger.loader.formats.columns import Rows
from fireledger.loader.formats.netcdf_stack import NetcdfStack, raster_names
from fireledger.loader.formats.raster import RasterBand, Stack
from fireledger.loader.raster_products import Grid, found
from fireledger.reference import facts
from fireledger.settings.options import LoadOptions
from fireledger.support import text

if TYPE_CHECKING:
    from netCDF4 import Dataset

# Columns

_LATITUDE = ("latitude", "lat", "latitudedeg", "latitudedegrees", "latdd", "y")
_LONGITUDE = ("longitude", "lon", "long", "lng", "longitudedeg", "longitudedegrees", "londd", "x")
# The names that a term's column may have, as `text.key` spells them, the most trusted first.
# Any other term is found under its own name.
USUAL_NAMES: dict[str, dict[str, tuple[str, ...]]] = {
    "detections": {
        "latitude": _LATITUDE,
        "longitude": _LONGITUDE,
        "date": (
            *("acqdate", "yyyymmdd", "date", "acqdatetime", "datetime", "timestamp", "dateutc"),
            *("day", "time"),
        ),
        "time": ("acqtime", "hhmm", "time", "timeutc"),
        "hour": ("hour", "hh"),
        "minute": ("minute", "mm"),
        "satellite": ("satellite", "sat"),
        "instrument": ("instrument", "sensor"),
        "confidence": ("confidence", "conf"),
        "power": ("frp", "power", "powermw", "frpmw"),
        "scan": ("scan", "scankm"),
        "track": ("track", "trackkm"),
        "type": (),  # see `has_nasas_types`
    },
    "burned-area": {
        "date": (
            *("ignitiondate", "firestart", "firestartdate"),
            *("initialdate", "initialdat", "startdate", "sdate", "start", "datestart", "begindate"),
            *("afsdate", "discoverydatetime", "discoveryd", "firstday", "repdate"),
            *("date", "datetime", "perimeterdatetime", "perimeterdate", "perimeterd"),
            *("datum", "fecha", "data", "дата"),
        ),
        "end": (
            *("finaldate", "fdate", "enddate", "edate", "end", "dateend", "lastday"),
            *("contdate", "outdate", "afedate", "fpoutdate", "lastdate"),
        ),
        "name": ("firename", "incidname", "incidentname", "name", "fireid", "eventid", "id"),
        "fire": (),
    },
    "regions": {
        "name": (
            *("name", "zone", "nameen", "name2", "name1", "admin", "shapename"),
            *("region", "province", "country", "title"),
        )
    },
    "species": {
        "latitude": _LATITUDE,
        "longitude": _LONGITUDE,
        "species": ("treespecies", "dominantspecies", "species"),
    },
    "factors": {
        "vegetation": ("vegetation", "cover", "biome", "landcover"),
        "factor": (
            *("gperkg", "gkg", "efgkg", "efgperkg", "factorgkg", "factor", "ef"),
            *("emissionfactor", "value"),
        ),
        "set": ("set", "dataset"),
        "unit": ("unit", "units"),
    },
}


def has_nasas_types(rows: Rows) -> bool:
    """Whether a column `type` has NASA's codes. Other sources number their fire types from 1."""
    types = pd.Series(rows.columns.get("type", ()), dtype=str).str.strip()
    is_number = types.str.fullmatch(r"\d+([.,]0+)?")
    is_vegetation_fire = types.str.fullmatch(r"0([.,]0+)?")
    return bool(is_vegetation_fire.sum() >= is_number.sum() / 2)


# Tables of places and dates: are they detections?

_OF_FIRE_PRODUCTS = re.compile(
    r"acqdate(time)?|frp(mw)?|powermw|(bright)?(t21|t31|ti4|ti5)|fireval|.*firemask"
)
# What a table holds, by its columns as `text.key` spells them.
_SUBJECTS = {
    "samples of another product": r"(mod|myd|mcd|vnp|vj1|vj2)\d\d.*|modistile|systemindex"
    r"|.*(ndvi|reflectance|albedo).*|evi|lai|lst.*|surrefl.*|burndate|frpfire",
    "earthquakes": r"mag|magnitude|magtype|depthkm",
    "lightning": r".*(peakcurrent|polarity|multiplicity|stroke|flash).*",
    "weather": r".*(temperature|humidity|precip|rainfall|windspeed|winddir|pressure|dewpoint).*"
    r"|temp[cfk]?|tmax|tmin|tavg|prcp|rh|wind|fwi|ffmc|dmc",
    "air quality": r"(pm25|pm10|no2|so2|o3|aqi|aod).*|parameter(name)?|pollutant",
    "a station's records": r"station.*",
    "a track": r"speed.*|heading|course|bearing|[hvp]dop|ele|track(id|fid|seg.*)|mmsi|device.*"
    r"|(individual|tag)(localidentifier|id)|animal.*|vehicle.*",
    "records of species": r".*(species|scientificname|commonname|taxon).*|gbifid|occurrenceid",
    "fires with their size, not the pixels that a satellite saw": r".*(acres|hectares).*"
    r"|(fire|burn(ed|t)?|final|total)?(area|size)(burn(ed|t))?(ha|km2|m2|class)?",
}
# Numeric columns that label or date a row, or that detections have. They are no sign of another
# subject.
_PLAIN_NUMBERS = re.compile(
    r"|.*(id|code|index|date|time|utc)|unnamed\d*|field\d+|id.*|no|nr|n|num|number|row|col(umn)?"
    r"|(lat|lon|lng).*|[xyz]|[hv]|tile|year|month|week|day.*|doy|yday|julian.*|hour|minute"
    r"|yyyymmdd|hhmm|hh|mm|timestamp|conf(idence)?|type|version|sat(ellite)?|sensor|instrument"
    r"|(scan|track)(km)?|line|sample|mask|pixarea|bright.*|power|(is)?fire|name|description"
    r"|tessellate|extrude|visibility|draworder"  # GDAL adds these to KML
)
_NAME_OF_FIRES = re.compile(
    r"fire|hot.?spot|firms|detection|thermal|(mod|myd|mcd|vnp|vj1|vj2)14|incend|focos|пожар|термот"
)
_NAME_OF_OTHERS = re.compile(
    r"lightning|quake|weather|air.?quality|occurrence|sighting|ndvi"
    r"|(?<![a-z])(gps|track|station|strike|bird|sample|site|plot)s?(?![a-z])"
)
_NAME_OF_FIRE_MATTERS = re.compile(
    r"fire[-_ ]?(station|hydrant|tower|lookout|department|brigade|danger|risk|weather)"
)
# Tables for machine learning mix fires with places that did not burn.
_LABELS = ("label", "class", "classes", "target")
_NO_FIRE = re.compile(r"0(\.0)?|false|no|(no|not|non)[-_ ]?fire", re.I)
FIRE_FLAGS = ("fire", "isfire", "firedetected", "fireoccurred", "firemask", "fireval")
_KIND_OF_ROW = ("type", "event", "eventtype")
_OTHER_EVENTS = re.compile(r"quake|lightning|flood|storm|tornado|hail|landslide|^(cg|ic)$", re.I)


def why_not_detections(rows: Rows, file_name: str) -> str | None:
    """Return the evidence, in the columns or the name, that these are not detections, or None."""
    if any(map(_OF_FIRE_PRODUCTS.fullmatch, rows.columns)):
        return None
    name = file_name.lower()
    reason = _other_subject(rows) or _other_event(rows) or _mixed_labels(rows)
    if matter := _NAME_OF_FIRE_MATTERS.search(name):
        reason = reason or f"its name says {matter[0]!r}, which is no fire"
    if not _NAME_OF_FIRES.search(name):
        reason = reason or _other_name(name) or _measurement(rows)
    return reason


def _other_subject(rows: Rows) -> str | None:
    for subject, pattern in _SUBJECTS.items():
        for key in sorted(rows.columns):
            if re.fullmatch(pattern, key):
                return f"by its column {key}, it holds {subject}"
    return None


def _other_event(rows: Rows) -> str | None:
    for key in filter(rows.find, _KIND_OF_ROW):
        for value in pd.unique(rows.columns[key]):
            if _OTHER_EVENTS.search(value) and "fire" not in value.lower():
                return f"its column {key} has {value[:60]!r}, which is no fire"
    return None


def _mixed_labels(rows: Rows) -> str | None:
    for key in filter(rows.find, _LABELS):
        values = [value.strip() for value in pd.unique(rows.columns[key])]
        if len(values) <= 2 and any(map(_NO_FIRE.fullmatch, values)):
            return f"by its column {key}, only some rows are fire. Take out the others"
    return None


def _other_name(name: str) -> str | None:
    word = _NAME_OF_OTHERS.search(name)
    return f"its name says {word[0]!r}, and nothing in it speaks of fire" if word else None


def _measurement(rows: Rows) -> str | None:
    understood = {key for keys in rows.terms.values() for key in keys} | set(FIRE_FLAGS)
    for key in sorted(rows.columns):
        if _PLAIN_NUMBERS.fullmatch(key) or key in understood:
            continue
        values = pd.Series(pd.unique(rows.columns[key]), dtype=str).str.replace(",", ".")
        if pd.to_numeric(values, errors="coerce").notna().mean() >= 0.5:
            return f"its column {key} measures something, and nothing in it speaks of fire"
    return None


# Polygons with a date: are they perimeters?

_DATES_OF_IGNITION = ("ignitiondate", "firestart", "firestartdate")
# These three are matched against `text.words`.
_OF_FIRE = re.compile(
    r"fire|\bburn(ed|t|ing|s?\b|area|scar|id|sev|bnd|clas)|\bscars?\b|effis|mtbs|nbac|nfdb|mcd64"
    r"|vnp64|perimeter|brand(?!enburg)|incend|ardid|quemad|po[zż]h?ar|пожар|пожеж|(?<![а-я])гар[иь]"
)
# Polygons that relate to fire, but are not burned ground.
_OF_SOMETHING_ELSE = re.compile(
    r"district|zone|station|region|protect|risk|hazard|\b(fire|burn)?bans?\b|danger|weather|warning"
    r"|forecast|smoke|evacuat|restrict|closure|planned|proposed|study ?area|\b[ar]oi\b|buffer"
)
# After words for burned ground, a word such as district only says where it is.
_WHERE_IT_BURNED = re.compile(
    r"((?:fire perimeter|burn scar|burn(?:ed|t) area).*)(district|region)"
)


def are_of_fire(title: str, keys: Iterable[str]) -> bool:
    """Whether a plain date of polygons is that of a fire. Borders and parks have dates too."""
    if not set(keys).isdisjoint(_DATES_OF_IGNITION):
        return True
    title = _WHERE_IT_BURNED.sub(r"\1", text.words(title))
    if _OF_SOMETHING_ELSE.search(title):
        return False
    # A column with exactly this name is the length of a polygon's edge, not a fire perimeter.
    lengths = ("perimeter", "perimeterm", "perimeterkm", "shapeperimeter")
    telling = [key for key in keys if key not in lengths and not _OF_SOMETHING_ELSE.search(key)]
    return any(map(_OF_FIRE.search, [title, *telling]))


def name_columns(rows: Rows) -> list[str]:
    """The columns that may name polygons, if no usual one does: first by title, then by values."""
    titled = [key for key in rows.columns if "name" in key]
    return titled + [key for key, values in rows.columns.items() if _are_names(values)]


def _are_names(values: np.ndarray) -> bool:
    """Whether the values are distinct names. Codes have digits, or are short and in capitals."""
    names = pd.Series(values, dtype=str)
    is_word = names.str.fullmatch(r"[^\d\ufffd]{3,80}") & ~names.str.fullmatch("[A-Z_-]{1,6}")
    return len(names) > 1 and is_word.all() and names.nunique() > max(len(names) / 2, 1)


# Rasters: what do their names and values show? Each pattern is matched against `text.words`.

_RASTER_SUBJECTS = {
    "burned-area": r"burn|\bjd\b",
    "land-cover": r"land ?cover|igbp|(?<![a-z])lc(?![a-z])",
    "tree-cover": r"(tree|canopy).?cover",
}
_SOIL = r"(?<![a-z])(peat|soil|soc(?![a-z]))"
# Maps that are often made of burns or of land cover, or lie beside them, with values like theirs.
_OTHER_QUANTITY = (
    r"severit|\b(r?d?nbr|rbr|cbi|sbs|mtbs|ndvi|evi|lai|dem|dtm|dsm|slope|aspect|yob|age)\d*\b"
    r"|elevation|altitude|srtm|height|\b(counts?|freq\w*|times|since|interval|recurrence)\b"
    r"|year ?of|last ?burn|loss ?year|probabilit|confidence|fraction|percent|\b(pct|km2)\b"
    r"|area (ha|m2)\b"
)
# Other events whose day of the year is mapped. They are ignored next to a word for burns.
_OTHER_EVENT = (
    r"snow|melt|thaw|frost|freez|green ?(up|down)|phenolog|\b[se]os\b|sowing|planting|harvest"
    r"|flood|deforest|alert|logging"
)
_DERIVED = r"\b(reclass\w*|remap\w*|changes?|transitions?)\b"
# These qualify a layer's name, as in Burn_Date_Uncertainty.
_ABOUT_A_LAYER = r"uncertainty|assessment|secondary|type ?\d percent"
# These replace a layer's name. Next to that name they mean something else, as QC may be Quebec.
_OTHER_LAYER = (
    r"first ?day|last ?day|\b(qa|qc|lw)\b|quality|(lc|land ?cover) ?(type ?[345](?!\d)|prop ?\d)"
    r"|confidence ?level|observed ?flag|max ?frp"
)
_NASA_PRODUCT = r"\b(m[oyc]d|vnp|vj\d)\d\d"
_SENSORS = {"VIIRS": r"vnp\d\d|viirs", "MODIS": r"m[oyc]d\d\d|modis"}
# These two are matched against a name as it is spelled.
_NOT_TREE_COVER = re.compile(
    r"(?i:non.?tree|non.?vegetated|cover.?(sd|loss|gain|change))|(Quality|Cloud)(?![a-z])"
)
# AppEEARS: product, version, layer, date and area, as in MOD13Q1.061__250m_NDVI_doy2019001_aid0001
_ORDERED_LAYER = re.compile(r"^\w+[._]\d{3}_+(.+?)_(doy)?\d{7}[\dT]*_aid\d{4}")

MOST_PER_CENT = 100
_LAST_CLASS = 17
_BYTE_FILLS = (253, 254, 255)
_MOD44B_WATER = 200
_REFLECTANCE_BANDS = 4


def kind_of_raster(stack: Stack, labels: list[str], options: LoadOptions, give_as: str) -> str:
    """Guess a raster's kind from its bands' labels, then from its name, then from its values."""
    names = [" ".join([*labels, stack.tags.get("SHORTNAME", "")])]
    if len(stack.band_names) != _REFLECTANCE_BANDS:  # a scene may be named after its burn
        names.append(stack.name)
    if labelled := _kind_of_layer(labels):
        return labelled
    named = _subject_of(names)
    if named != "tree-cover":  # whose reader knows its other layers
        _refuse_something_else(stack, labels, named, give_as)
    if named:
        return named

    all_names = " ".join([*stack.band_names, stack.name])
    if event := found(_OTHER_EVENT, all_names):
        raise InputError(f"its name or label says {event!r}, and nothing of burns. {give_as}")
    hints_at_fuel = "tree-cover" in _subjects(all_names) or found(_SOIL, all_names)
    if not hints_at_fuel and (shown := _kind_of_values(stack, options)):
        return shown
    raise InputError(
        f"what this raster holds cannot be told from it. {give_as}. A burn mask needs --date"
    )


def layer(name: str) -> Grid | None:
    """Return the burn-date or land-cover layer that a name suggests, unless it is a derived map."""
    return None if other_layer(name) or found(_OTHER_QUANTITY, name) else _named_layer(name)


def labelled_layers(labels: list[str], file_name: str) -> list[Grid | None]:
    """What each band or variable is by its own label: a signature, or else a guess."""
    signed = raster_products.of_labels(labels, [file_name])
    return [row or layer(label) for row, label in zip(signed, labels, strict=True)]


def _named_layer(name: str) -> Grid | None:
    return next((row for row in raster_products.layers_in(name) if row.kind != "tree-cover"), None)


def _kind_of_layer(labels: list[str]) -> str | None:
    kinds = {row.kind for row in map(layer, labels) if row}
    return kinds.pop() if len(kinds) == 1 else None


def _subjects(name: str) -> set[str]:
    of_products = {row.kind for row in raster_products.named_in(name) if row.layer}
    return of_products | {
        each for each, subject in _RASTER_SUBJECTS.items() if found(subject, name)
    }


def _subject_of(names: list[str]) -> str | None:
    """Return the kind suggested by the first name that suggests exactly one."""
    for name in names:
        kinds = _subjects(name)
        if len(kinds) == 1:
            return kinds.pop()
        if kinds and "tree-cover" not in kinds and (labelled := _kind_of_layer([name])):
            return labelled
    return None


def _refuse_something_else(
    stack: Stack, labels: list[str], named: str | None, give_as: str
) -> None:
    names = [*labels, stack.name]
    if found("fire ?mask", *names) and "burned-area" not in _subjects(stack.name):
        raise InputError(
            "it seems to be a mask of active fires, which is not read from GeoTIFF. Load the HDF4 "
            "tiles or a FIRMS table; or for a mask of burned area give --as burned-area and --date"
        )
    if len(labels) == 1 or all(map(other_layer, labels)):
        refuse_other_layer(stack, labels[0])
    is_product = named and raster_products.product(stack, " ".join(labels), named)
    if not is_product and (quantity := found(_OTHER_QUANTITY, *names)):  # else the values decide
        raise InputError(
            f"its name or label says {quantity!r}, so it is not taken for burn dates or land "
            f"cover. {give_as}"
        )
    is_ours = _named_layer(stack.name) or (is_product and named == "burned-area")
    for row in raster_products.named_in(*raster_products.names_of(stack, " ".join(labels))):
        row.raise_if_not_read()
        if row.legend == "own" and not is_ours:
            raise InputError(
                f"{row.title} has classes of its own, not IGBP's. Give --legend with a table of "
                "them, or --as land-cover if they were changed to IGBP's"
            )


def other_layer(name: str) -> str | None:
    """The words by which a name shows a layer that is neither burn dates nor land cover."""
    if about := found(_ABOUT_A_LAYER, name):
        return about
    return None if _named_layer(name) else found(_OTHER_LAYER, name) or _ordered_layer(name)


def _ordered_layer(name: str) -> str | None:
    ordered = _ORDERED_LAYER.match(name)
    return ordered[1] if ordered else None


def refuse_other_layer(stack: Stack, label: str, given_kind: str | None = None) -> None:
    """Raise OtherLayerError for a layer that we do not use. A band's label outranks the name.

    A user who gives the kind is overruled only by the name of a known product.
    """
    if raster_products.signature(stack, label):
        return
    names = [label] if _named_layer(label) else raster_products.names_of(stack, label)
    if product := raster_products.product(stack, label, given_kind):
        other = found(product.passed_over, *names) or _ordered_layer(names[-1])
        other = other or (None if _named_layer(label) else found(_OTHER_LAYER, label))
    else:
        other = other_layer(label) or other_layer(names[-1])
    is_product = product or found(_NASA_PRODUCT, label, stack.name)
    if other and (is_product or not given_kind):
        advice = "Load the burn dates, or LC_Type1 for land cover"
        if not is_product:
            advice += "; if it is one of them, give --as"
        raise OtherLayerError(f"it is the layer {other!r}, which is not used. {advice}")


def names_tree_cover(label: str) -> bool:
    """Whether a band's label mentions tree cover, and no other layer of the same products."""
    rows = raster_products.named_in(label)
    is_other = any(found(row.passed_over, label) and not row.uses(label) for row in rows)
    return "tree-cover" in _subjects(label) and not (is_other or _NOT_TREE_COVER.search(label))


def refuse_other_than_tree_cover(stack: Stack, label: str) -> None:
    """MOD44B's other layers are per cents too, so only a name tells them apart."""
    if names_tree_cover(label) or raster_products.signature(stack, label):
        return
    match = _NOT_TREE_COVER.search(f"{label} {stack.name}")
    other = match[0] if match else None
    if product := raster_products.product(stack, label, "tree-cover"):
        other = other or found(product.passed_over, label, stack.name)
    if other:
        raise OtherLayerError(f"the layer {other!r} is not tree cover. Load Percent_Tree_Cover")


def in_netcdf(dataset: "Dataset", name: str, options: LoadOptions, wanted: str) -> Stack | None:
    """The steps of the variable that holds a kind, and of those that go with it; or None."""
    if options.kind not in (None, wanted):
        return None
    variables = raster_names(dataset)
    rows = {
        each: row
        for each, row in zip(variables, labelled_layers(variables, name), strict=True)
        if row and row.kind == wanted and options.variable in (None, each)
    }
    if wanted == "land-cover" and not options.kind:  # a model's file may have IGBP's classes too
        rows = {each: row for each, row in rows.items() if found("type", each)}
    if not rows:
        return None
    best = min(rows, key=lambda each: (not found("type", each), rows[each].legend == "UMD"))
    patterns = rows[best].beside.values()
    beside = [each for pattern in patterns for each in variables if found(pattern, each)]
    return NetcdfStack(dataset, name, [best, *beside])


def sensor(stack: Stack, label: str, of_kind: str) -> str:
    """Return the product's sensor, or else the one that the names mention, or else ""."""
    product = raster_products.product(stack, label, of_kind)
    names = raster_products.names_of(stack, label)
    spoken_of = (name for name, pattern in _SENSORS.items() if found(pattern, *names))
    return (product and product.sensor) or next(spoken_of, "")


def _kind_of_values(stack: Stack, options: LoadOptions) -> str | None:
    """Burned-area or land-cover; None if the values show neither."""
    if len(stack.band_names) != 1:
        return None
    values, lon, lat = stack.layer().sample()
    if not len(values) or np.any(values != np.round(values)):
        return None
    if options.date and np.isin(values, (0, 1, 255)).all():
        return "burned-area"  # a mask
    if _are_igbp_classes(values, lon, lat):
        return "land-cover"
    return "burned-area" if _are_burn_dates(values, stack.name) else None


def _are_igbp_classes(values: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> bool:
    """Whether small integers are IGBP classes, judged by agreement with the built-in map."""
    classes = np.setdiff1d(values, _BYTE_FILLS)
    if not len(classes) or classes[0] < 0 or classes[-1] > _LAST_CLASS:
        return False
    if np.mean(values > 0) <= 0.5:
        return False
    if classes[-1] == _LAST_CLASS and 2 < len(classes) < _LAST_CLASS / 2:
        return True  # a measured quantity would not end at water's code with such gaps
    return _agreement(values, lon, lat) > facts.number("raster_limits", "least_agreement")


def _agreement(values: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> float:
    """The share of the land that has the class of the built-in map; NaN if there is no land."""
    on_land = (values > 0) & (values < _LAST_CLASS) & np.isfinite(lon + lat)
    classes = facts.land_cover()
    height, width = classes.shape
    row = ((90 - lat[on_land]) / 180 * height).astype(int).clip(0, height - 1)
    column = ((lon[on_land] + 180) / 360 * width).astype(int) % width
    return np.mean(classes[row, column] == values[on_land]) if on_land.any() else np.nan


def _are_burn_dates(values: np.ndarray, name: str) -> bool:
    """Whether few pixels hold days of the year. Heights and per cents rise from 0 with no gap."""
    days = np.setdiff1d(values[values > 0], _BYTE_FILLS).astype(int)
    if values.min() < -2 or values.max() > 366 or not len(days) or np.mean(values > 0) > 0.5:
        return False
    month = dates.month_in_name(name)
    if month and days[-1] > _LAST_CLASS and (_months(days, month.year) == month).all():
        return True
    if days[0] <= _LAST_CLASS:
        return False
    if days[0] > MOST_PER_CENT or np.any((days > MOST_PER_CENT) & (days != _MOD44B_WATER)):
        return True
    is_named_by_date_alone = bool(re.fullmatch(r"[-_.\d]+\.\w+", name))
    return is_named_by_date_alone and len(days) > 1 and len(set(_months(days, 2019))) == 1


def _months(days_of_year: np.ndarray, year: int) -> np.ndarray:
    days = np.datetime64(f"{year}-01-01") + (days_of_year - 1).astype("m8[D]")
    return days.astype("M8[M]")


def says_dates(stack: Stack, label: str) -> bool:
    """Whether the names mention burn dates or their product, and not a mask."""
    names = raster_products.names_of(stack, label)
    rows = [raster_products.signature(stack, label), *map(_named_layer, names)]
    rows.append(raster_products.product(stack, label, "burned-area"))
    return any(row and row.kind == "burned-area" for row in rows) and not says_mask(stack, label)


def says_mask(stack: Stack, label: str) -> bool:
    """Whether the names mention a mask."""
    return bool(found(r"\bmask\b", label, stack.name))


def refuse_doubtful_days(
    stack: Stack, label: str, peak: float, is_january: bool, names_days: bool, may_be_year: bool
) -> None:
    """Refuse values that may not be days: severities, counts, years or per cents.

    Those could be mistaken for days early in the year. `peak` is the highest value. The other three
    arguments describe the period that the names give.
    """
    odd = found(f"{_OTHER_QUANTITY}|{_ABOUT_A_LAYER}", label, stack.name)
    is_sure = raster_products.signature(stack, label) or layer(label)
    is_dates = says_dates(stack, label) and (is_sure or not odd)
    said = f"its name says {odd!r}, and " if odd else ""
    names_january_only = not odd and not may_be_year and peak > 12
    if 0 < peak <= 31 and not (is_january and (is_dates or names_january_only)):
        raise InputError(
            f"{said}no value is above {peak:g}, so it may hold classes, counts or years, not "
            "dates. If they are days of January, give --as burned-area; make anything else a mask "
            "for --date"
        )
    lowest_peak = 1 if odd else MOST_PER_CENT
    if lowest_peak <= peak <= MOST_PER_CENT and not is_dates and not names_days:
        raise InputError(
            f"{said}its values end at {peak:g}, so it may hold per cents, not dates. If they are "
            "days of the year, give --as burned-area; make anything else a mask for --date"
        )


def check_classes(stack: Stack, label: str, band: RasterBand) -> list[str]:
    """Refuse classes that the evidence shows not to be IGBP's. Returns notes on lesser doubts."""
    names = [label, stack.name]
    is_signed = raster_products.signature(stack, label)
    is_product = raster_products.product(stack, label, "land-cover")
    legends = {row.legend for row in map(_named_layer, names) if row and row.legend}
    if "IGBP" not in legends or found(r"\b(mask|binary)\b", *names):
        _refuse_mask(band)
    odd = found(_DERIVED, *names)
    if is_product and not layer(label):  # any other file has been refused for these words
        odd = odd or found(f"{_OTHER_QUANTITY}|{_ABOUT_A_LAYER}", *names)
    if legends and not odd:
        return []

    values, lon, lat = band.sample()
    agreement = _agreement(values, lon, lat)
    disagrees = agreement <= facts.number("raster_limits", "least_agreement")
    pixel_km = band.georeference.pixel_km()
    is_fine = pixel_km < facts.number("raster_limits", "finest_igbp_km")
    evidence = f"only {agreement:.0%} of its land has the class of the built-in map"
    doubt = None
    if odd and is_signed:
        doubt = disagrees and _are_renumbered(values) and f"its name says {odd!r}, and {evidence}"
    elif odd and not (is_product and _are_igbp_classes(values, lon, lat)):
        doubt = f"its name says {odd!r}"
    elif disagrees and is_fine and not is_product:
        doubt = f"no IGBP product has pixels of {pixel_km * 1000:.0f} m, and {evidence}"
    if doubt:
        raise InputError(
            f"{doubt}, so its classes may be its own. Give --legend with a table of them, "
            "or --as land-cover if they are IGBP's"
        )
    return [f"{evidence[0].upper()}{evidence[1:]}."] if disagrees and not is_signed else []


def _are_renumbered(values: np.ndarray) -> bool:
    """Whether they are a few classes that count up from 1, as those of a simplified map do."""
    classes = np.setdiff1d(values, (0, *_BYTE_FILLS))
    return len(classes) > 1 and classes[-1] <= min(2 * len(classes), 9)


def _refuse_mask(band: RasterBand) -> None:
    """Refuse a mask. Read as classes, its 0 would be water, in which nothing burns."""
    values: set[float] = set()
    for _, _, pixels in band.windows(MAP_BLOCK, band.georeference.width):
        values.update(np.setdiff1d(pixels[~band.is_missing(pixels)], (254, 255)).tolist())
        if values - {0, 1}:
            return
    if values == {0, 1}:
        raise InputError(
            "it holds only 0 and 1, so it may be a mask. Give --legend to say what they mean, "
            "or --as land-cover if they are IGBP's water and evergreen needleleaf forest"
        )
