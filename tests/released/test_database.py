"""A database written by a release, with every kind of input, users' inventories and map layers,
migrates with nothing lost and then has the schema of a new one. Once recomputed, it has a new
one's results too.
"""

import difflib
import re
import signal
import subprocess
import sys
from collections import Counter
from functools import partial

import pytest

import fireledger
from tests.released import contents, inputs, programs
from tests.released.contents import query
from tests.released.releases import RELEASES, surface, up_to

SINCE_0_2_0 = list(RELEASES)[1:]
CRIMEAN_PEER = "source = 'Crimean peer'"


def migrate(url):
    programs.succeed("db", "migrate", "--db", url)


def what_must_be_kept(url, relations):
    """All rows, but for what follows from the program's version and its built-in tables."""
    conditions = {
        "fire.schema_version": "false",
        "fire.stale_results": "false",
        "fire.chemistry_factors": "false",
        "fire.trends": "false",  # earlier releases fitted them to years that were not observed
        "fire.regions": "source <> 'Natural Earth'",
        "fire.comparison": f"NOT {CRIMEAN_PEER}",
    }
    # Built-in inventories are defined anew by each release, and settings are added to all.
    relations = relations | {"fire.inventories": dict(relations["fire.inventories"])}
    for column in ("description", "definition", "uncertainty_pct", "stale"):
        relations["fire.inventories"].pop(column, None)
    # Years that were not observed are no longer ranked, and one observed without fire is now 0.
    relations["fire.peak_years"] = dict(list(relations["fire.peak_years"].items())[:4])
    kept = contents.rows(url, relations, conditions)
    # Only the description of `standard` has been reworded.
    described = "SELECT inventory, description FROM fire.inventories WHERE inventory <> 'standard'"
    kept["descriptions"] = Counter(map(str, query(url, described)))
    kept["fire.table1"] = Counter(re.sub(r",0(?=[,)])", ",", row) for row in kept["fire.table1"])
    placeless = dict(relations["fire.comparison"])
    del placeless["country"], placeless["region"]
    peer = contents.rows(url, {"fire.comparison": placeless}, {"fire.comparison": CRIMEAN_PEER})
    kept["the Crimean peer"] = peer["fire.comparison"]
    return kept


def everything(url, ids):
    return contents.rows(url, contents.relations(url), ids=ids)


def distinct(url, statement):
    return {value for (value,) in query(url, statement)}


def test_the_released_database_has_something_of_everything(released_url, version):
    values = partial(distinct, released_url)
    assert values("TABLE fire.schema_version") == {RELEASES[version].schema}
    kinds = surface(up_to(version))["kinds"]
    assert values("SELECT '--as ' || kind FROM fire.files") == set(kinds)
    empty = {name for name, rows in everything(released_url, ids=True).items() if not rows}
    assert empty <= {"fire.stale_results"}
    sources = values("SELECT area_source FROM fire.burned_cells")
    assert sources >= {"reflectance", "mapped", "detections"}
    # Of the four rows of that day, one is replaced by the archive and one is a repeat.
    assert values("SELECT count(*) FROM fire.detections WHERE day = '2019-07-10'") == {2}
    assert values("SELECT day FROM fire.detections WHERE near_real_time") == {inputs.FEED_DAY}
    new_year = "inventory = 'fei-ne' AND first_day = '2019-12-31' AND last_day = '2020-01-01'"
    assert values(f"SELECT count(*) FROM fire.burn_scars WHERE {new_year}") == {1}
    assert len(values("SELECT tile FROM fire.burned_cells WHERE year = 2020")) == 2
    assert values("SELECT factor_g_kg FROM fire.cell_emissions WHERE inventory = 'mine'") == {0.5}


@pytest.mark.parametrize("version", SINCE_0_2_0)
def test_it_has_used_the_newer_inputs_and_filled_every_table(released_url, version):
    values = partial(distinct, released_url)
    assert values("SELECT program FROM fire.provenance") == {f"fireledger {version}"}
    tables = values(
        "SELECT 'fire_work.' || tablename FROM pg_tables WHERE schemaname = 'fire_work'"
    )
    empty = {name for name in tables if not query(released_url, f"SELECT FROM {name} LIMIT 1")}
    assert empty == {"fire_work.removed_files"}  # only stale results have any: see below
    with_soil = "FROM fire.burned_cells WHERE inventory = 'ours' AND soil_kg > 0"
    sources = " ".join(values(f"SELECT fuel_source || soil_source {with_soil}"))
    for name in ("tree_cover.tif", "organic_layer.tif", "peat.tif", "weather"):
        assert name in sources
    assert values("SELECT boundary_layer_m FROM fire.plume_tops") == {1500, 2000}


def test_migrating_loses_nothing(released_url):
    relations = contents.relations(released_url)
    before = what_must_be_kept(released_url, relations)
    own = """SELECT definition, uncertainty_pct FROM fire.inventories
             WHERE inventory IN ('mine', 'ours') ORDER BY inventory"""
    own_before = query(released_url, own)
    migrate(released_url)
    assert contents.differences(before, what_must_be_kept(released_url, relations)) == {}
    for (definition, pct), (migrated, migrated_pct) in zip(
        own_before, query(released_url, own), strict=True
    ):
        assert migrated_pct == pytest.approx(pct, rel=1e-12)  # a sum, in any order
        for table in ("area", "fuel", "combustion", "factors", "uncertainty"):
            assert definition[table].items() <= migrated[table].items()


