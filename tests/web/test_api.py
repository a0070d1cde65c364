"""The OGC API and the map's figures, as GDAL and other clients read them."""

import json
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import mapbox_vector_tile
import psycopg
import pyogrio
import pytest
from psycopg.conninfo import make_conninfo

from fireledger.db import reader_pool
from fireledger.db.cluster import Cluster
from fireledger.synthetic import formats
from tests.helpers import AWKWARD_NAMES, needs, one
from tests.sql.test_totals import tile_at
from tests.web.conftest import serving

pytestmark = pytest.mark.xdist_group("web api")
JULY = "from_day=2021-07-01&to_day=2021-07-31"
ITEMS = "collections/burn_scars/items"


def properties(site, address):
    answer = site.get(address)
    assert answer.status_code == 200, answer.text
    return [feature["properties"] for feature in answer.json()["features"]]


def in_tile(site, address, layer="emissions"):
    answer = site.get(address)
    assert answer.status_code == 200, answer.text
    found = mapbox_vector_tile.decode(answer.content).get(layer, {"features": []})
    return [feature["properties"] for feature in found["features"]]


@needs("ogr2ogr")
@pytest.mark.parametrize(
    ("view", "column"),
    [
        ("burn_scars", "area_km2"),
        ("fire_growth", "bc_kg"),
        ("plume_tops", "plume_top_m"),
        ("detections", "scan_km"),
        ("emissions_annual", "mass_kg"),
        ("emissions_monthly", "mass_kg"),
        ("emissions_by_province", "mass_kg"),
    ],
)
def test_ogr2ogr_reads_every_row_once_page_by_page(site, tmp_path, view, column):
    copy = tmp_path / "copy.gpkg"
    command = ["ogr2ogr", copy, f"OAPIF:{site.address}", view, "-oo", "PAGE_SIZE=25"]
    subprocess.run(command, check=True, env={"PATH": "/usr/bin:/bin:/usr/local/bin"})
    read = pyogrio.read_dataframe(copy, read_geometry=False)[column]
    stored = site.ledger.sql(f"SELECT {column} FROM fire.{view}")[column]
    assert len(stored) > 25
    assert sorted(read) == pytest.approx(sorted(stored))


def test_only_the_listed_views_are_served(site):
    names = {each["id"] for each in site.get("collections").json()["collections"]}
    assert {"burn_scars", "fire_growth"} <= names and len(names) == 8
    assert site.get("collections/fire.burn_scars").status_code == 200
    for name in ("files", "fire.files", "fire_work.units", "fire_support.patches"):
        assert site.get(f"collections/{name}/items").status_code == 404
    for name in names:
        columns = properties(site, f"collections/{name}/items?limit=1")[0]
        assert not {"file_id", "source", "origin"} & set(columns)


def test_filters_take_whole_days_and_cross_180(site):
    def count(query):
        return len(properties(site, f"{ITEMS}?inventory=standard&limit=100&{query}"))

    assert count("bbox=179,60,-179,70") == 2
    assert count("bbox=179,60,180,70") == 1
    # The large fire burned from the 10th to the 13th, and a small one on each day.
    assert count("datetime=2021-07-12") == 2
    assert count("datetime=2021-07-13/2021-07-14") == 3
    assert count("datetime=2021-07-30T23:30:00-02:00/..") == 1  # that is the 31st in UTC
    (largest,) = properties(site, f"{ITEMS}?inventory=standard&sortby=-area_km2&limit=1")
    assert (largest["province"], largest["last_day"]) == ("Sakha (Yakutia)", "2021-07-13")


@pytest.mark.parametrize(
    "name", [*AWKWARD_NAMES, "x' OR 'a'='a", "a\\' b", "O''Brien $x^$", "%s $1 \\"]
)
def test_a_name_stays_text(site, name):
    answer = site.get("collections/regions/items", params={"name": name})
    found = [each["properties"]["name"] for each in answer.json()["features"]]
    assert found == ([name] if name in AWKWARD_NAMES else [])
    page = site.get("collections/regions/items", params={"name": name, "f": "html"})
    assert "<script" not in page.text


