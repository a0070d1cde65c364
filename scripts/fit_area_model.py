"""Fit the area model of `standard` to the real files in ../shared/data, and write
fireledger/data/area_model.csv.

    ./run python scripts/fit_area_model.py

The Arctic's yearly totals fix the model outside steppe and cropland; Kazakhstan's 0.25° cells then
fix the rest. Once the geometry is chosen, area is linear in the four shares, so each geometry is
mapped only once.
"""

from dataclasses import asdict, replace
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import references
from scipy.optimize import minimize

from fireledger.compute.burned_area import counting, static_sources
from fireledger.compute.burned_area.from_detections import model
from fireledger.compute.burned_area.from_detections.model import Model
from fireledger.geo import grid
from fireledger.reference import facts
from fireledger.settings.inventory import AreaSettings

SHARES = ["once", "cropland_once", "again", "steppe_again"]
GAPS_KM, STEPPE_GAPS_KM, GROWTHS = (2, 3, 4, 5, 6), (6, 8, 10, 12), (0, 0.5, 1)
BOUNDS = facts.parameter("area_share_min"), 1
KAZAKHSTAN_FOLDS = 5
MEANINGS = {
    "pixel_growth": (
        "1",
        "In steppe and cropland, a footprint's area grows with the pixel's to this power",
    ),
    "gap_km": ("km", "The widest gap between detections that is filled"),
    "steppe_gap_km": ("km", "The same in steppe"),
    "once": ("1", "The share that burned of ground detected on one day only"),
    "cropland_once": ("1", "The same in cropland"),
    "again": ("1", "The share that burned of ground detected on several days, or enclosed"),
    "steppe_again": ("1", "The same in steppe"),
}
_NUDGE = 0.001  # too small to change which of two sightings comes first


@cache
def areas_by_share(path: Path, geometry: Model) -> pd.DataFrame:
    """The km² that each share multiplies, by FireCCI cell."""
    fires = references.detections(path)
    fires = fires[fires["is_fire"] & ~static_sources.persistent(fires)]
    tiles, point = grid.tiles_in_reach(fires["lon"], fires["lat"])
    frames = []
    for tile in np.unique(tiles).tolist():
        near = fires[np.unique(point[tiles == tile])]
        found, terms = model.outline(near, tile, partial(model.terrain, [], 2018), geometry)
        burned = []
        for weight in (0, *terms):
            found["weight"] = 1 + _NUDGE * weight
            burned.append(counting.count_once(found, AreaSettings()))
        columns = {
            name: (each["area_km2"] - burned[0]["area_km2"]) / _NUDGE
            for name, each in zip(SHARES, burned[1:], strict=True)
        }
        frames.append(
            pd.DataFrame(columns, references.firecci_cell(*grid.centre(burned[0]["cell"])))
        )
    return pd.concat(frames).astype(float).groupby(level=0).sum()


def arctic_terms(model: Model) -> pd.DataFrame:
    geometry = Model(
        1, model.gap_km, model.gap_km
    )  # these files have no pixel sizes, and no steppe
    return pd.DataFrame(
        {
            year: areas_by_share(path, geometry).sum()
            for year, path in references.arctic_files().items()
        }
    ).T


def kazakhstan_terms(model: Model, cells: pd.Index) -> pd.DataFrame:
    geometry = Model(model.pixel_growth, model.gap_km, model.steppe_gap_km)
    return areas_by_share(references.country_file("Kazakhstan"), geometry).reindex(
        cells, fill_value=0
    )


def predict(terms: pd.DataFrame, model: Model) -> pd.Series:
    return terms @ [getattr(model, name) for name in SHARES]


def deviance(predicted: pd.Series, observed: pd.Series) -> float:
    """Poisson's, up to a constant.

    Unlike squared or absolute error, it leaves the total unbiased.
    """
    return float((predicted - observed * np.log(predicted))[predicted > 0].sum())


def best_shares(
    model: Model, terms: pd.DataFrame, observed: pd.Series, names: list[str]
) -> tuple[float, Model]:
    def with_shares(values: np.ndarray) -> Model:
        return replace(model, **dict(zip(names, values.round(6).tolist(), strict=True)))

    def loss(values: np.ndarray) -> float:
        return deviance(predict(terms, with_shares(values)).clip(lower=0.05), observed)

    found = minimize(loss, [0.5] * len(names), method="Nelder-Mead", bounds=[BOUNDS] * len(names))
    return found.fun, with_shares(found.x.round(2))


def fit_arctic(observed: pd.Series) -> Model:
    candidates = [Model(1, gap, gap) for gap in GAPS_KM]
    fits = [
        best_shares(m, arctic_terms(m).loc[observed.index], observed, ["once", "again"])
        for m in candidates
    ]
    return min(fits, key=lambda fit: fit[0])[1]


def fit_steppe(base: Model, observed: pd.Series) -> Model:
    candidates = [
        replace(base, pixel_growth=g, steppe_gap_km=gap)
        for g, gap in product(GROWTHS, STEPPE_GAPS_KM)
    ]
    fits = [
        best_shares(
            m, kazakhstan_terms(m, observed.index), observed, ["cropland_once", "steppe_again"]
        )
        for m in candidates
    ]
    return min(fits, key=lambda fit: fit[0])[1]


def arctic_reference() -> pd.Series:
    """Landsat, and FireCCI51 for the years before it."""
    table = references.arctic_km2()
    return table["Landsat"].fillna(table["FireCCI51"])


def cross_validate() -> tuple[pd.Series, pd.DataFrame]:
    """Each Arctic year, and each north-south strip of Kazakhstan, as predicted by a fit that did
    not see it.
    """
    arctic, cells = arctic_reference(), references.firecci_2018("Kazakhstan")
    models = {year: fit_arctic(arctic.drop(year)) for year in arctic.index}
    years = pd.Series(
        {year: predict(arctic_terms(model), model)[year] for year, model in models.items()}
    )
    base, strips = fit_arctic(arctic), []
    for _, held in cells.groupby(pd.qcut(cells["lon"], KAZAKHSTAN_FOLDS), observed=True):
        model = fit_steppe(base, cells["km2"].drop(held.index))
        strips.append(
            (held["km2"].sum(), predict(kazakhstan_terms(model, held.index), model).sum())
        )
    return years, pd.DataFrame(strips, columns=["reference", "predicted"])


def main() -> None:
    model = fit_steppe(fit_arctic(arctic_reference()), references.firecci_2018("Kazakhstan")["km2"])
    rows = [
        (name, value, MEANINGS[name][0], "fitted", "scripts/fit_area_model.py", MEANINGS[name][1])
        for name, value in asdict(model).items()
    ]
    table = pd.DataFrame(rows, columns=["name", "value", "unit", "status", "source", "meaning"])
    table.to_csv(facts.DATA / "area_model.csv", index=False)
    print(model)


if __name__ == "__main__":
    main()
