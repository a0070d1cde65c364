"""The commands that query the database: summary, compare, sql, explain and validate."""

import csv
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import fireledger
from fireledger.cli.flags import (
    OUTPUT,
    ComputedInventories,
    Db,
    FromDay,
    Inventory,
    Json,
    LeadingPollutant,
    Region,
    ToDay,
    argument,
    option,
)
from fireledger.cli.program import commands_under, opened
from fireledger.cli.terminal import note
from fireledger.settings.options import SELECTION

command = commands_under("Ask questions")

Full = Annotated[
    bool,
    option(
        "--full",
        "",
        "Add all pollutants, the totals by cover and country, and what each inventory rests on.",
        OUTPUT,
    ),
]
Query = Annotated[str, argument("QUERY", "The SQL, or - to read it from standard input.")]
Write = Annotated[bool, option("--write", "", "Let the query change the database.")]
OutFile = Annotated[
    Path | None,
    option(
        "--out",
        "FILE",
        "Write the rows to a file: .csv, .xlsx, .gpkg (GeoPackage) or .parquet (GeoParquet).",
        OUTPUT,
    ),
]
OverwriteFile = Annotated[
    bool, option("--overwrite", "", "Replace that file if it exists.", OUTPUT)
]
Latitude = Annotated[float, option("--lat", "DEGREES", "North of the equator.", "The cell")]
Longitude = Annotated[float, option("--lon", "DEGREES", "East of Greenwich.", "The cell")]
Day = Annotated[str | None, option("--day", "DAY", "One UTC day. Default: every burn.", SELECTION)]
Estimate = Annotated[
    str,
    argument("ESTIMATE", "An inventory; reflectance, mapped or detections; or a loaded product."),
]
Reference = Annotated[
    str, argument("REFERENCE", "The same, or a file of perimeters or burn dates.")
]
Period = Annotated[
    str, argument("PERIOD", "Such as 2021, 2021-07, 2016/2019 or 2021-06-01/2021-08-15.")
]
ReferencePeriod = Annotated[str, argument("REFERENCE", "The period to divide it by.")]
Box = Annotated[str | None, option("--bbox", "W,S,E,N", "Only this box, in degrees.", SELECTION)]
Pollutant = Annotated[
    str | None, option("--pollutant", "NAME", "Default: the first, BC.", SELECTION)
]
Probability = Annotated[
    float, option("--probability", "P", "How likely the range is to hold the true ratio.", OUTPUT)
]
CellKm = Annotated[float | None, option("--cell-km", "KM", "The size of the cells. Default: 3.")]
Year = Annotated[
    int | None, option("--year", "YEAR", "The year of a raster that does not state it.")
]


@command
def summary(
    inventory: ComputedInventories = None,
    pollutant: LeadingPollutant = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    region: Region = None,
    full: Full = False,
    db: Db = None,
) -> None:
    """Show the totals, why the inventories differ, and which to use.

    Each inventory is compared with the first, where both were computed. The ratio of their
    emissions is the product of three ratios: burned area, dry matter burned per km² (fuel), and
    mean emission factor.

    Example:
      fireledger summary --full
    """
    from fireledger.cli.summary import show_kept

    scope = {"from_day": from_day, "to_day": to_day, "region": region}
    with opened(db) as ledger:
        show_kept(ledger, inventory or [], pollutant, full, scope)