def test_the_maps_outlines_are_those_of_the_layer(site):
    def ids(query):
        tile = mapbox_vector_tile.decode(site.get(f"/map/outlines/2/3/1?{query}").content)
        return [
            each["properties"]["fire_id"]
            for each in tile.get("fires", {"features": []})["features"]
        ]

    query = """SELECT fire_id FROM fire.burn_scars
               WHERE inventory = 'standard' AND first_day = '2021-07-10' AND country = 'Russia'"""
    assert (
        ids("from_day=2021-07-11&to_day=2021-07-11") == site.ledger.sql(query)["fire_id"].tolist()
    )
    assert ids("from_day=2021-07-14&to_day=2021-07-19") == []


def test_a_collection_has_vector_tiles(site):
    zoom, x, y = tile_at(8, 129.05, 62)
    address = f"collections/burn_scars/tiles/WebMercatorQuad/{zoom}/{x}/{y}?inventory=fei-ne"
    (fire,) = in_tile(site, address, "default")
    query = "SELECT max(area_km2) FROM fire.burn_scars WHERE inventory = 'fei-ne'"
    assert fire["area_km2"] == pytest.approx(one(site.ledger, query))


@pytest.mark.parametrize("zoom", [0, 3, 8, 9, 11])
def test_emission_tiles_add_up_to_the_ledger(site, zoom):
    cells = site.ledger.sql(
        """SELECT ST_X(c.geom) AS lon, ST_Y(c.geom) AS lat, mass_kg, area_km2
           FROM fire.burned_cells c
           LEFT JOIN (SELECT * FROM fire.cell_emissions WHERE pollutant = 'CO') e
                USING (inventory, day, cell)
           WHERE inventory = 'standard' AND day BETWEEN '2021-07-12' AND '2021-07-20'"""
    )
    around = [(east, north) for east in (-0.04, 0.04) for north in (-0.004, 0.004)]
    tiles = {
        tile_at(zoom, lon + east, lat + north)
        for lon, lat in zip(cells["lon"], cells["lat"], strict=True)
        for east, north in around
    }
    query = "pollutant=CO&from_day=2021-07-12&to_day=2021-07-20"
    addresses = [f"emission_tiles/{z}/{x}/{y}?{query}" for z, x, y in tiles]
    with ThreadPoolExecutor(4) as clients:
        found = list(chain(*clients.map(lambda address: in_tile(site, address), addresses)))
    for name in ("mass_kg", "area_km2"):
        assert sum(each[name] for each in found) == pytest.approx(cells[name].sum(), rel=1e-5)


@pytest.mark.parametrize("zoom", [8, 10])
def test_close_tiles_equal_those_of_sql(site, zoom):
    tile = tile_at(zoom, 129.05, 62)
    of_sql = one(site.ledger, "SELECT fire.emission_tiles(%s::int, %s::int, %s::int)", *tile)
    served = site.get("emission_tiles/{}/{}/{}".format(*tile)).content
    expected, found = (
        {str(each["geometry"]): each["properties"]["kg_per_km2"] for each in layer["features"]}
        for layer in (mapbox_vector_tile.decode(body)["emissions"] for body in (of_sql, served))
    )
    assert len(expected) > 10
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("place", "where"),
    [
        ("", "true"),
        ("region=Yakutia", "ST_X(geom) BETWEEN 125 AND 135"),
        ("polygon=179,60,181,60,181,70,179,70", "abs(ST_X(geom)) > 179"),
    ],
)
def test_a_total_is_that_of_the_cells(site, place, where):
    total = site.get(f"map/total?{JULY}&pollutant=pm2.5&{place}").json()
    cells = site.ledger.sql(
        f"""SELECT day::text, mass_kg, mass_low_kg, mass_high_kg FROM fire.cell_emissions
            WHERE inventory = 'standard' AND pollutant = 'PM2.5' AND day < '2021-08-01'
              AND {where}"""
    )
    for name in ("mass_kg", "mass_low_kg", "mass_high_kg"):
        assert total[name] == pytest.approx(cells[name].sum(), rel=1e-5)
    curve = {each["day"]: each["mass_kg"] for each in total["days"] if each["mass_kg"]}
    assert curve == pytest.approx(cells.groupby("day")["mass_kg"].sum().to_dict(), rel=1e-5)


