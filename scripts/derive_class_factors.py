"""Derive the land-cover factors that fei-ne-sp uses when no species data is loaded.

./run python scripts/derive_class_factors.py Biomass_plot_DB.xlsx
"""

import sys
from pathlib import Path

import pandas as pd

from fireledger.compute.factors import factor_table
from fireledger.compute.land import cover
from fireledger.loader import recognise
from fireledger.loader.contents import InputFile
from fireledger.reference import facts


def main(workbook: str) -> None:
    sites = next(iter(recognise.read(InputFile(Path(workbook), workbook)).parts)).sites
    classes = cover.site_classes(sites["lon"], sites["lat"], sites["plant"])
    found = factor_table.class_factors(classes, "the plots of Schepaschenko et al. 2017")
    rows = [
        (name, round(factor.g_per_kg, 4), "derived", factor.source)
        for name, factor in sorted(found.items())
    ]
    pd.DataFrame(rows, columns=["class", "g_per_kg", "status", "source"]).to_csv(
        facts.DATA / "class_factors.csv", index=False
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