@pytest.mark.parametrize("version", SINCE_0_2_0)
def test_stale_results_stay_stale_and_still_name_their_files(
    released, released_url, input_folder, tmp_path
):
    redated = ["load", input_folder / "mask.tif", "--as", "burned-area", "--date", "2019-08-09"]
    released.run_all([redated], db=released_url)
    stale = "SELECT (inventory, tile, year)::text FROM fire.stale_results"
    before = distinct(released_url, stale)
    migrate(released_url)
    assert before and before <= distinct(released_url, stale)
    day = {"from_day": "2019-08-08", "to_day": "2019-08-08"}
    with fireledger.connect(released_url) as ledger:
        done = ledger.export("flexpart", tmp_path / "out", "ours", allow_stale=True, **day)
    assert done.totals_kg["BC"] > 0
    assert "mask.tif" in (tmp_path / "out/flexpart_provenance.json").read_text("utf-8")


@pytest.mark.parametrize("version", ["0.1.0"])  # only its results take long to convert
def test_a_migration_tells_its_progress_and_survives_being_killed(released_url):
    before = everything(released_url, ids=True)
    dying = """if True:
        import os, signal, sys, fireledger
        def progress(label, done, total):
            print(done, total, flush=True)
            if done == 2:
                os.kill(os.getpid(), signal.SIGKILL)
        fireledger.Database(sys.argv[1]).migrate(progress=progress)"""
    killed = subprocess.run([sys.executable, "-c", dying, released_url], capture_output=True)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    [(units,)] = query(released_url, "SELECT count(*) FROM fire_work.units")
    assert killed.stdout.decode().splitlines() == [f"1 {units}", f"2 {units}"]
    assert everything(released_url, ids=True) == before

    steps = []
    fireledger.Database(released_url).migrate(progress=lambda *step: steps.append(step[1:]))
    [(files,)] = query(released_url, "SELECT count(*) FROM fire.files WHERE kind = 'detections'")
    [(with_bc,)] = query(
        released_url, "SELECT count(*) FROM fire_work.units WHERE 'BC' = ANY (pollutants)"
    )
    totals = units, files, with_bc
    assert steps == [(done + 1, total) for total in totals for done in range(total)]


def test_a_migrated_database_has_the_schema_of_a_new_one(released_url, todays_url):
    def schema(url):  # map layers follow from results and exports, which are not yet redone
        dump = contents.schema(
            url, without="fire_maps.(|o_?_)(land_cover|mine_bc|ours_bc)(|_rid_seq|_2*|_daily_*)"
        )
        return [line for line in dump if "stated_extent" not in line]

    migrate(released_url)
    assert schema(released_url) == schema(todays_url)


def test_once_recomputed_it_is_as_a_new_one(
    released_url, todays_url, version, input_folder, tmp_path
):
    migrate(released_url)
    if version == "0.1.0":  # it took a peer's three days for a month
        for name in ("yakutia_peer.nc", "crimea_peer.nc"):
            flags = inputs.files()[name]
            programs.succeed("load", input_folder / name, *flags, "--db", released_url)
    programs.succeed("compute", "--db", released_url)
    assert query(released_url, "TABLE fire.stale_results") == []
    # A user's inventory keeps the settings that it inherited, until its file is given again.
    for path in inputs.own_inventories(input_folder, version):
        programs.succeed("compute", "--inventory", path, "--db", released_url)
    programs.succeed(
        "export", "qgis", "--inventory", "mine", "--out", tmp_path / "project", "--db", released_url
    )
    relations = contents.relations(todays_url)
    # A migrated database also keeps the land cover of older projects.
    own_cover = {"fire_maps.land_covers": "name <> 'land_cover'"}
    recomputed, new = (
        contents.rows(url, relations, own_cover, ids=False) for url in (released_url, todays_url)
    )
    assert contents.differences(recomputed, new) == {}
    older_cover = "fire_maps.*land_cover(|_rid_seq)"
    migrated, fresh = (contents.schema(url, older_cover) for url in (released_url, todays_url))
    assert list(difflib.unified_diff(migrated, fresh, n=0)) == []

    # Loading the files again, as newer readers ask for, adds nothing and changes no result.
    with inputs.nasa_with_one_fire():
        for words in [*inputs.loads(input_folder, version), inputs.FEED]:
            programs.succeed(*words, "--db", released_url)
    programs.succeed("compute", "--db", released_url)
    published = {name: columns for name, columns in relations.items() if name.startswith("fire.")}
    again = contents.rows(released_url, published, ids=False)
    assert contents.differences(again, {name: new[name] for name in published}) == {}
    assert "PROBLEM" not in programs.succeed("status", "--db", released_url)


@pytest.mark.parametrize("version", ["0.1.0"])
def test_the_upgrade_puts_crimea_in_ukraine(released_url):
    """A peer's box moves at once, and our own results when they are recomputed."""
    places = "SELECT DISTINCT country, region FROM fire.comparison WHERE "
    assert query(released_url, places + CRIMEAN_PEER) == [("Russia", "Russia")]
    migrate(released_url)
    assert query(released_url, places + CRIMEAN_PEER) == [("Ukraine", "Europe")]
    programs.succeed("compute", "--db", released_url)
    assert query(released_url, places + "year = 2018") == [("Ukraine", "Europe")]
