"""The report's tables."""

from collections.abc import Iterator

import pandas as pd

from fireledger.db.frames import frame
from fireledger.reports.html.content import Exhibit, Subject
from fireledger.reports.queries import provenance
from fireledger.reports.queries.areas import OWN_POLYGONS
from fireledger.reports.queries.selection import SCARS_SELECTED

_COVERS = ["forest", "grassland", "shrubland", "savanna", "cropland", "wetland", "other"]
_REGIONS = ["Russia", "Eastern Asia", "Central and Western Asia", "Europe", "Elsewhere"]
_ROWS = 10
_MOST_OWN_REGIONS = 50


def table1(subject: Subject) -> Exhibit:
    sums = subject.total(["cover", "region", "year"]).unstack(fill_value=0).rename(columns=str)
    unit, per_unit = ("Gg", 1000) if sums.to_numpy().sum() >= 500_000 else ("t", 1)
    rows: dict[tuple[str, str], pd.Series] = {}
    for cover in [
        cover for cover in _COVERS if cover in sums.index and sums.loc[cover].to_numpy().any()
    ]:
        part = sums.loc[cover]
        rows |= {
            (cover.capitalize(), region): part.loc[region]
            for region in _REGIONS
            if region in part.index
        }
        if len(part) > 1:
            rows[cover.capitalize(), "Subtotal"] = part.sum()
    table = pd.DataFrame(rows | {("Total", ""): sums.sum()}).T / per_unit
    table = table.assign(Total=table.sum(axis=1)) if len(subject.years) > 1 else table
    caption = f"{subject.pollutant} in {unit}, laid out like Table 1 of Hao et al. 2016."
    return Exhibit(
        "table1",
        "By cover, region and year",
        caption,
        table=table.rename_axis(["Cover", "Region"]).reset_index(),
    )


def places(subject: Subject) -> Exhibit:
    keys = [
        subject.rows["province"].astype(object).fillna("").rename("Province"),
        subject.rows["country"].rename("Country"),
    ]
    sums = (
        subject.rows.groupby(keys, observed=True)[["area_km2", "t"]]
        .sum()
        .nlargest(_ROWS, ["t", "area_km2"])
    )
    table = sums.assign(share=sums["t"] / (subject.rows["t"].sum() or 1) * 100)
    table.columns = ["Burned, km²", f"{subject.pollutant}, t", "Share, %"]
    return Exhibit("provinces", "The provinces that emitted most", "", table=table.reset_index())


def own_regions(subject: Subject) -> Iterator[Exhibit]:
    selection = subject.selection
    table = frame(
        selection.conn,
        f"""WITH own AS (
                SELECT min(id) AS id, ST_Union(geom) AS geom,
                       CASE WHEN count(*) OVER (PARTITION BY name) > 1 THEN name || ', ' || file ELSE name END AS title
                FROM ({OWN_POLYGONS}) polygons WHERE level = 'custom' GROUP BY name, file)
            SELECT title, area_km2, mass_kg / 1000
            FROM (SELECT * FROM own WHERE geom && ST_Expand(ST_MakeEnvelope(%s, %s, %s, %s, 4326), 0.1)
                  ORDER BY id LIMIT %s) r,
                 fire.emissions_in(geom, %s, %s, %s)
            WHERE pollutant = %s ORDER BY 3 DESC""",
        [
            *selection.bounds,
            _MOST_OWN_REGIONS,
            selection.first_day,
            selection.last_day,
            selection.inventory,
            subject.pollutant,
        ],
    )
    if len(table):
        table.columns = ["Region", "Burned, km²", f"{subject.pollutant}, t"]
        yield Exhibit(
            "your_regions",
            "Your regions",
            f"Each whole, and at most {_MOST_OWN_REGIONS}. They may overlap.",
            table=table,
        )


def largest_fires(subject: Subject) -> Exhibit:
    table = frame(
        subject.selection.conn,
        f"""SELECT first_day, last_day, concat_ws(', ', province, country),
                   to_char(ST_Y(ST_Centroid(geom)), 'FM990.00') || ', ' || to_char(ST_X(ST_Centroid(geom)), 'FM990.00'),
                   cover, area_km2, coalesce((emissions_kg ->> %(pollutant)s)::float8, 0) / 1000
            FROM fire.burn_scars WHERE {SCARS_SELECTED} ORDER BY area_km2 DESC LIMIT {_ROWS}""",
        subject.selection.params() | {"pollutant": subject.pollutant},
    )
    table.columns = [
        "From",
        "To",
        "Place",
        "Latitude, longitude",
        "Main cover",
        "Burned, km²",
        f"{subject.pollutant}, t",
    ]
    return Exhibit(
        "largest_fires",
        "The largest fires",
        "Each is given whole, even where it runs past the report's limits.",
        table=table,
    )


def side_by_side(subject: Subject) -> Exhibit:
    columns = {}
    for each in subject.inventories:
        sums = each.selection.daily[["area_km2", "dry_matter_kg"]].sum()
        masses = {f"{name}, t": kg / 1000 for name, kg in each.selection.daily_kg().sum().items()}
        columns[each.selection.inventory] = {
            "Burned area, km²": sums["area_km2"],
            "Dry matter, t": sums["dry_matter_kg"] / 1000,
        } | masses
    caption = f"Left out as stale: {', '.join(subject.left_out)}." if subject.left_out else ""
    return Exhibit(
        "totals",
        "Totals",
        caption,
        table=pd.DataFrame(columns).rename_axis("Quantity").reset_index(),
    )


def inputs(subject: Subject) -> Exhibit:
    table = frame(
        subject.selection.conn,
        """SELECT kind, product, count(*), min(first_day), max(last_day),
                  min(name) || CASE WHEN count(*) > 1 THEN ' and others' ELSE '' END
           FROM fire_support.known_files LEFT JOIN (SELECT id, first_day, last_day FROM fire.files) days USING (id)
           WHERE id = ANY (%s::int[])
           GROUP BY 1, 2 ORDER BY 4, 1, 2""",
        [provenance.file_ids(subject.selection)],
    )
    table.columns = ["Kind", "Product", "Files", "From", "To", "Name"]
    return Exhibit(
        "inputs", "Files", "report_provenance.json lists each with its checksum.", table=table
    )
