"""`fire.stored_rasters` holds the ledger's every cell, whatever happens to the inventory."""

import subprocess
from datetime import date

import numpy as np
import psycopg
import pytest
import rasterio
from psycopg.conninfo import conninfo_to_dict

import fireledger
from fireledger.synthetic import formats
from tests.helpers import (
    CELL_KM2,
    H23V02,
    RASTER_MISMATCHES,
    as_role,
    burn_tile,
    centre_of,
    needs,
    one,
    uniform_cover,
)

JULY = date(2019, 7, 1)
ROW_VERSIONS = "SELECT (day, ST_UpperLeftY(rast))::text, xmin::text FROM fire.stored_rasters"


def fire(folder, name, row, column, day):
    return formats.write_firms(folder / f"{name}.csv", *centre_of(H23V02, row, column), day)


def definition(folder, text):
    (folder / "mine.toml").write_text(f'extends = "standard"\n{text}')
    return folder / "mine.toml"


def stored(ledger):
    """The pollutants in the table, which must equal the ledger, and be those that SQL claims."""
    assert one(ledger, RASTER_MISMATCHES) == 0
    found = ledger.sql("SELECT DISTINCT pollutant FROM fire.stored_rasters ORDER BY 1")
    return found["pollutant"].tolist()


def test_every_kilogram_of_each_inventory_is_in_its_place(url, tmp_path):
    random = np.random.default_rng(1)
    days = np.where(random.random((300, 300)) < 0.03, random.integers(190, 194, (300, 300)), 0)
    files = [burn_tile(tmp_path, JULY, (np.s_[1000:1300, 2000:2300], days))]
    with fireledger.connect(as_role(url, "loader")) as loader:
        loader.build([*files, uniform_cover(tmp_path, 1)])
    with fireledger.connect(as_role(url, "reader")) as reader:
        assert stored(reader) == ["BC"]
        query = """SELECT inventory, sum(ST_Count(rast)), sum((ST_SummaryStats(rast)).sum)
                   FROM fire.stored_rasters GROUP BY 1 ORDER BY 1"""
        names, cells, kg = reader.sql(query).values.T
        with pytest.raises(fireledger.DatabaseError, match="permission denied"):
            reader.sql("DELETE FROM fire.stored_rasters", write=True)
    assert names.tolist() == ["fei-ne", "fei-ne-sp", "standard"]
    assert cells.tolist() == [np.count_nonzero(days)] * 3
    assert kg[0] == pytest.approx(np.count_nonzero(days) * 7.7 * 0.93 * CELL_KM2 * 1000)


def test_an_update_rewrites_only_the_blocks_and_days_that_changed(ledger, tmp_path):
    """The first two fires share a block and a day, but no scar."""
    first = [
        fire(tmp_path, "west", 1005, 1985, "2019-07-10"),
        fire(tmp_path, "east", 1005, 2003, "2019-07-10"),
        fire(tmp_path, "april", 1215, 1995, "2019-04-10"),
    ]
    ledger.build([*first, uniform_cover(tmp_path, 1)], ["standard", "fei-ne"])
    untouched = f"{ROW_VERSIONS} WHERE day < '2019-07-01' ORDER BY 1, 2"
    before = ledger.sql(untouched).values.tolist()
    ledger.build(fire(tmp_path, "grown", 1007, 2003, "2019-07-11"), ["standard", "fei-ne"])
    assert stored(ledger) == ["BC"]
    for name in ("grown.csv", "east.csv", "west.csv"):
        ledger.remove(name)
        assert stored(ledger) == ["BC"]
        assert before and ledger.sql(untouched).values.tolist() == before
    ledger.remove("april.csv")
    assert stored(ledger) == []


def test_the_setting_takes_effect_without_computing_anything(ledger, tmp_path):
    ledger.build(fire(tmp_path, "f", 1005, 1985, "2019-07-10"), definition(tmp_path, ""))
    computed_at = one(ledger, "SELECT computed_at FROM fire.provenance")
    for pollutants in (["BC", "CO"], ["CO"], [], ["PM2.5"]):
        path = definition(tmp_path, f"[rasters]\npollutants = {pollutants}")
        assert ledger.compute(path)["computed"].tolist() == [0]
        assert stored(ledger) == pollutants
        assert one(ledger, "SELECT stored_pollutants FROM fire.inventories") == pollutants
    assert one(ledger, "SELECT computed_at FROM fire.provenance") == computed_at
    ledger.build(fire(tmp_path, "g", 1215, 1995, "2019-07-11"), "mine")
    assert stored(ledger) == ["PM2.5"]
    ledger.drop("mine")
    assert stored(ledger) == []


def test_only_a_pollutant_that_is_asked_for_must_be_there(ledger, tmp_path):
    without_bc = '[factors]\npollutants = ["CO"]\n'
    ledger.build(fire(tmp_path, "f", 1005, 1985, "2019-07-10"), definition(tmp_path, without_bc))
    assert stored(ledger) == []
    assert one(ledger, "SELECT stored_pollutants FROM fire.inventories") == []
    with pytest.raises(fireledger.FireledgerError, match=r"rasters\.pollutants.*'BC'.*are: CO"):
        ledger.compute(definition(tmp_path, f'{without_bc}[rasters]\npollutants = ["BC"]'))


