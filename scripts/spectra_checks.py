"""The accuracy page's table of the five scar tests on measured spectra."""

import pandas as pd
from page_text import markdown
from references import DATA

from fireledger.reference import facts
from fireledger.reference.spectral import Thresholds

_MATERIALS = {"burned": "Burned", "npv": "Dry plants", "bare": "Soils"}


def spectra() -> dict[str, str]:
    """For each material, how many spectra pass all five tests, and how many fail each."""
    measured = pd.read_csv(DATA / "reflectance/field_spectra.csv", index_col="LEVEL_2")
    bands = band_means(measured.drop(columns=["NAME", "LEVEL_3", "NOTES"]))
    outcomes = pd.DataFrame({"Spectra": 1, "Pass all five": Thresholds().passed_by(**bands)})
    outcomes = outcomes.assign(**_failures(**bands))
    table = outcomes.groupby(level=0).sum().loc[list(_MATERIALS)]
    return {"spectra": markdown(table.rename(_MATERIALS).rename_axis(None))}


def band_means(reflectance: pd.DataFrame) -> dict[str, pd.Series]:
    """Each spectrum's plain mean within each MODIS band. The columns are wavelengths in µm."""
    wavelength_nm = (reflectance.columns.astype(float) * 1000).round()
    means = {}
    for band in facts.table("modis_bands"):
        within = (wavelength_nm >= int(band["from_nm"])) & (wavelength_nm <= int(band["to_nm"]))
        means[band["name"]] = reflectance.loc[:, within].mean(axis=1)
    return means


def _failures(
    r086: pd.Series, r124: pd.Series, r164: pd.Series, r213: pd.Series
) -> dict[str, pd.Series]:
    """The tests of `Thresholds.passed_by`, one at a time. A spectrum may fail several."""
    limits = Thresholds()
    ratio = (r124 - facts.parameter("scar_ratio_offset")) / r213
    return {
        "Fail at 0.86 µm": r086 >= limits.r086_max,
        "At 1.24 µm": ~r124.between(limits.r124_min, limits.r124_max, "neither"),
        "At 1.64 µm": ~r164.between(limits.r164_min, limits.r164_max, "neither"),
        "At 2.13 µm": r213 <= limits.r213_min,
        "The ratio": ~ratio.between(0, limits.ratio_max, "left"),
    }
