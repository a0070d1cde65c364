"""The report's tables."""

import pandas as pd

from fireledger.reports.html.content import Exhibit, Subject
from fireledger.reports.queries import report_rows
from fireledger.reports.queries.selection import Selection

# In the order of the rows of `table1`.
_COVERS = ["forest", "grassland", "shrubland", "savanna", "cropland", "wetland", "other"]
_REGIONS = ["Russia", "Eastern Asia", "Central and Western Asia", "Europe", "Elsewhere"]
_LEAST_TONNES_IN_GG = 500_000
_MOST_ROWS = 10
_MOST_OWN_REGIONS = 50


def table1(subject: Subject) -> Exhibit:
    """Emissions by cover, region and year, in t or Gg, as in Table 1 of Hao et al. 2016."""
    tonnes = subject.total(["cover", "region", "year"]).unstack(fill_value=0).rename(columns=str)
    table = _with_subtotals(tonnes)
    unit = "t"
    if tonnes.to_numpy().sum() >= _LEAST_TONNES_IN_GG:
        table = table / 1000
        unit = "Gg"
    if len(subject.years) > 1:
        table["Total"] = table.sum(axis=1)
    table = table.rename_axis(["Cover", "Region"]).reset_index()
    caption = f"{subject.pollutant} in {unit}, laid out like Table 1 of Hao et al. 2016."
    return Exhibit("table1", "By cover, region and year", caption, table=table)


def _with_subtotals(tonnes: pd.DataFrame) -> pd.DataFrame:
    """The regions of each cover that emitted, the cover's subtotal, and last the total."""
    rows: dict[tuple[str, str], pd.Series] = {}
    for cover in _COVERS:
        if cover not in tonnes.index or not tonnes.loc[cover].to_numpy().any():
            continue
        by_region = tonnes.loc[cover]
        for region in _REGIONS:
            if region in by_region.index:
                rows[cover.capitalize(), region] = by_region.loc[region]
        if len(by_region) > 1:
            rows[cover.capitalize(), "Subtotal"] = by_region.sum()
    rows["Total", ""] = tonnes.sum()
    return pd.DataFrame(rows).T


def provinces(subject: Subject) -> Exhibit:
    """Burned km², tonnes and share in per cent of the provinces that emitted most."""
    rows = subject.rows
    province = rows["province"].astype(object).fillna("").rename("Province")
    country = rows["country"].rename("Country")
    sums = rows.groupby([province, country], observed=True)[["area_km2", "t"]].sum()
    table = sums.nlargest(_MOST_ROWS, ["t", "area_km2"])
    table = table.assign(share_pct=table["t"] / (rows["t"].sum() or 1) * 100)
    table.columns = ["Burned, km²", subject.tonnes_label, "Share, %"]
    return Exhibit("provinces", "The provinces that emitted most", "", table=table.reset_index())


def own_regions(subject: Subject) -> Exhibit | None:
    """Burned km² and tonnes in the regions that users loaded. None if none of them burned."""
    table = report_rows.own_regions(subject.selection, subject.pollutant, _MOST_OWN_REGIONS)
    if table.empty:
        return None
    table.columns = ["Region", "Burned, km²", subject.tonnes_label]
    caption = f"Each whole, and at most {_MOST_OWN_REGIONS}. They may overlap."
    return Exhibit("your_regions", "Your regions", caption, table=table)


def largest_fires(subject: Subject) -> Exhibit:
    """The days, place, burned km² and tonnes of the largest scars."""
    table = report_rows.largest_fires(subject.selection, subject.pollutant, _MOST_ROWS)
    table.columns = [
        "From",
        "To",
        "Place",
        "Latitude, longitude",
        "Main cover",
        "Burned, km²",
        subject.tonnes_label,
    ]
    caption = "Each is given whole, even where it runs past the report's limits."
    return Exhibit("largest_fires", "The largest fires", caption, table=table)


def side_by_side(subject: Subject) -> Exhibit:
    """Burned km², and tonnes of dry matter and of each pollutant, with a column an inventory."""
    selections = [inventory.selection for inventory in subject.inventories]
    columns = {selection.inventory: _totals(selection) for selection in selections}
    table = pd.DataFrame(columns).rename_axis("Quantity").reset_index()
    remarks = [each.satellite_warning for each in subject.inventories if each.satellite_warning]
    if subject.stale_inventories:
        remarks.append(f"Left out as stale: {', '.join(subject.stale_inventories)}.")
    caption = " ".join(remarks)
    return Exhibit("totals", "Totals", caption, table=table)


def _totals(selection: Selection) -> dict[str, float]:
    sums = selection.daily[["area_km2", "dry_matter_kg"]].sum()
    totals = {"Burned area, km²": sums["area_km2"], "Dry matter, t": sums["dry_matter_kg"] / 1000}
    for pollutant, mass_kg in selection.daily_kg().sum().items():
        totals[f"{pollutant}, t"] = mass_kg / 1000
    return totals


def inputs(subject: Subject) -> Exhibit:
    """The number and the period of the input files of each product."""
    table = report_rows.input_products(subject.selection)
    table.columns = ["Kind", "Product", "Files", "From", "To", "Name"]
    caption = "report_provenance.json lists each with its checksum."
    return Exhibit("inputs", "Files", caption, table=table)
