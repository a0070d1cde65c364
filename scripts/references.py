"""The real detections and reference burned areas that the area model is fitted to and judged by."""

import lzma
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely

from fireledger.compute.burned_area import evidence
from fireledger.loader import recognise
from fireledger.loader.contents import InputFile
from fireledger.reference import facts
from fireledger.support.arrays import records

DATA = Path(__file__).parents[2] / "shared/data"
FIRECCI_DEGREES = 0.25


def detections(path: Path) -> np.ndarray:
    rows = np.concatenate([part.rows for part in recognise.read(InputFile(path, str(path))).parts])
    same = {name: rows[name] for name in ("lon", "lat", "scan_km", "track_km")}
    return records(
        evidence.DETECTION, **same, day=rows["time"].astype("M8[D]"), is_fire=rows["type"] <= 0
    )


def arctic_files() -> dict[int, Path]:
    return {
        int(path.stem): path for path in sorted((DATA / "detections/siberian-arctic").glob("*.csv"))
    }


def arctic_km2() -> pd.DataFrame:
    """Burned area by year and product (Descals et al. 2022). The file is in hectares."""
    return (
        pd.read_csv(DATA / "comparison/BA_Arctic_allSatellites_v1.csv", index_col="Year").loc[
            list(arctic_files())
        ]
        / 100
    )


def country_file(country: str, year: int = 2018) -> Path:
    return DATA / f"detections/country-year/modis_{year}_{country}.csv"


def firecci_2018(country: str) -> pd.DataFrame:
    """Burned km² in the 0.25° cells whose centres lie in a country, by `firecci_cell`."""
    with lzma.open(facts.DATA / "boundaries.csv.xz") as file:
        borders = pd.read_csv(file).query("level == 'country'").set_index("name")["geom"]
    with rasterio.open(next((DATA / "comparison").glob("*FIRE-BA*.tif"))) as raster:
        km2 = raster.read(1)
    row, column = np.indices(km2.shape)
    lon, lat = (column + 0.5) * FIRECCI_DEGREES - 180, 90 - (row + 0.5) * FIRECCI_DEGREES
    inside = shapely.contains_xy(shapely.from_wkt(borders[country].partition(";")[2]), lon, lat)
    return pd.DataFrame(
        {"km2": km2[inside], "lon": lon[inside]}, index=firecci_cell(lon[inside], lat[inside])
    )


def firecci_cell(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return ((90 - lat) // FIRECCI_DEGREES * 10_000 + (lon + 180) // FIRECCI_DEGREES).astype(int)
