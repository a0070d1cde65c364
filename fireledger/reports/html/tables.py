"""The report's tables."""

from dataclasses import replace

import pandas as pd

from fireledger.reports.html.content import MOST_OWN_REGIONS, Exhibit, Subject
from fireledger.reports.queries.coverage import by_year
from fireledger.reports.queries.selection import Selection
from fireledger.support.figures import mass_unit, rounded

# In the order of the rows of `table1`.
_COVERS = ["forest", "grassland", "shrubland", "savanna", "cropland", "wetland", "other"]
_REGIONS = ["Russia", "Eastern Asia", "Central and Western Asia", "Europe", "Elsewhere"]
_LEAST_TONNES_IN_GG = 500_000
_MOST_ROWS = 10


def table1(subject: Subject) -> Exhibit:
    """Emissions by cover, region and year, as in Table 1 of Hao et al. 2016."""
    shares, is_known = _observed_by_region(subject)
    tonnes = subject.total(["cover", "region", "year"]).unstack()
    tonnes = tonnes.reindex(columns=shares.columns)
    is_zero = tonnes.isna() & is_known.loc[tonnes.index.get_level_values("region")].to_numpy()
    tonnes = tonnes.mask(is_zero, 0).rename(columns=str)
    table = _with_subtotals(tonnes).rename_axis(["Cover", "Region"])
    if len(tonnes.columns) > 1:
        table["Total"] = table.sum(axis=1)
    heading, unit_t = subject.unit_for(tonnes)
    file_unit, file_unit_t = ("t", 1)
    if tonnes.sum().sum() >= _LEAST_TONNES_IN_GG:
        file_unit, file_unit_t = ("Gg", 1000)
    caption = "Laid out like Table 1 of Hao et al. 2016."
    if unit_t != file_unit_t:
        caption += f" As a file, this table is in {file_unit}."
    readable = table / unit_t
    if shares.min(axis=None) < 1:
        caption += " An empty cell was not observed."
        observed_pct = shares.rename(columns=str).rename({"": "All"}) * 100
        observed_pct = pd.concat({"Observed, %": observed_pct}, names=["Cover", "Region"])
        readable = pd.concat([readable, observed_pct])

    # In the CSV file, years without fire go last, so that they do not shift the other columns.
    in_file = (table / file_unit_t).reset_index()
    later = [str(year) for year in shares if year not in subject.years]
    later += ["Total"] if later and len(subject.years) == 1 else []
    row_shares = shares.loc[in_file["Region"].replace("Subtotal", "")].reset_index(drop=True)
    return Exhibit(
        "table1",
        f"By cover, region and year ({heading})",
        caption,
        table=in_file.drop(columns=later),
        readable=readable.reset_index(),
        appended=in_file[later].join(row_shares.add_prefix("observed_share_")),
    )


def _observed_by_region(subject: Subject) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return two tables by region and year: the observed share, and whether no fire means zero.

    Only years with data or fire have a column. A region's row covers those of its countries that
    burned, and the row named "" covers the whole area.
    """
    coverage = subject.burns.coverage
    countries = subject.rows.groupby("region", observed=True)["country"].unique()
    daily = {name: coverage.share_of(countries[name]) for name in _REGIONS if name in countries}
    daily[""] = coverage.share
    shares = by_year(pd.DataFrame(daily)).T
    is_known = by_year(pd.DataFrame(daily).where(coverage.is_computed, 0, axis=0)).T > 0
    years = sorted({*subject.years, *is_known.columns[is_known.any()]})
    return shares[years], is_known[years]


def _with_subtotals(tonnes: pd.DataFrame) -> pd.DataFrame:
    """The regions of each cover that emitted, the cover's subtotal, and last the total."""
    rows: dict[tuple[str, str], pd.Series] = {}
    for cover in _COVERS:
        if cover not in tonnes.index or not tonnes.loc[cover].any(axis=None):
            continue
        by_region = tonnes.loc[cover]
        for region in _REGIONS:
            if region in by_region.index:
                rows[cover.capitalize(), region] = by_region.loc[region]
        if len(by_region) > 1:
            rows[cover.capitalize(), "Subtotal"] = by_region.sum(min_count=1)
    rows["Total", ""] = tonnes.sum(min_count=1)
    return pd.DataFrame(rows).T


def provinces(subject: Subject) -> Exhibit:
    """Burned km², tonnes and share in per cent of the provinces that emitted most."""
    rows = subject.rows
    places = rows.groupby(["province", "country"], observed=True, dropna=False)
    table = places[["area_km2", "t"]].sum().nlargest(_MOST_ROWS, ["t", "area_km2"]).reset_index()
    table["share_pct"] = table["t"] / (rows["t"].sum() or 1) * 100
    table.columns = ["Province", "Country", "Burned, km²", subject.tonnes_label, "Share, %"]
    title = "The provinces that emitted most"
    return Exhibit("provinces", title, "", table=table, readable=_readable(subject, table))


def own_regions(subject: Subject) -> Exhibit | None:
    """Burned km² and tonnes in the regions that users loaded. None if none of them burned."""
    regions = subject.burns.own_regions
    if regions.empty:
        return None
    table = regions.loc[regions["pollutant"] == subject.pollutant, ["title", "area_km2", "t"]]
    table.columns = ["Region", "Burned, km²", subject.tonnes_label]
    caption = f"Each whole, and at most {MOST_OWN_REGIONS}. They may overlap."
    readable = _readable(subject, table)
    return Exhibit("your_regions", "Your regions", caption, table=table, readable=readable)