def test_what_was_not_observed_is_not_zero(site):
    total = site.get("map/total?from_day=2020-07-01&to_day=2020-07-03").json()
    assert total["mass_kg"] is None and total["mass_high_kg"] is None
    assert [each["mass_kg"] for each in total["days"]] == [None] * 3
    assert [each["kind"] for each in total["warnings"]] == ["Not observed"]


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        (f"{ITEMS}?inventry=standard", "Did you mean inventory"),
        (f"{ITEMS}?filter=area_km2>1", "no parameter called 'filter'"),
        (f"{ITEMS}?cover=forest&cover=other", "more than once"),
        (f"{ITEMS}?area_km2=large", '"large"'),
        (f"{ITEMS}?first_day=2021-13-01", "2021-13-01"),
        (f"{ITEMS}?cover=%00", "NUL"),
        (f"{ITEMS}?limit=10001", "10000"),
        (f"{ITEMS}?offset=99999999999999999999", "out of range"),
        (f"{ITEMS}?bbox=a,b,c,d", "bbox"),
        (f"{ITEMS}?bbox=nan,1,2,3", "bbox"),
        (f"{ITEMS}?bbox=1,2,3", "bbox"),
        (f"{ITEMS}?bbox=1,50,3,40", "bbox"),
        (f"{ITEMS}?datetime=July", "'July'"),
        (f"{ITEMS}?datetime=2021-08-01/2021-07-01", "comes after"),
        (f"{ITEMS}?sortby=size", "size"),
        (f"{ITEMS}?properties=size", "size"),
        (f"{ITEMS}?simplify=nan", "simplify"),
        (f"{ITEMS}?f=csv", "geojson"),
        (f"{ITEMS}/first", "first"),
        (f"{ITEMS}/0", "does not exist"),
        ("collections/regions/items?datetime=2021-07-01", "no days"),
        ("collections/fire_growth/tiles/WebMercatorQuad/0/0/0", "no geometry"),
        ("collections/fire_growth/tiles/WebMercatorQuad/tilejson.json", "no geometry"),
        ("collections/regions/tiles/WebMercatorQuad/1/2/0", "from 0 to 1"),
        ("emission_tiles/1/2/0", "from 0 to 1"),
        ("emission_tiles/99/0/0", "22"),
        ("emission_tiles/0/0/0?inventory=mine", "There are: fei-ne, standard"),
        ("emission_tiles/0/0/0?inventory=fei-ne&pollutant=CO", "no pollutant called 'CO'"),
        ("emission_tiles/0/0/0?from=2021-07-01", "from"),
        ("emission_tiles/0/0/0?from_day=July", "from_day"),
        ("map/total?from_day=2021-08-01&to_day=2021-07-01", "comes after"),
        ("map/total?from_day=0001-01-01&to_day=2021-07-01", "1970"),
        (f"map/total?{JULY}&region=Yakutiya", "Did you mean"),
        (f"map/total?{JULY}&polygon=1,2,3", "lon,lat"),
        (f"map/total?{JULY}&polygon=0,0,1,1,1,0,0,1", "cross each other"),
        (f"map/total?{JULY}&polygon=50,100,51,100,51,nan", "latitude"),
        (f"map/total?{JULY}&polygon={'1,2,' * 300}1,2", "200 corners"),
        ("map/fires/nothing", "not a fire's id"),
        ("map/fires/20190101-00000000", "has no fire"),
    ],
)
def test_a_bad_request_is_told_its_cause(site, address, cause):
    answer = site.get(address)
    assert 400 <= answer.status_code < 500, answer.text
    assert cause in answer.json()["detail"]
    assert "fire_work" not in answer.text and "fire_support" not in answer.text


