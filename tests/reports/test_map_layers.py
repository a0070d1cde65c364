"""The layers behind QGIS projects, as the database holds them."""

import html
import os
import re
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psycopg
import pytest
from psycopg.conninfo import make_conninfo

import fireledger
from fireledger.api import outputs
from fireledger.db import connection, schema
from fireledger.reports.map_layers import emissions, layers, raster_tables
from fireledger.synthetic import formats
from tests.helpers import emitted_kg, one, uniform_cover, write_geotiff

FOREST = 1
GRASSLAND = 4
CROPLAND = 5
IGBP = {FOREST: 1, GRASSLAND: 10, CROPLAND: 12}
YAKUTIA = (129, 62)
KAZAKHSTAN = (70, 50)
COARSE_TABLE = r'"(\w+)(?<!_500m)" \(rast\)'


def fire_at(folder, place, day):
    lon, lat = place
    return formats.write_firms(folder / f"fire_{lon}_{day}.csv", lat, lon, day)


def cover_map(folder, cover, year):
    return uniform_cover(folder, IGBP[cover], f"land_cover_{year}.tif")


def export(ledger, folder, **choice):
    """The project's raster tables: the annual ones, and then the land cover."""
    project = ledger.export("qgis", folder, **choice).files[0].read_text()
    return re.findall(COARSE_TABLE, html.unescape(project))[1:]


def export_total(ledger, folder, **choice):
    """The project's raster of its whole period."""
    project = ledger.export("qgis", folder, **choice).files[0].read_text()
    return re.findall(COARSE_TABLE, html.unescape(project))[0]


def kg_in(ledger, table):
    query = f"""SELECT sum(val * ST_Area(geom::geography, false)) / 1e6
                FROM fire_maps.{table}, ST_PixelAsPolygons(rast)"""
    return one(ledger, query)


def kg_at_500_m(ledger, table):
    query = f"SELECT coalesce(sum((ST_SummaryStats(rast)).sum), 0) FROM fire_maps.{table}_500m"
    return one(ledger, query)


def value_at(ledger, table, place):
    lon, lat = place
    query = f"""SELECT max(ST_Value(rast, point))
                FROM fire_maps.{table}, ST_Point(%s, %s, 4326) point
                WHERE ST_Intersects(ST_ConvexHull(rast), point)"""
    return one(ledger, query, lon + 0.001, lat + 0.001)


def pixels_with_data(ledger, table):
    return one(ledger, f"SELECT sum(ST_Count(rast)) FROM fire_maps.{table}")


def monitor_may_read(ledger, table):
    query = "SELECT has_table_privilege('pg_monitor', %s, 'SELECT')"
    return one(ledger, query, f"fire_maps.{table}")


def as_role(url, role):
    return fireledger.connect(make_conninfo(url, options=f"-c role={role}"))


@pytest.fixture
def tables(ledger, tmp_path):
    """The annual raster and the land cover of a project of one forest fire."""
    ledger.build(
        [fire_at(tmp_path, YAKUTIA, "2019-07-10"), cover_map(tmp_path, FOREST, 2000)], "standard"
    )
    return export(ledger, tmp_path / "out")


def test_each_project_keeps_the_land_cover_of_its_own_area_and_year(ledger, tmp_path):
    fires = [(YAKUTIA, "2010-07-10"), (YAKUTIA, "2019-07-10"), (KAZAKHSTAN, "2019-07-10")]
    maps = [
        cover_map(tmp_path, FOREST, 2009),
        cover_map(tmp_path, GRASSLAND, 2018),
        cover_map(tmp_path, CROPLAND, 2021),
    ]
    ledger.build([*(fire_at(tmp_path, *fire) for fire in fires), *maps], "standard")
    early = export(ledger, tmp_path / "a", to_day="2010-12-31")[-1]
    late = export(ledger, tmp_path / "b", bbox="120,55,140,65", to_day="2024-12-31")[-1]
    steppe = export(ledger, tmp_path / "c", region="Kazakhstan")[-1]
    assert value_at(ledger, early, YAKUTIA) == FOREST
    assert value_at(ledger, late, YAKUTIA) == GRASSLAND
    assert value_at(ledger, steppe, KAZAKHSTAN) == GRASSLAND


