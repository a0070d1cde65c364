"""How fast the archive is computed, kept current and queried."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import fireledger
from benchmarks import archive
from benchmarks.measuring import Figure, Scratch, command, median, ogr2ogr, timed
from fireledger.db.connection import Connection, connect, scalar

COMPUTE = "compute", "--inventory", "fei-ne"
_DEFAULT_INVENTORIES = [f"--inventory={name}" for name in ("standard", "fei-ne", "fei-ne-sp")]
VIEWS = (
    "table1",
    "emissions_seasonal",
    "emissions_annual",
    "emissions_monthly",
    "emissions_by_province",
    "burned_annual",
    "burned_by_source",
    "emissions_by_plant",
    "shares",
    "peak_years",
    "trends",
    "fuel_consumption",
    "factor_levels",
)
# What release 0.1.0 stored. The baseline stays this, however the storage changes.
_LEDGER_ROWS = """
    SELECT cell, day, stratum_id, file_id, area_km2, dry_matter_kg, completeness
    FROM fire_work.ledger
    WHERE stratum_id IN (SELECT id FROM fire_work.strata WHERE inventory = '{inventory}')"""
_RASTERS = """
    SELECT inventory, day, pollutant, ST_AsBinary(rast) AS rast
    FROM fire.emission_rasters WHERE inventory = '{inventory}'"""


def fill(scratch: Scratch, name: str, every: int) -> Figure:
    """A database of inputs, with nothing computed."""
    url, by_year = scratch.database(name), defaultdict(list)
    with connect(url) as conn:
        for burns in archive.tile_years(every):
            archive.store_tiles(conn, burns)
            by_year[burns.year].append(burns)
    folder = scratch.subfolder(f"detections_{name}")
    for burns in by_year.values():
        archive.write_detections(folder, burns)
    cost = command(url, "load", folder)
    with connect(url) as conn:
        conn.execute("VACUUM ANALYZE")
        count = scalar(conn, "SELECT count(*) FROM fire.detections")
    bare_url = scratch.database()
    baseline_s = sum(ogr2ogr(bare_url, file).seconds for file in folder.iterdir())
    return Figure(f"load {count:,} detections", cost.seconds, "s", baseline_s, 1, cost.peak_mb)


def bare_copy_s(conn: Connection, inventory: str) -> float:
    """The ledger's rows and the rasters' bytes, from a file into tables with no index.

    Making every raster of the whole archive takes longer than computing it. So only those of
    every tenth day are copied, and their time is scaled by their number.
    """
    rasters = _RASTERS.format(inventory=inventory)
    sample = f"{rasters} AND mod(day - '2000-01-01', 10) = 0"
    count, sampled = (scalar(conn, f"SELECT count(*) FROM ({q}) r") for q in (rasters, sample))
    ledger_s = _copy_s(conn, _LEDGER_ROWS.format(inventory=inventory))
    return ledger_s + _copy_s(conn, sample, compressed="rast") * count / sampled


def _copy_s(conn: Connection, rows: str, compressed: str | None = None) -> float:
    conn.execute(f"CREATE TABLE bare AS {rows} WITH NO DATA")
    if compressed:
        conn.execute("CALL fire_work.compress_fast('bare', %s)", [compressed])
    with tempfile.TemporaryFile() as file:
        with conn.cursor().copy(f"COPY ({rows}) TO STDOUT (FORMAT binary)") as copy:
            file.writelines(copy)
        file.seek(0)

        def write() -> None:
            with conn.cursor().copy("COPY bare FROM STDIN (FORMAT binary)") as copy:
                while piece := file.read(2**17):
                    copy.write(piece)

        seconds = timed(write)
    conn.execute("DROP TABLE bare")
    return seconds


def compute(scratch: Scratch, name: str) -> Iterator[Figure]:
    """Leaves the default inventories in the database `computed`."""
    url = scratch.database("computed", like=name)
    for inventory, most in (("fei-ne", 4), ("standard", 12)):
        bytes_before = scratch.size_bytes("computed")
        cost = command(url, "compute", "--inventory", inventory)
        growth_bytes = scratch.size_bytes("computed") - bytes_before
        with connect(url) as conn:
            query = "SELECT count(*) FROM fire.burned_cells WHERE inventory = %s"
            cells = scalar(conn, query, [inventory])
            baseline_s = bare_copy_s(conn, inventory)
        work = f"compute {inventory}, {cells:,} burned cells"
        yield Figure(work, cost.seconds, "s", baseline_s, most, cost.peak_mb)
        yield Figure("its size, for each burned cell", growth_bytes / cells, "B", most=150)
    command(url, "compute", "--inventory", "fei-ne-sp")


def workers(scratch: Scratch, name: str) -> Iterator[Figure]:
    alone = command(scratch.database(like=name), *COMPUTE, "--workers", 1)
    both = command(scratch.database(like=name), *COMPUTE, "--workers", 2)
    work = "compute fei-ne on two workers, against one"
    yield Figure(work, both.seconds, "s", alone.seconds, 1 / 1.6, both.peak_mb)


def queries(scratch: Scratch) -> Iterator[Figure]:
    with connect(scratch.cluster.url("computed")) as conn:
        conn.execute("VACUUM ANALYZE")
        for view in VIEWS:
            query = f"SELECT * FROM fire.{view} WHERE inventory = 'fei-ne'"
            seconds = timed(lambda query=query: conn.execute(query).fetchall(), 5)
            yield Figure(f"every row of fei-ne in fire.{view}", seconds * 1000, "ms", most=100)
        query = """SELECT e.* FROM fire.regions, fire.emissions_in(geom, '2012-01-01', '2012-12-31')
                   e
                   WHERE level = 'province' AND name LIKE '%Sakha %'"""
        assert scalar(conn, "SELECT count(*) FROM fire.regions WHERE name LIKE '%Sakha %'") == 1
        yield Figure(
            "fire.emissions_in for Yakutia over one year",
            timed(lambda: conn.execute(query), 3),
            most=1,
        )


@cache
def _last_year(every: int) -> list[archive.TileYear]:
    return [each for each in archive.tile_years(every) if each.year == archive.YEARS[-1]]


def new_day(scratch: Scratch, every: int, year: int, day_of_august: int) -> Path:
    """A folder with one day's detections, beside those of that day in the archive's last year."""
    then, now = (np.datetime64(f"{each}-08-0{day_of_august}") for each in (archive.YEARS[-1], year))
    day = [
        replace(b, cell=b.cell[b.day == then] + 9, day=np.full((b.day == then).sum(), now))
        for b in _last_year(every)
    ]
    folder = scratch.subfolder(f"drop_{now}")
    archive.write_detections(folder, day)
    return folder


def update(scratch: Scratch, every: int, turns: int) -> Iterator[Figure]:
    """A day that arrives late in a year that is otherwise whole, and one that follows the archive.

    In the other order, the late day would redo the next year too, since that reads it as context.
    """
    for label, year in (
        ("a whole year", archive.YEARS[-1]),
        ("the next year", archive.YEARS[-1] + 1),
    ):
        full, empty = [], []
        for date in range(1, turns + 1):
            folder = new_day(scratch, every, year, date)
            for costs, url in (
                (full, scratch.cluster.url("computed")),
                (empty, scratch.database()),
            ):
                costs.append(command(url, "update", "--drop", folder, *_DEFAULT_INVENTORIES))
        cost = median(full)
        yield Figure(
            f"update with one August day, into {label}",
            cost.seconds,
            "s",
            median(empty).seconds,
            2,
            cost.peak_mb,
        )


def outputs(scratch: Scratch) -> Iterator[Figure]:
    url, july = scratch.cluster.url("computed"), ("--from", "2012-07-01", "--to", "2012-07-31")
    for label, arguments in {
        "report": ("report",),
        "QGIS project": ("export", "qgis"),
        "a July for HEMCO at 0.25°": ("export", "hemco", *july),
        "seven years north of 60°N by day": (
            *("export", "netcdf", "--by", "day", "--grid", "0.5", "--bbox=-180,60,180,90"),
            *("--from", "2009-01-01", "--to", "2015-12-31"),
        ),
    }.items():
        cost = command(url, *arguments, "--out", scratch.folder / "_".join(arguments[:2]))
        yield Figure(label, cost.seconds, peak_mb=cost.peak_mb)
    for label, place in (
        ("bulletin", ()),
        ("bulletin of Yakutia", ("--region", "Sakha (Yakutia)")),
    ):
        day = "--day", f"{archive.YEARS[-1]}-08-31"
        cost = command(url, "bulletin", *day, *place, "--out", scratch.folder / label)
        yield Figure(label, cost.seconds, most=10, peak_mb=cost.peak_mb)
    with fireledger.connect(url) as ledger:
        yield Figure("status", timed(ledger.status))