def test_no_page_names_another_site_or_a_path(site, tmp_path_factory):
    pages = ["", "?f=html", "collections?f=html", "api.html", f"{ITEMS}?f=html", "map/contents"]
    for address in [*pages, f"map/total?{JULY}", "collections/regions/items?limit=1"]:
        answer = site.get(address)
        assert answer.status_code == 200
        assert 'src="http' not in answer.text and 'stylesheet" href="http' not in answer.text
        assert str(tmp_path_factory.getbasetemp()) not in answer.text
        assert "default-src 'self'" in answer.headers["content-security-policy"]
    assert "<title>fireledger" in site.get("").text
    assert site.get("?f=json").json()["title"] == "fireledger"


def test_a_request_has_the_readers_rights_and_a_limit_on_time(url, monkeypatch):
    monkeypatch.setattr(reader_pool, "LIMIT_S", 1)
    pool = reader_pool.ReaderPool(url)  # this account is the superuser
    assert pool.rows("SELECT current_user::text AS name", ()) == [{"name": "fireledger_reader"}]
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        pool.rows("TABLE fire_work.files", ())
    with pytest.raises(psycopg.errors.ReadOnlySqlTransaction):
        pool.rows("CREATE TEMP TABLE mine ()", ())
    with pytest.raises(psycopg.errors.QueryCanceled):
        pool.rows("SELECT pg_sleep(30)", ())
    with pytest.raises(psycopg.errors.QueryCanceled), pool.reading() as conn:
        for _ in range(100):
            conn.execute("SELECT pg_sleep(0.3)")
    assert pool.rows("SELECT 1 AS one", ()) == [{"one": 1}]
    pool.close()


def test_the_account_that_set_up_its_own_database_can_step_down(server, new_database):
    url = new_database(empty=True)
    with psycopg.connect(url, autocommit=True) as conn:
        conn.execute("CREATE EXTENSION postgis_raster CASCADE")
        conn.execute("CREATE ROLE keeper LOGIN PASSWORD 'hunter2' IN ROLE fireledger_owner")
        conn.execute(f"GRANT CREATE ON DATABASE {conn.info.dbname} TO keeper")
    own_url = make_conninfo(url, user="keeper", password="hunter2")
    with serving("--db", own_url) as served:
        assert served.get("map/contents").json()["inventories"] == []
        assert "member" not in served.said and "hunter2" not in served.said


def test_it_starts_the_private_database_on_loopback_and_outlives_its_restart(cli, tmp_path):
    try:
        with serving() as served:
            assert served.address.startswith("http://127.0.0.1:")
            assert properties(served, ITEMS) == []
            with psycopg.connect(Cluster().url()) as conn:
                query = "SELECT DISTINCT usename FROM pg_stat_activity WHERE application_name = %s"
                assert conn.execute(query, ["fireledger"]).fetchall() == [("fireledger_reader",)]

            Cluster().stop()
            away = served.get(ITEMS)
            assert away.status_code == 503 and "/" not in json.loads(away.text)["detail"]
            fire = formats.write_firms(tmp_path / "f.csv", 62, 130, "2019-07-15")
            assert cli("build", fire, "--inventory", "fei-ne", db="").returncode == 0
            assert len(properties(served, ITEMS)) == 1
    finally:
        Cluster().stop("immediate")


def test_a_port_that_is_taken_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        done = cli("serve", "--port", port, timeout=60)
    assert done.returncode == 1
    assert f"port {port}: address already in use" in done.stderr and "Traceback" not in done.stderr