def test_a_total_holds_the_mass_of_its_period_as_fires_come_and_go(ledger, url, tmp_path):
    spring = [fire_at(tmp_path, YAKUTIA, f"{year}-04-10") for year in (2017, 2018, 2019)]
    autumn = [fire_at(tmp_path, (130, 62), f"{year}-09-10") for year in (2017, 2019)]
    ledger.build([*spring, *autumn], "fei-ne")
    periods = [("2017-06-01", "2019-06-30"), ("2018-01-01", "2018-12-31"), ("2017-01-01", None)]
    totals = [
        export_total(ledger, tmp_path / first, from_day=first, to_day=last)
        for first, last in periods
    ]
    daily = emissions.annual_table("fei-ne", "BC", "daily")

    def check():
        query = """SELECT sum(mass_kg) FROM fire.emissions_daily WHERE pollutant = 'BC'
                   AND day BETWEEN %s AND coalesce(%s::date, 'infinity')"""
        expected_kg = [one(ledger, query, *period) for period in periods]
        assert [kg_in(ledger, table) for table in totals] == pytest.approx(expected_kg, rel=1e-4)
        assert [kg_at_500_m(ledger, table) for table in totals] == pytest.approx(expected_kg)
        assert kg_at_500_m(ledger, daily) == pytest.approx(expected_kg[-1])

    check()
    later = [fire_at(tmp_path, KAZAKHSTAN, day) for day in ("2018-08-01", "2021-08-01")]
    with as_role(url, "fireledger_loader") as loader:
        loader.build(later, "fei-ne")
    check()
    ledger.build(fire_at(tmp_path, (129.01, 62), "2018-04-11"), "fei-ne")  # in a block that has one
    check()
    ledger.remove(later[1].name)
    check()
    with connection.connect(url) as conn:
        layers.forget(conn, "fei-ne")
    assert [pixels_with_data(ledger, table) for table in totals] == [0, 0, 0]
    assert [kg_at_500_m(ledger, table) for table in (*totals, daily)] == [0, 0, 0, 0]


def test_a_pollutant_that_is_not_stored_has_its_layers_at_500_m_too(ledger, tmp_path):
    ledger.build(fire_at(tmp_path, YAKUTIA, "2019-07-10"), "standard")
    total = export_total(ledger, tmp_path / "out", pollutants="CO")
    for table in (total, emissions.annual_table("standard", "CO", "daily")):
        assert kg_at_500_m(ledger, table) == pytest.approx(emitted_kg(ledger, "CO"))


def test_land_cover_follows_the_loaded_maps(ledger, tables, tmp_path):
    cover = tables[-1]
    ledger.build(cover_map(tmp_path, GRASSLAND, 2010))
    assert value_at(ledger, cover, YAKUTIA) == GRASSLAND
    (tmp_path / "drop").mkdir()
    newer = cover_map(tmp_path / "drop", CROPLAND, 2015)
    os.utime(newer, (0, 0))  # long since written to its end
    ledger.update(drop=tmp_path / "drop")
    assert value_at(ledger, cover, YAKUTIA) == CROPLAND
    ledger.remove(newer.name)
    assert value_at(ledger, cover, YAKUTIA) == GRASSLAND

    # A species map in sight of the project, but not under its fire.
    species = write_geotiff(tmp_path / "species.tif", np.ones((2, 2), np.uint8), 127, 61, 0.5)
    (tmp_path / "legend.csv").write_text("value,species\n1,Larix sibirica\n")
    ledger.load(species, kind="species", legend=str(tmp_path / "legend.csv"))
    ledger.compute()
    assert value_at(ledger, cover, (127.5, 60.5)) == FOREST


def test_views_and_grants_outlast_a_refresh_that_moves_and_coarsens_the_rasters(
    ledger, tables, tmp_path
):
    annual, cover = tables
    watched = [annual, f"o_4_{annual}", cover, f"o_2_{cover}"]
    for table in watched:
        view = f"CREATE VIEW fire_maps.my_{table} AS TABLE fire_maps.{table}"
        ledger.sql(f"{view}; GRANT SELECT ON fire_maps.{table} TO pg_monitor", write=True)
    ledger.build(
        [fire_at(tmp_path, KAZAKHSTAN, "2019-08-01"), cover_map(tmp_path, GRASSLAND, 2010)]
    )
    export(ledger, tmp_path / "wider")
    for table in watched:
        assert monitor_may_read(ledger, table)
    assert value_at(ledger, f"my_o_4_{annual}", KAZAKHSTAN) > 0
    assert value_at(ledger, f"my_o_2_{cover}", YAKUTIA) == GRASSLAND
    stated = "SELECT scale_x, ST_XMin(extent) FROM raster_columns WHERE r_table_name = %s"
    assert ledger.sql(stated, [annual]).values[0] == pytest.approx([0.05, 70], abs=0.11, rel=0)
    assert one(ledger, stated, f"o_4_{annual}") == 0.2
    assert one(ledger, "SELECT count(*) FROM raster_overviews WHERE r_table_name = %s", annual) == 3


def test_the_owner_and_the_loader_refill_each_others_layers(ledger, url, tmp_path):
    with as_role(url, "fireledger_owner") as owner, as_role(url, "fireledger_loader") as loader:
        owner.build(fire_at(tmp_path, YAKUTIA, "2019-07-10"), "standard")
        annual, _ = export(owner, tmp_path / "out")
        ledger.sql(f"CREATE VIEW mine AS TABLE fire_maps.{annual}", write=True)
        for account, place in ((loader, (130, 62)), (owner, (131, 62))):
            before = pixels_with_data(ledger, annual)
            account.build(fire_at(tmp_path, place, "2019-07-11"))
            assert pixels_with_data(ledger, annual) > before
        ledger.sql(f"ALTER TABLE fire_maps.{annual} OWNER TO pg_monitor", write=True)
        with pytest.raises(
            fireledger.DatabaseError, match=f"ALTER TABLE fire_maps.{annual} OWNER TO"
        ):
            loader.build(fire_at(tmp_path, (132, 62), "2019-07-11"))