@command
def compare(
    period: Period,
    reference: ReferencePeriod,
    region: Region = None,
    bbox: Box = None,
    inventory: Inventory = None,
    pollutant: Pollutant = None,
    probability: Probability = 0.68,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Compare two years or periods, and say whether the change exceeds its uncertainty.

    The ratio is the first period's emission divided by the second's. Errors common to both cancel
    in its uncertainty range. The loaded files must cover both periods. With no region or box, the
    comparison is limited to the area that was observed in both.

    Example:
      fireledger compare 2021 2020 --region Kazakhstan
    """
    from fireledger.cli import change

    with opened(db) as ledger:
        found = ledger.compare(
            period,
            reference,
            inventory,
            pollutant=pollutant,
            region=region,
            bbox=bbox,
            probability=probability,
        )
    if as_json:
        change.show_json(found.iloc[0])
    else:
        change.show(found.iloc[0])


@command
def sql(
    query: Query,
    out: OutFile = None,
    overwrite: OverwriteFile = False,
    write: Write = False,
    db: Db = None,
) -> None:
    """Run a query: a table on a terminal, CSV when piped, or a file.

    Only the table is rounded.

    Example:
      fireledger sql "SELECT * FROM fire.emissions_annual" --out annual.xlsx
    """
    if out and write:
        raise typer.BadParameter("--out takes only a query that reads, so it goes without --write")
    if overwrite and not out:
        raise typer.BadParameter("--overwrite goes with --out")
    with opened(db) as ledger:
        for caveat in ledger.caveats():
            note(caveat)
        if query == "-":
            query = sys.stdin.read()
        if out:
            row_count = ledger.sql_to_file(query, out, overwrite=overwrite)
            note(f"Wrote {row_count:,} {'row' if row_count == 1 else 'rows'} to {out}")
        else:
            _show_result(ledger.sql_text(query, write=write))


def _show_result(result: "fireledger.TextResult") -> None:
    if result.columns is None:
        note(result.status or "The query is empty.")
    elif sys.stdout.isatty():
        from fireledger.cli import query_table

        query_table.show(result.columns, result)
    else:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(result.columns)
        writer.writerows(result.rows)


@command
def explain(
    lat: Latitude,
    lon: Longitude,
    day: Day = None,
    inventory: ComputedInventories = None,
    db: Db = None,
) -> None:
    """Show each factor behind one cell's emissions, with its source.

    Example:
      fireledger explain --lat 59.3771 --lon 27.9135 --inventory standard
    """
    from fireledger.cli import display

    with opened(db) as ledger:
        terms = ledger.explain(lat, lon, day, inventory)
        if terms.empty:
            _show_nearest_burn(ledger, lat, lon, day, inventory or [])
    for (name, burn_day), rows in terms.groupby(["inventory", "day"], sort=False):
        print(f"\n{name}, {burn_day}")
        display.table(["term", "value", "unit", "source"], _for_reading(rows))


def _for_reading(terms: Any) -> Iterator[list[str]]:
    """Each term as a row, rounded. A mass gets a suitable unit, and its range uses the same one."""
    for term in terms.itertuples():
        value, unit = term.value, term.unit
        if unit == "kg":
            if " range, " not in term.term:
                mass_unit, unit_kg = fireledger.figures.mass_unit(value)
            value, unit = value / unit_kg, mass_unit
        if isinstance(value, int | float):
            value = fireledger.figures.rounded(value)
        yield [term.term, value, unit, term.source]


def _show_nearest_burn(
    ledger: "fireledger.Ledger", lat: float, lon: float, day: str | None, inventories: list[str]
) -> None:
    when = f" on {day}" if day else ""
    where = f" by {', '.join(inventories)}" if inventories else ""
    print(f"Nothing is recorded{where} as burned in the cell at {lat:g}, {lon:g}{when}.")
    burn = ledger.nearest_burn(lat, lon)
    if burn:
        flags = f"--lat {burn['lat']:.4f} --lon {burn['lon']:.4f} --day {burn['day']}"
        if inventories:  # the nearest burn may belong to a different inventory
            flags += f" --inventory {burn['inventory']}"
        print(f"The nearest burn is {burn['km']:.1f} km away: {flags}")


@command
def validate(
    estimate: Estimate,
    reference: Reference,
    from_day: FromDay = None,
    to_day: ToDay = None,
    region: Region = None,
    cell_km: CellKm = None,
    year: Year = None,
    db: Db = None,
) -> None:
    """Compare two burned areas on 3 km cells: slope, r², omission and commission.

    Example:
      fireledger validate standard fei-ne --region Estonia
    """
    with opened(db) as ledger:
        comparison = ledger.validate(
            estimate,
            reference,
            from_day=from_day,
            to_day=to_day,
            region=region,
            cell_km=cell_km,
            year=year,
        )
    found = comparison.iloc[0]
    cells = f"{found.cells:,.0f} cells of {found.cell_km:g} km"
    print(f"{estimate} against {reference}, on {cells} in which either burned")
    areas = map(fireledger.figures.rounded, (found.estimate_km2, found.reference_km2))
    print(f"  burned area  {' against '.join(areas)} km²")
    print(f"  slope        {found.slope:.2f} (intercept {found.intercept_km2:.2f} km²)")
    print(f"  r²           {found.r2:.2f}")
    print(f"  omission     {found.omission * 100:.1f} %")
    print(f"  commission   {found.commission * 100:.1f} %")
    if round(found.observed_share, 2) < 1:
        share = fireledger.figures.percent(found.observed_share)
        note(
            f"WARNING: only {share} of one side's burned area lies on ground and days that the "
            "other's files cover. The rest counts as error."
        )
    if found.stale:
        note("STALE: some of these results are out of date or missing. Run: fireledger compute")
