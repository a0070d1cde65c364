"""Write docs/accuracy.md by running the product on the real files in ../shared/data.

./run python scripts/accuracy.py
"""

import tempfile
from pathlib import Path
from string import Template

import fit_area_model
import numpy as np
import pandas as pd
import references
from references import DATA

import fireledger
from fireledger.compute.burned_area import static_sources
from fireledger.db.cluster import Cluster

PAGE = Path(__file__).parents[1] / "docs/accuracy.md"
TEMPLATE = Path(__file__).with_name("accuracy_template.md")
PORTUGAL = (
    "ST_MakeEnvelope(-9.5, 40, -6.2, 42.1, 4326)"  # where both the detections and the map have data
)


def markdown(table: pd.DataFrame, digits: int = 0) -> str:
    def shown(value: object) -> str:
        return "" if pd.isna(value) else value if isinstance(value, str) else f"{value:,.{digits}f}"

    rows = [[table.index.name or "", *table.columns], ["---", *["---:"] * table.shape[1]]]
    rows += [[str(name), *map(shown, row)] for name, row in table.iterrows()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def signed(estimate: float, reference: float) -> str:
    return f"{(estimate / reference - 1) * 100:+.0f} %".replace("-", "−")


def summed_error(estimate: pd.Series, reference: pd.Series) -> str:
    return f"{(estimate - reference).abs().sum() / reference.sum() * 100:.0f} %"


def yearly(ledger: fireledger.Ledger, query: str) -> pd.DataFrame:
    found = ledger.sql(query)
    return found.pivot(index="year", columns="inventory", values=found.columns[-1])


def arctic(ledger: fireledger.Ledger, held_out: pd.Series) -> dict[str, str]:
    ledger.build(
        [*references.arctic_files().values(), DATA / "species"],
        ["standard", "fei-ne", "fei-ne-sp", "hotspot"],
    )
    ours = yearly(
        ledger, "SELECT inventory, year, sum(area_km2) FROM fire.burned_annual GROUP BY 1, 2"
    )
    table = references.arctic_km2()[["Landsat", "MCD64A1"]].dropna()
    table = table.assign(
        **{
            "standard": ours["standard"],
            "standard, year held out": held_out,
            "fei-ne": ours["fei-ne"],
            "hotspot": ours["hotspot"],
        }
    )
    errors = {name: summed_error(table[name], table["Landsat"]) for name in table.columns[1:]}
    return {
        "arctic": markdown(pd.concat([table, pd.DataFrame(errors, ["Summed absolute error"])])),
        "arctic_all_years": summed_error(held_out, fit_area_model.arctic_reference()),
        **{f"arctic_{pollutant.lower()}": peers(ledger, pollutant) for pollutant in ("BC", "CO")},
        **species(ledger),
    }


def peers(ledger: fireledger.Ledger, pollutant: str) -> str:
    theirs = (
        pd.read_csv(DATA / f"comparison/SiberianArctic_5inventories_{pollutant}.csv", index_col=0)
        * 1000
    )
    theirs.index = theirs.index.str[-4:].astype(int)
    query = f"""SELECT inventory, year, sum(mass_kg) / 1e6 FROM fire.emissions_annual
                WHERE pollutant = '{pollutant}' GROUP BY 1, 2"""
    table = yearly(ledger, query).iloc[:, ::-1].join(theirs, how="inner")
    table = pd.concat([table.loc[[2003, 2013, 2019]], table.sum().to_frame("2003–2016 and 2019").T])
    return markdown(table.rename_axis(f"Gg {pollutant}"))


def species(ledger: fireledger.Ledger) -> dict[str, str]:
    bc = ledger.totals().query("pollutant == 'BC'").set_index("inventory")
    query = """SELECT sum(share_pct) FROM fire.factor_levels
               WHERE inventory = 'fei-ne-sp' AND factor_level IN ('species', 'genus')"""
    standard = bc.loc["standard"]
    return {
        "species_change": signed(bc["mass_kg"]["fei-ne-sp"], bc["mass_kg"]["fei-ne"]),
        "species_share": f"{ledger.sql(query).iloc[0, 0]:.0f} %",
        "standard_fuel": f"{standard.dry_matter_kg / standard.area_km2 / 1e6:.1f}",
        "standard_factor": f"{standard.mass_kg / standard.dry_matter_kg * 1000:.2f}",
    }


def steppe(ledger: fireledger.Ledger, strips: pd.DataFrame) -> dict[str, str]:
    rows = {}
    for country in ("Kazakhstan", "Mongolia"):
        ledger.build(references.country_file(country), ["standard", "fei-ne"])
        found = ledger.sql(
            "SELECT inventory, sum(area_km2) FROM fire.burned_annual WHERE country = %s GROUP BY 1",
            [country],
        )
        ours, reference = dict(found.values), references.firecci_2018(country)["km2"].sum()
        rows[f"{country} 2018"] = {"FireCCI51": reference, **compared(ours, reference)}
    return {
        "steppe": markdown(pd.DataFrame(rows).T),
        "strips_total": signed(strips["predicted"].sum(), strips["reference"].sum()),
        "strips_error": summed_error(strips["predicted"], strips["reference"]),
    }


def compared(ours: dict[str, float], reference: float) -> dict[str, str]:
    return {
        name: f"{ours[name]:,.0f} ({signed(ours[name], reference)})"
        for name in ("standard", "fei-ne")
    }


def portugal(detected: fireledger.Ledger, mapped: fireledger.Ledger) -> dict[str, str]:
    detected.build(DATA / "detections/other/fires_spain_since_2010.csv", ["standard", "fei-ne"])
    mapped.build(DATA / "burned-area/portugal", "fei-ne")
    rows = {}
    for year in (2017, 2018, 2019):
        query = (
            f"SELECT DISTINCT inventory, area_km2 "
            f"FROM fire.emissions_in({PORTUGAL}, '{year}-06-01', '{year}-09-30')"
        )
        reference = mapped.sql(query)["area_km2"][0]
        rows[str(year)] = {
            "MCD64A1": reference,
            **compared(dict(detected.sql(query).values), reference),
        }
    return {"portugal": markdown(pd.DataFrame(rows).T)}


def screening() -> dict[str, str]:
    files = [
        references.detections(path) for path in sorted((DATA / "detections/country-year").iterdir())
    ]
    screened, is_fire = (
        np.concatenate([static_sources.persistent(rows) for rows in files]),
        np.concatenate(files)["is_fire"],
    )
    return {
        "static_found": f"{screened[~is_fire].mean() * 100:.0f} %",
        "fires_screened": f"{screened[is_fire].mean() * 100:.1f} %",
    }


def main() -> None:
    held_out, strips = fit_area_model.cross_validate()
    with tempfile.TemporaryDirectory() as home:
        cluster = Cluster(Path(home))
        try:
            a, b, c, d = (fireledger.connect(cluster.start(name)) for name in "abcd")
            figures = arctic(a, held_out) | steppe(b, strips) | portugal(c, d) | screening()
        finally:
            cluster.stop("immediate")
    PAGE.write_text(Template(TEMPLATE.read_text()).substitute(figures))


if __name__ == "__main__":
    main()
