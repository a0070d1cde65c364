"""What an upgrade must not harm, and what it mends in a released database."""

import hashlib
from pathlib import Path

import numpy as np
import psycopg
import pytest

import fireledger
from fireledger import DatabaseError
from fireledger.db.cluster import Cluster
from fireledger.synthetic import formats
from tests.helpers import RASTER_MISMATCHES, area_km2, one, write_geotiff
from tests.released import contents, programs
from tests.released.releases import LATEST, RELEASES

FROZEN = {
    "0001": "c7b3be1b59809e7ba5bd0630b96e794828ec1eccae9ada7bd404a064d77e7b3b",
    "0002": "2f2ba206aa673ba774ba6b51780791c3c624f9482fd8fd98b60b7f966139ebef",
}


def run(url, statements):
    with psycopg.connect(url, autocommit=True) as conn:
        cursor = conn.execute(statements)
        return cursor.fetchall() if cursor.description else None


def test_a_released_migration_never_changes(version):
    schema = RELEASES[version].schema
    files = sorted((Path(fireledger.__file__).parent / "sql/tables" / schema).iterdir())
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files))
    assert digest.hexdigest() == FROZEN[schema]


def test_own_views_and_grants_on_published_views_survive(released_url, version, cli):
    run(
        released_url,
        """CREATE VIEW public.mine AS SELECT * FROM fire.table1
           JOIN fire.inventories USING (inventory);
           CREATE VIEW fire.mine AS SELECT inventory, fire.low(mass_kg, 10)
           FROM fire.emissions_daily;
           CREATE MATERIALIZED VIEW public.kept AS TABLE fire.files;
           CREATE VIEW public.rasters AS TABLE fire.emission_rasters;
           CREATE MATERIALIZED VIEW public.sums AS
           SELECT day, sum((ST_SummaryStats(rast)).sum)::real FROM fire.emission_rasters GROUP BY 1;
           CREATE INDEX by_day ON public.sums (day);
           GRANT SELECT ON fire.emission_rasters, public.sums TO pg_monitor;
           CREATE TABLE fire.private (secret text);
           GRANT SELECT ON fire.burn_scars TO pg_monitor""",
    )
    counts = (
        "SELECT (SELECT count(rast) FROM public.rasters), (SELECT max(sum) FROM public.sums), "
        "to_regclass('by_day') IS NOT NULL, "
        "has_table_privilege('pg_monitor', 'public.sums', 'SELECT'), "
        "has_table_privilege('pg_monitor', 'fire.emission_rasters', 'SELECT'), "
        "(SELECT count(*) FROM public.mine), (SELECT count(*) FROM fire.mine), count(*) "
        "FROM public.kept"
    )
    before = run(released_url, counts)
    with pytest.raises(DatabaseError, match="fireledger db migrate"):
        fireledger.connect(released_url)
    for _ in range(2):
        done = cli("db", "migrate", db=released_url)
        assert done.returncode == 0, done.stderr
        reasons = run(released_url, "SELECT DISTINCT reason FROM fire.stale_results")
        assert ("fireledger compute" in done.stderr) == bool(reasons), done.stderr
    run(released_url, "REFRESH MATERIALIZED VIEW public.kept")
    assert run(released_url, counts) == before and all(before[0])
    rights = """SELECT has_table_privilege('pg_monitor', 'fire.burn_scars', 'SELECT'),
                       has_table_privilege('fireledger_reader', 'fire.private', 'SELECT')"""
    assert run(released_url, rights) == [(True, False)]
    if version != LATEST:  # no method need have changed since the latest release
        assert ("method changed",) in reasons


@pytest.mark.parametrize("version", ["0.1.0"])
def test_a_materialised_view_that_is_made_anew_keeps_its_comments_and_fails_alone(
    released_url, cli
):
    run(
        released_url,
        """CREATE MATERIALIZED VIEW public."My days" WITH (fillfactor = 70) AS
           SELECT DISTINCT day FROM fire.emission_rasters;
           CREATE INDEX by_day ON "My days" (day);
           COMMENT ON MATERIALIZED VIEW "My days" IS 'O''Brien''s';
           COMMENT ON COLUMN "My days".day IS 'UTC';
           COMMENT ON INDEX by_day IS 'for the slider';
           GRANT SELECT (day) ON "My days" TO pg_monitor WITH GRANT OPTION;
           CREATE TABLE public.divisor AS SELECT 1 AS n;
           CREATE MATERIALIZED VIEW public.failing AS
           SELECT day, 1 / n FROM fire.emission_rasters, public.divisor;
           UPDATE public.divisor SET n = 0""",
    )
    kept = """SELECT obj_description(oid), col_description(oid, 1), reloptions,
                     obj_description('by_day'::regclass), (SELECT count(*) FROM "My days"),
                     has_column_privilege('pg_monitor', oid, 'day', 'SELECT WITH GRANT OPTION')
              FROM pg_class WHERE relname = 'My days'"""
    before = run(released_url, kept)
    done = cli("db", "migrate", db=released_url)
    assert done.returncode == 0, done.stderr
    assert "failing is left empty: division by zero" in done.stderr
    assert run(released_url, kept) == before and all(before[0])


def test_the_extents_of_migrated_map_layers_are_stated_and_bind_no_longer(released_url):
    extents = "SELECT extent::text FROM raster_columns WHERE r_table_schema = 'fire_maps'"
    before = sorted(run(released_url, extents))
    fireledger.Database(released_url).migrate()
    assert before and sorted(run(released_url, extents)) == before
    binding = "SELECT FROM pg_constraint WHERE conname = 'enforce_max_extent_rast'"
    assert not run(released_url, f"SELECT 1 WHERE EXISTS ({binding})")