def test_the_shared_land_cover_of_older_projects_is_kept_current(ledger, url, tables, tmp_path):
    annual, _ = tables
    ledger.build(fire_at(tmp_path, KAZAKHSTAN, "2019-08-01"))
    with psycopg.connect(url) as conn:  # back to schema 0001, with layers of another account's
        conn.execute("DROP TABLE fire_maps.land_covers, fire_maps.totals")
        window = raster_tables.window(0.025, (127, 60, 131, 64))
        raster_tables.write(conn, "land_cover", window, np.full(window.shape, FOREST, np.uint8), "")
        for prefix in ("", "o_2_", "o_4_", "o_8_"):
            conn.execute(f"ALTER TABLE fire_maps.{prefix}{annual} OWNER TO pg_monitor")
        conn.execute("SET LOCAL ROLE fireledger_owner")
        conn.execute((schema.SQL / "tables/0002/50_map_layers.sql").read_bytes())
        assert connection.scalar(conn, "SELECT current_user") == "fireledger_owner"
        conn.commit()
        schema.migrate(conn)
    with as_role(url, "fireledger_loader") as loader:
        loader.build(cover_map(tmp_path, GRASSLAND, 2010))
    assert value_at(ledger, "land_cover", YAKUTIA) == GRASSLAND
    assert value_at(ledger, "land_cover", KAZAKHSTAN) == GRASSLAND
    assert monitor_may_read(ledger, annual)


def test_two_exports_and_a_computation_at_once(ledger, url, tmp_path):
    ledger.build(fire_at(tmp_path, YAKUTIA, "2019-07-10"), "standard")

    def alone(method, *arguments):
        options = {"allow_stale": True} if method == "export" else {}  # a file arrives meanwhile
        with fireledger.connect(url) as own:
            return getattr(own, method)(*arguments, **options)

    waiting = """SELECT count(*) FROM pg_stat_activity
                 WHERE datname = current_database() AND wait_event_type = 'Lock'"""
    with ThreadPoolExecutor() as pool, psycopg.connect(url) as gate:
        gate.execute("SET idle_in_transaction_session_timeout = '60s'")
        gate.execute("LOCK fire_maps.publications IN SHARE MODE")  # until all have begun
        jobs = []
        for call in (
            ("export", "qgis", tmp_path / "a"),
            ("export", "qgis", tmp_path / "b"),
            ("compute",),
        ):
            jobs.append(pool.submit(alone, *call))
            while one(ledger, waiting) < len(jobs) and not jobs[-1].done():
                time.sleep(0.02)
        ledger.load(fire_at(tmp_path, (130, 62), "2019-07-11"))
    for job in jobs:
        job.result()
    published_kg = one(ledger, "SELECT sum(mass_kg) FROM fire_maps.daily_emissions")
    assert published_kg == pytest.approx(emitted_kg(ledger))


def test_a_refresh_with_nothing_to_do_only_reads(url, tables):
    with (
        connection.connect(url) as conn,
        connection.connect(url) as other,
        connection.locked(other, "compute"),
    ):
        conn.execute("SET default_transaction_read_only = on; SET lock_timeout = '1s'")
        outputs.refresh_maps(conn)


def test_a_dropped_table_comes_back(ledger, tables, tmp_path):
    annual, cover = tables
    ledger.sql(f"DROP TABLE fire_maps.o_2_{annual}, fire_maps.{cover}", write=True)
    assert export(ledger, tmp_path / "again") == tables
    assert pixels_with_data(ledger, f"o_2_{annual}")
    assert pixels_with_data(ledger, cover)


def test_a_forgotten_inventory_has_empty_layers_until_it_is_exported_again(
    ledger, url, tables, tmp_path
):
    ledger.compute("fei-ne")
    others = export(ledger, tmp_path / "other", inventory="fei-ne")
    with connection.connect(url) as conn:
        layers.forget(conn, "standard")
    ledger.build(cover_map(tmp_path, GRASSLAND, 2010), ["standard", "fei-ne"])
    assert [pixels_with_data(ledger, table) for table in tables] == [0, 0]
    assert all(pixels_with_data(ledger, table) for table in others)
    published = one(ledger, "SELECT array_agg(DISTINCT inventory) FROM fire_maps.daily_emissions")
    assert published == ["fei-ne"]
    assert export(ledger, tmp_path / "again", inventory="standard") == tables
    assert all(pixels_with_data(ledger, table) for table in tables)
