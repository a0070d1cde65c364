"""The real detections and reference areas that the area model is fitted to and judged by."""

import lzma
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import scipy
import shapely

from fireledger.compute.burned_area import evidence
from fireledger.geo import grid
from fireledger.loader import recognise
from fireledger.loader.contents import InputFile
from fireledger.loader.formats import unpacking
from fireledger.reference import facts, satellites
from fireledger.support.arrays import records

DATA = Path(__file__).parents[2] / "shared/data"
PAIRS = DATA / "detections/sensor-pairs"
FIRECCI_DEGREES = 0.25
UKRAINIAN_YEARS = (2012, 2013, 2016, 2018, 2019, 2021)
US_WEEK = "US week"
# The Landsat-based National Burned Area Composite of the Canadian Forest Service.
NBAC_KM2 = {2016: 12_111, 2019: 16_083}
CREEK_KM2 = 1_537  # the official area
CREEK = DATA / "detections/with-reference/creek_2020_viirs_snpp.csv"
_STATIC_SOURCE = 2


@cache
def detections(path: Path, platform: int | None = None) -> np.ndarray:
    """A file's DETECTION records. `platform` overrides the file's own."""
    file = InputFile(path, str(path))
    with unpacking.unpacked(file, 0) as members:
        parts = [part for each in members or [file] for part in recognise.read(each).parts]
    rows = np.concatenate([part.rows for part in parts])
    return records(
        evidence.DETECTION,
        lon=rows["lon"],
        lat=rows["lat"],
        day=rows["time"].astype("M8[D]"),
        scan_km=rows["scan_km"],
        track_km=rows["track_km"],
        power_mw=rows["power_mw"],
        platform=platform or rows["platform"],
        is_fire=rows["type"] <= 0,
        near_flagged=_near_flagged(rows),
    )


def _near_flagged(rows: np.ndarray) -> np.ndarray:
    points = grid.unit_vectors(rows["lon"], rows["lat"])
    flagged = scipy.spatial.KDTree(points[rows["type"] == _STATIC_SOURCE])
    reach = grid.chord(facts.parameter("static_radius_km"))
    return np.isfinite(flagged.query(points, distance_upper_bound=reach)[0])


def bare(rows: np.ndarray) -> np.ndarray:
    """The same detections from a table of nothing but place and date."""
    sensor = np.where(satellites.is_viirs(rows["platform"]), satellites.VIIRS, satellites.MODIS)
    return records(
        evidence.DETECTION,
        lon=rows["lon"],
        lat=rows["lat"],
        day=rows["day"],
        scan_km=np.nan,
        track_km=np.nan,
        power_mw=np.nan,
        platform=sensor,
        is_fire=True,
    )


def by_satellite(modis: np.ndarray) -> dict[str, np.ndarray]:
    """MODIS, and Terra and Aqua apart if the file names them."""
    found = {"MODIS": modis}
    for platform, name in satellites.MODIS_SATELLITES.items():
        if (modis["platform"] == platform).any():
            found[name] = modis.compress(modis["platform"] == platform)
    return found


def sensor_pairs() -> dict[str, dict[str, np.ndarray]]:
    """For each place and time that MODIS and VIIRS both saw, the detections of each."""
    pairs = {}
    for year in UKRAINIAN_YEARS:
        sensors = by_satellite(detections(PAIRS / f"modis_{year}_Ukraine.csv"))
        sensors["VIIRS"] = detections(PAIRS / f"viirs_{year}_Ukraine.csv", satellites.VIIRS)
        pairs[f"Ukraine {year}"] = sensors
    second = detections(PAIRS / "viirs-second_2021_Ukraine.csv", satellites.SECOND_VIIRS)
    pairs["Ukraine 2021"]["Second VIIRS"] = second
    pairs[US_WEEK] = by_satellite(detections(next(PAIRS.glob("MODIS_C6_USA*.zip"))))
    pairs[US_WEEK]["VIIRS"] = detections(next(PAIRS.glob("VNP14*USA*.zip")))
    return pairs


def country_years() -> dict[tuple[str, int], Path]:
    """Every MODIS file of a whole country and year."""
    files = {}
    for path in sorted((DATA / "detections").glob("*/modis_20??_*.csv")):
        _, year, country = path.stem.split("_")
        files[country, int(year)] = path
    return files


def arctic_files() -> dict[int, Path]:
    paths = sorted((DATA / "detections/siberian-arctic").glob("*.csv"))
    return {int(path.stem): path for path in paths}


def arctic_km2() -> pd.DataFrame:
    """Burned area by year and product (Descals et al. 2022)."""
    hectares = pd.read_csv(DATA / "comparison/BA_Arctic_allSatellites_v1.csv", index_col="Year")
    return hectares.loc[list(arctic_files())] / 100


def arctic_reference() -> pd.Series:
    """Landsat, and FireCCI51 for the years before it."""
    table = arctic_km2()
    return table["Landsat"].fillna(table["FireCCI51"])


def gwis_km2() -> pd.DataFrame:
    """MCD64A1's `cropland` and `other` burned area, by country and year."""
    path = DATA / "comparison/gwis_mcd64a1_burned_area_by_landcover.csv"
    km2 = pd.read_csv(path, index_col=["Entity", "Year"]).drop(columns="Code") / 100
    cropland = km2.pop("Yearly burned area across croplands")
    return pd.DataFrame({"cropland": cropland, "other": km2.sum(axis=1)})


def firecci_2018(country: str) -> pd.DataFrame:
    """`km2`, `lon` and `lat` of the 0.25° boxes whose centres lie in a country."""
    with lzma.open(facts.DATA / "boundaries.csv.xz") as file:
        borders = pd.read_csv(file).query("level == 'country'").set_index("name")["geom"]
    border = shapely.from_wkt(borders[country].partition(";")[2])
    with rasterio.open(next((DATA / "comparison").glob("*FIRE-BA*.tif"))) as raster:
        km2 = raster.read(1)
    row, column = np.indices(km2.shape)
    lon = (column + 0.5) * FIRECCI_DEGREES - 180
    lat = 90 - (row + 0.5) * FIRECCI_DEGREES
    inside = shapely.contains_xy(border, lon, lat)
    return pd.DataFrame({"km2": km2[inside], "lon": lon[inside], "lat": lat[inside]})
