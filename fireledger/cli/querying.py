"""The commands that only read: sql, explain, validate and status."""

import csv
import sys
from typing import Annotated, Any

import typer

from fireledger.cli.common import Db, FromDay, Inventories, ToDay, app, given_url, note, opened

_NUMERIC_TYPES = {20, 21, 23, 700, 701, 1700}
_ROWS_ON_A_TERMINAL = 1000


@app.command()
def sql(
    query: Annotated[str, typer.Argument(help="The SQL, or - to read it from standard input.")],
    write: Annotated[
        bool, typer.Option("--write", help="Let the query change the database.")
    ] = False,
    db: Db = None,
) -> None:
    """Run a query: a table on a terminal, CSV with a header when piped."""
    from fireledger.db import connection, schema, user_queries
    from fireledger.db.cluster import Cluster
    from fireledger.reports.queries import freshness

    url = given_url(db) or Cluster().start()
    with connection.connect(url) as conn, connection.reported():
        schema.require_current(conn, url)
        if connection.scalar(conn, "SELECT 1 FROM fire.files WHERE synthetic LIMIT 1"):
            note("SYNTHETIC: this database holds generated data.")
        if stale := freshness.stale_inventories(conn):
            note(
                f"STALE: some results of {', '.join(stale)} are out of date or missing. See fire.stale_results."
            )
        cursor = user_queries.run(conn, sys.stdin.read() if query == "-" else query, write=write)
    if cursor.description is None:
        note(cursor.statusmessage or "The query is empty.")
    else:
        _print_result(cursor)


def _print_result(cursor: Any) -> None:
    """Values appear as the server spells them."""
    result, header = cursor.pgresult, [column.name for column in cursor.description]
    count = min(result.ntuples, _ROWS_ON_A_TERMINAL) if sys.stdout.isatty() else result.ntuples
    rows = (
        [(result.get_value(row, n) or b"").decode() for n in range(len(header))]
        for row in range(count)
    )
    if not sys.stdout.isatty():
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
        return
    from fireledger.cli import display

    numeric = [
        n for n, column in enumerate(cursor.description) if column.type_code in _NUMERIC_TYPES
    ]
    display.table(
        header,
        ([text if len(text) <= 80 else f"{text[:40]}…" for text in row] for row in rows),
        numeric,
    )
    if count < result.ntuples:
        note(f"{count:,} of {result.ntuples:,} rows. Redirect the output to get them all as CSV.")


@app.command()
def explain(
    lat: Annotated[float, typer.Option(help="Degrees north.")],
    lon: Annotated[float, typer.Option(help="Degrees east.")],
    day: Annotated[
        str | None, typer.Option("--day", metavar="DAY", help="One UTC day. Default: every burn.")
    ] = None,
    inventory: Inventories = None,
    db: Db = None,
) -> None:
    """Show each factor behind one cell's emissions, with its source."""
    from fireledger.cli import display
    from fireledger.reports.queries.explain import nearest_burn

    with opened(db) as ledger:
        terms = ledger.explain(lat, lon, day, inventory)
        if terms.empty:
            print(
                f"Nothing is recorded as burned in the cell at {lat:g}, {lon:g}"
                + (f" on {day}." if day else ".")
            )
            if near := nearest_burn(ledger._conn, lat, lon):
                print(
                    "The nearest burn is {km:.1f} km away: --lat {lat:.4f} --lon {lon:.4f} --day {day}".format(
                        **near
                    )
                )
    for (name, burned), rows in terms.groupby(["inventory", "day"], sort=False):
        print(f"\n{name}, {burned}")
        display.frame(rows[["term", "value", "unit", "source"]])


@app.command()
def validate(
    estimate: Annotated[
        str,
        typer.Argument(
            help="An inventory; reflectance, mapped or detections; or a loaded product."
        ),
    ],
    reference: Annotated[
        str, typer.Argument(help="The same, or a file of perimeters or burn dates.")
    ],
    from_day: FromDay = None,
    to_day: ToDay = None,
    region: Annotated[
        str | None,
        typer.Option(help="A region, country, province or loaded polygon to compare within."),
    ] = None,
    cell_km: Annotated[
        float | None, typer.Option(help="The size of the cells. Default: 3.")
    ] = None,
    year: Annotated[
        int | None, typer.Option(help="The year of a raster that does not state it.")
    ] = None,
    db: Db = None,
) -> None:
    """Compare two burned areas on 3 km cells: slope, r², omission and commission."""
    with opened(db) as ledger:
        how: dict[str, Any] = {"region": region, "cell_km": cell_km, "year": year}
        found = ledger.validate(estimate, reference, from_day=from_day, to_day=to_day, **how).iloc[
            0
        ]
    print(
        f"{estimate} against {reference}, on {found.cells:,.0f} cells of {found.cell_km:g} km in which either burned\n"
        f"  burned area  {found.estimate_km2:,.1f} against {found.reference_km2:,.1f} km²\n"
        f"  slope        {found.slope:.2f} (intercept {found.intercept_km2:.2f} km²)\n"
        f"  r²           {found.r2:.2f}\n"
        f"  omission     {found.omission * 100:.1f} %\n"
        f"  commission   {found.commission * 100:.1f} %"
    )
    if found.stale:
        note("STALE: some of these results are out of date or missing. Run: fireledger compute")