def largest_fires(subject: Subject) -> Exhibit:
    """The largest of the scars that may be one fire."""
    return _largest(subject, "fires", "Fires that grew together count as one.", are_clusters=False)


def largest_clusters(subject: Subject) -> Exhibit | None:
    """The largest of the scars that are probably several fires. None if there is none."""
    caption = (
        "Neighbouring burns that are too long or large for one field, too slow for one fire in "
        "grass, or too fast for one in forest. The rule is our assumption."
    )
    exhibit = _largest(subject, "clusters", caption, are_clusters=True)
    return replace(exhibit, title="The largest clusters of fires") if exhibit.on_page else None


def _largest(subject: Subject, kind: str, caption: str, are_clusters: bool) -> Exhibit:
    fires = subject.burns.fires
    scars = fires.table[fires.table["is_cluster"] == are_clusters].head(_MOST_ROWS)
    columns = {
        "From": scars["first_day"],
        "To": scars["last_day"],
        "Place": scars["place"],
        "Latitude, longitude": scars["centre"],
        "Main cover": scars["cover"],
        "Burned, km²": scars["area_km2"],
        subject.tonnes_label: fires.kg.loc[scars.index, subject.pollutant] / 1000,
    }
    table = pd.DataFrame(columns)
    whole_t = fires.whole_kg.loc[scars.index, subject.pollutant] / 1000
    appended = {
        "Whole fire, km²": scars["whole_km2"],
        "Whole fire low, km²": scars["whole_low_km2"],
        "Whole fire high, km²": scars["whole_high_km2"],
        f"Whole fire, {subject.tonnes_label}": whole_t,
        "Cut off": scars["cut_off"],
        "Also in": scars["other_places"],
        "fire_id": scars["fire_id"],
    }

    caption += " A row leads to its place on the map."
    caption += " Area and emissions are what burned within the report's period and area."
    readable = _readable(subject, table)
    readable["Place"] = (scars["place"] + "; " + scars["other_places"]).str.removesuffix("; ")
    if scars["is_partial"].any():
        caption += " The dates and the range are those of the whole fire."
        readable["Whole fire, km²"] = scars["whole_km2"]
    ends = scars[["whole_low_km2", "whole_high_km2"]].astype(float).map(rounded)
    readable["68 % range, km²"] = [f"{low} to {high}" for low, high in ends.to_numpy()]
    if scars["cut_off"].any():
        caption += (
            " A fire is cut off where the data lack its start, its end or a gap between, "
            "so it may be larger than even its range says."
        )
        readable["Cut off"] = scars["cut_off"]
    readable["Id"] = scars["fire_id"]
    return Exhibit(
        f"largest_{kind}",
        f"The largest {kind}",
        caption,
        table=table,
        readable=readable,
        on_page=not table.empty,
        appended=pd.DataFrame(appended),
        fires=scars.index.tolist(),
    )


def _readable(subject: Subject, table: pd.DataFrame) -> pd.DataFrame:
    """The table with its column of tonnes in a fitting unit."""
    tonnes = table[subject.tonnes_label]
    heading, unit_t = subject.unit_for(tonnes)
    converted = table.assign(**{subject.tonnes_label: tonnes / unit_t})
    return converted.rename(columns={subject.tonnes_label: heading})


def side_by_side(subject: Subject) -> Exhibit:
    """Tabulate each inventory's burned km², and its tonnes of dry matter and each pollutant."""
    selections = [inventory.selection for inventory in subject.inventories]
    columns = {selection.inventory: _totals(selection) for selection in selections}
    totals = pd.DataFrame(columns)
    readable = pd.DataFrame([_in_fitting_unit(row) for _, row in totals.iterrows()])

    warnings = [each.burns.satellite_warning for each in subject.inventories]
    remarks = [warning for warning in warnings if warning]
    remarks += [
        f"{selection.inventory}: {selection.scene_warning}"
        for selection in selections
        if selection.scene_warning
    ]
    if subject.stale_inventories:
        remarks.append(f"Left out as stale: {', '.join(subject.stale_inventories)}.")
    return Exhibit(
        "totals",
        "Totals",
        " ".join(remarks),
        table=totals.rename_axis("Quantity").reset_index(),
        readable=readable.rename_axis("Quantity").reset_index(),
    )


def _in_fitting_unit(row: pd.Series) -> pd.Series:
    """Rescale a row of tonnes, named "..., t", to a suitable unit. Return other rows unchanged."""
    quantity, _, unit = row.name.rpartition(", ")
    if unit != "t":
        return row
    unit, unit_kg = mass_unit(row.max() * 1000)
    return (row * 1000 / unit_kg).rename(f"{quantity}, {unit}")


def _totals(selection: Selection) -> dict[str, float]:
    sums = selection.daily[["area_km2", "dry_matter_kg"]].sum()
    totals = {"Burned area, km²": sums["area_km2"], "Dry matter, t": sums["dry_matter_kg"] / 1000}
    for pollutant, mass_kg in selection.daily_kg().sum().items():
        totals[f"{pollutant}, t"] = mass_kg / 1000
    return totals


def inputs(subject: Subject) -> Exhibit:
    """The number and the period of the input files of each product."""
    headings = ["Kind", "Product", "Files", "From", "To", "Name"]
    table = subject.burns.products.set_axis(headings, axis=1)
    caption = "report_provenance.json lists each with its checksum."
    return Exhibit("inputs", "Files", caption, table=table)