def test_the_table_has_the_views_columns_and_states_its_grid(ledger):
    columns = """SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute
                 WHERE attrelid = %s::regclass AND attnum > 0 ORDER BY attnum"""
    table, view = (ledger.sql(columns, [f"fire.{x}_rasters"]) for x in ("stored", "emission"))
    assert table.values.tolist() == view.values.tolist()
    query = """SELECT srid, scale_x, scale_y, pixel_types, nodata_values FROM raster_columns
               WHERE r_table_name = 'stored_rasters'"""
    cell_m = pytest.approx(463.312716528 * 6371000 / 6371007.181)
    ((srid, scale_x, scale_y, *band),) = ledger.sql(query).values
    assert (srid, scale_x, -scale_y, *band) == (53008, cell_m, cell_m, ["32BF"], [0])


@pytest.mark.parametrize("relation", ["stored_rasters", "emission_rasters"])
def test_boxes_stay_on_the_globe_and_hold_their_cells(ledger, tmp_path, relation):
    lat, lon = [66.5, 66.5, -16.8, 0, 81], [179.999, -179.999, 179.999, 0, -179.99]
    fires = formats.write_firms(tmp_path / "f.csv", lat, lon, "2019-07-10")
    ledger.build([fires, uniform_cover(tmp_path, 1)], "fei-ne")
    assert stored(ledger) == ["BC"]
    sane = f"""SELECT bool_and(ST_IsValid(geom) AND geom @ ST_MakeEnvelope(-180, -90, 180, 90, 4326)
                               AND ST_XMax(geom) - ST_XMin(geom) < 4) FROM fire.{relation}"""
    assert one(ledger, sane)
    found = f"""SELECT bool_and(EXISTS (
                    SELECT FROM fire.{relation} r, ST_PixelAsCentroids(rast) p
                    WHERE ST_Intersects(r.geom, c.geom)
                      AND 43200 + floor(ST_X(p.geom) / ST_ScaleX(rast)) = cell % 86400))
                FROM fire.burned_cells c"""
    assert one(ledger, found)


def test_a_filter_by_place_makes_no_other_raster_of_the_view(ledger, tmp_path):
    fires = formats.write_firms(tmp_path / "f.csv", [62.06, 63.06, 64.06], 129, "2019-07-10")
    ledger.build([fires, uniform_cover(tmp_path, 1)], "fei-ne")
    query = """EXPLAIN (ANALYZE, COSTS OFF) SELECT ST_Count(rast) FROM fire.emission_rasters
               WHERE ST_Intersects(geom, ST_MakeEnvelope(128.75, 61.8, 129.25, 62.3, 4326))"""
    plan = ledger.sql(query).iloc[:, 0].tolist()
    made = plan[[line.strip() for line in plan].index("SubPlan 1") + 1]
    rasters = one(ledger, "SELECT count(*) FROM fire.stored_rasters WHERE ST_YMax(geom) < 62.5")
    assert rasters and f"loops={rasters})" in made


def test_an_open_reader_does_not_hold_up_a_fire_far_away(ledger, url, tmp_path):
    ledger.build(fire(tmp_path, "f", 1005, 1985, "2019-07-10"), "standard")
    far = formats.write_firms(tmp_path / "far.csv", -30, -60, "2019-07-10")
    with psycopg.connect(url) as reader:
        reader.execute("SET idle_in_transaction_session_timeout = '60s'")
        reader.execute("SELECT FROM fire.stored_rasters")
        ledger.build(far, "standard")
        ledger.remove("f.csv")
        south = reader.execute("SELECT bool_and(ST_YMax(geom) < 0) FROM fire.stored_rasters")
        assert south.fetchone() == (True,)


@needs("gdal_translate")
def test_the_sum_of_a_day_through_gdal_is_the_ledgers(ledger, url, tmp_path):
    patches = (np.s_[1000:1040, 2000:2050], 190), (np.s_[1200, 2200], 190), (np.s_[9, 9], 191)
    ledger.build([burn_tile(tmp_path, JULY, *patches), uniform_cover(tmp_path, 1)], "fei-ne")
    address = " ".join(f"{name}={value}" for name, value in conninfo_to_dict(url).items())
    dataset = f"PG:{address} schema=fire table=stored_rasters mode=2 where='day=\\'2019-07-09\\''"
    subprocess.run(["gdal_translate", "-q", dataset, tmp_path / "day.tif"], check=True)
    with rasterio.open(tmp_path / "day.tif") as file:
        kg = file.read(1).sum(dtype=float)
    assert kg == pytest.approx((40 * 50 + 1) * 7.7 * 0.93 * CELL_KM2 * 1000)
