"""Rewrite the rows of fireledger/data/ranges.csv that come from our own errors.

    ./run python scripts/derive_ranges.py

Each is the root mean square of the logarithm of estimate over reference, so a bias counts too. Run
it after either model is fitted anew.
"""

import area_checks
import fit_area_model
import fit_fuel_model
import numpy as np
import pandas as pd
import references
from in_memory import burned_km2

from fireledger.compute.burned_area.terrain import CROPLAND
from fireledger.reference import facts

SCRIPT = "scripts/derive_ranges.py"
_STEPPE_COUNTRIES = ["Kazakhstan", "Mongolia"]
_LEAST_KM2 = 500  # below this, MCD64A1 is no reference
_MISSED_SHARES = np.array([0.30, 0.63])  # of burned cropland, by MCD64A1 (Hall et al. 2021)
Row = tuple[str, str, float, str]  # term, case, geometric deviation, and what it is of


def deviation(estimate: pd.Series, reference: pd.Series) -> float:
    logs = np.log(estimate / reference).dropna()
    return float(np.exp(np.sqrt(np.mean(logs**2))))


def area_rows() -> list[Row]:
    models = fit_area_model.held_out_models()
    by_country = {}
    for (country, year), path in references.country_years().items():
        km2 = burned_km2(references.detections(path), models.get(f"{country} {year}"))
        by_country[country, year] = {"cropland": km2[CROPLAND], "other": km2[:CROPLAND].sum()}
    ours = pd.DataFrame(by_country).T.rename_axis(["Entity", "Year"]).sort_index()
    gwis = references.gwis_km2().loc[ours.index]
    gwis = gwis.where(gwis > _LEAST_KM2)

    canada = pd.Series(references.NBAC_KM2)
    boreal = pd.concat([area_checks.arctic_held_out(models), ours["other"]["Canada"]], keys=[1, 2])
    boreal_reference = pd.concat([references.arctic_reference(), canada], keys=[1, 2])
    steppe = ours["other"][_STEPPE_COUNTRIES]
    woodland = ours["other"].drop([*_STEPPE_COUNTRIES, "Canada"])

    seen_shares = 1 - _MISSED_SHARES
    of_fields = deviation(ours["cropland"], gwis["cropland"] / np.sqrt(seen_shares.prod()))
    of_correction = np.sqrt(seen_shares[0] / seen_shares[1])
    cropland = float(np.exp(np.hypot(np.log(of_fields), np.log(of_correction))))

    arctic = references.arctic_km2()
    term = "detections area"
    return [
        (term, "any", deviation(boreal, boreal_reference), "held-out years, Arctic and Canada"),
        (
            term,
            "grassland",
            deviation(steppe, gwis["other"]),
            "Kazakhstan and Mongolia, to MCD64A1",
        ),
        (term, "savanna", deviation(woodland, gwis["other"]), "European countries, to MCD64A1"),
        (term, "cropland", cropland, "countries, to MCD64A1 with what it misses"),
        (
            "mapped area",
            "any",
            deviation(arctic["MCD64A1"], arctic["Landsat"]),
            "Arctic, to Landsat",
        ),
    ]


def fuel_rows() -> list[Row]:
    held_out = fit_fuel_model.held_out()
    steps = {
        "forest": "Trees burned, from land cover",
        "savanna": "Trees burned, from land cover",
        "mapped biomass": "Trees burned, from their biomass",
        "soil": "Soil burned, from the Drought Code",
        "mapped soil": "Soil burned, from that and the layer's mass",
    }
    rows = []
    for case, step in steps.items():
        fires = held_out[step]
        rows.append(("fuel", case, deviation(fires["model"], fires["measured"]), "held-out fires"))
    return rows


def main() -> None:
    published = [row for row in facts.table("ranges") if not row["source"].startswith(SCRIPT)]
    own = [
        (term, case, f"{value:.2f}", "derived", f"{SCRIPT}: {what}")
        for term, case, value, what in area_rows() + fuel_rows()
    ]
    table = pd.DataFrame(published)
    table = pd.concat([pd.DataFrame(own, columns=table.columns), table])
    table.to_csv(facts.DATA / "ranges.csv", index=False)
    print(table.head(len(own)).to_string(index=False))


if __name__ == "__main__":
    main()