def test_own_views_on_every_published_view_survive_with_the_grants(released_url):
    published = [name for name in contents.relations(released_url) if name.startswith("fire.")]
    for name in published:
        own = name.replace("fire.", "public.own_")
        run(
            released_url, f"CREATE VIEW {own} AS TABLE {name}; GRANT SELECT ON {name} TO pg_monitor"
        )
    columns = """SELECT table_name, column_name, udt_name FROM information_schema.columns
                 WHERE table_name ~ '^own_' ORDER BY table_name, ordinal_position"""
    before = run(released_url, columns)
    programs.succeed("db", "migrate", "--db", released_url)
    assert run(released_url, columns) == before
    for name in published:
        own = name.replace("fire.", "public.own_")
        kept = f"""SELECT (SELECT count(*) FROM {own}) = (SELECT count(*) FROM {name}),
                          has_table_privilege('pg_monitor', '{name}', 'SELECT')"""
        assert run(released_url, kept) == [(True, True)], name


# Schema 0002 is the one that changes what these read.
@pytest.mark.parametrize("version", ["0.1.0"])
@pytest.mark.parametrize("query", ["TABLE fire_support.ledger", "SELECT slot FROM fire_work.files"])
def test_a_view_that_is_in_the_way_is_named_and_nothing_changes(released_url, released, cli, query):
    run(released_url, f"CREATE VIEW public.in_the_way AS {query}")
    done = cli("db", "migrate", db=released_url)
    assert (
        done.returncode == 1
        and "view in_the_way" in done.stderr
        and "nothing was changed" in done.stderr
    )
    assert run(released_url, "TABLE fire.schema_version") == [("0001",)]
    assert "standard" in released.cli("sql", "TABLE fire.emissions_annual", db=released_url).stdout


@pytest.mark.parametrize("version", ["0.1.0"])
def test_a_scheduled_job_upgrades_the_private_database_and_its_faults(released, cli, tmp_path):
    (drop := tmp_path / "drop").mkdir()
    fires = formats.write_firms(drop / "non-synthetic.csv", 45.3, 34.2, "2019-07-01")
    raster = write_geotiff(tmp_path / "burn.tif", np.int16([[190]]), 120, 62, 0.01)
    key = "0123456789abcdef" * 2
    try:
        corrected = ["build", fires, raster, "--year", "2019", "--inventory", "fei-ne"]
        released.run_all([["load", raster, "--year", "2018"], corrected])
        origin = f"https://firms.invalid/api/area/csv/{key}/MODIS_NRT/world/1"
        run(
            Cluster().url(),
            f"UPDATE fire_work.files SET origin = '{origin}' WHERE kind = 'detections'",
        )

        done = cli("update", "--drop", drop, db="")
        assert done.returncode == 0 and "upgraded" in done.stderr, done.stderr
        with fireledger.connect() as ledger:
            assert area_km2(ledger, "country = 'Ukraine'") == pytest.approx(1, rel=0.01)
            assert key not in ledger.sql("TABLE fire_work.files").to_csv()
            assert not one(ledger, "SELECT bool_or(synthetic) FROM fire.files")
            (problem,) = ledger.status(max_age_days=1e5).problems
            assert "burn.tif" in problem
            ledger.build(raster, "fei-ne", year=2019)
            assert area_km2(ledger, "day < '2019-01-01'") == 0
            assert ledger.status(max_age_days=1e5).problems == []
    finally:
        Cluster().stop("immediate")


def test_migrated_fires_have_ids_and_growth(released_url, version):
    fireledger.Database(released_url).migrate()
    named = """SELECT bool_and(fire.find_fire(fire_id, inventory) = fire_id),
                      count(*) = count(DISTINCT (inventory, fire_id)) FROM fire.burn_scars"""
    assert run(released_url, named) == [(True, True)]
    if version == "0.1.0":  # its ledger does not name the scars
        return
    of_first_burns = """
        SELECT DISTINCT ON (coalesce(part_of, id))
               to_char(day, 'YYYYMMDD-') || lpad(to_hex(cell), 8, '0')
        FROM fire_work.ledger JOIN fire_work.scars ON id = scar_id
        ORDER BY coalesce(part_of, id), day, cell"""
    stored = run(released_url, "SELECT fire_id FROM fire.burn_scars")
    assert sorted(stored) == sorted(run(released_url, of_first_burns))
    grown_kg = """SELECT (SELECT sum(bc_kg) FROM fire.fire_growth) / sum(mass_kg)
                  FROM fire.emissions_daily WHERE pollutant = 'BC'"""
    assert run(released_url, grown_kg) == [(pytest.approx(1, rel=1e-6),)]


def test_a_migrated_database_has_its_rasters_at_once(released_url):
    fireledger.Database(released_url).migrate()
    with_bc = (
        "SELECT DISTINCT inventory FROM fire.emissions_daily WHERE pollutant = 'BC' ORDER BY 1"
    )
    claimed = "SELECT inventory FROM fire.inventories WHERE stored_pollutants = '{BC}' ORDER BY 1"
    assert run(released_url, claimed) == run(released_url, with_bc) != []
    assert run(released_url, RASTER_MISMATCHES) == [(0,)]
