"""Real PostGIS for every test: from testcontainers where a Docker engine answers, else a private
cluster.
"""

import gc
import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers
from psycopg.conninfo import make_conninfo

import fireledger
from fireledger.db.cluster import Cluster

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis would also draw constants from the modules imported so far, which differ between runs.
providers._get_local_constants = lambda: providers._local_constants

SHARED = Path(__file__).parents[2] / "shared"
_numbers = itertools.count()

_IN_CI = os.environ.get("CI") == "true"
_WITHOUT_DATA = os.environ.get("FIRELEDGER_TESTS_WITHOUT_DATA") == "1"  # as in public CI
_NO_DATA = "the real files in ../shared/data are absent"
_FOR_SHORT_LIVED_DATABASES = (
    "fsync = off",
    "full_page_writes = off",
    "autovacuum = off",
    "shared_buffers = '128MB'",  # making or dropping a database goes through all of them
    "shared_preload_libraries = 'postgis-3', 'postgis_raster-3'",  # else each connection loads GDAL
)
_CHROMIUM_FLAGS = (
    # No name but this machine's resolves, and the browser makes no calls of its own.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-sync",
    "--disable-component-update",
    # WebGL without a graphics card
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
)


def pytest_configure(config):
    config.addinivalue_line("markers", "docker: needs a Docker engine, so it may skip even in CI")


def pytest_collection_finish():
    """The collector would otherwise go through every imported module again and again."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    report = yield
    if not item.get_closest_marker("docker"):
        _fail_if_skipped_in_ci(report)
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    report = yield
    _fail_if_skipped_in_ci(report)
    return report


def _fail_if_skipped_in_ci(report):
    """A test that skips checks nothing, and in CI nobody would notice."""
    if not _IN_CI or not report.skipped or hasattr(report, "wasxfail"):
        return
    path, line, message = report.longrepr
    reason = message.removeprefix("Skipped: ")
    if _WITHOUT_DATA and reason == _NO_DATA:
        return
    report.outcome = "failed"
    report.longrepr = f"In CI a skipped test is a failure: {reason} ({path}:{line})"


def _docker_answers():
    return (
        shutil.which("docker")
        and subprocess.run(["docker", "info"], capture_output=True).returncode == 0
    )


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The URL of a server's administrative database."""
    if _docker_answers():
        from testcontainers.postgres import PostgresContainer

        with PostgresContainer("postgis/postgis:18-3.6", driver=None) as container:
            yield container.get_connection_url()
        return
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    url = cluster.start("postgres")
    with psycopg.connect(url, autocommit=True) as conn:
        for setting in _FOR_SHORT_LIVED_DATABASES:
            conn.execute(f"ALTER SYSTEM SET {setting}")
    cluster.stop()
    yield cluster.start("postgres")
    cluster.stop("immediate")


@pytest.fixture(scope="session")
def template(server):
    with psycopg.connect(server, autocommit=True) as conn:
        conn.execute("CREATE DATABASE with_schema")
    fireledger.connect(make_conninfo(server, dbname="with_schema")).close()
    return "with_schema"


@pytest.fixture
def new_database(server, template):
    """Makes databases that last for one test, and returns their URLs."""
    names = []
    with psycopg.connect(server, autocommit=True) as conn:

        def create(empty=False):
            names.append(f"test_{next(_numbers)}")
            conn.execute(
                f"CREATE DATABASE {names[-1]} TEMPLATE {'template0' if empty else template} "
                f"STRATEGY file_copy"
            )
            return make_conninfo(server, dbname=names[-1])

        yield create
        for name in names:
            conn.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def url(new_database):
    return new_database()


@pytest.fixture
def ledger(url):
    with fireledger.connect(url) as opened:
        yield opened


@pytest.fixture(autouse=True)
def own_environment(tmp_path, monkeypatch):
    """No test may reach the developer's own database or use their credentials."""
    for name in [
        name for name in os.environ if name.startswith(("FIRELEDGER_DB", "FIRMS_", "EARTHDATA_"))
    ]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("FIRELEDGER_HOME", str(tmp_path / "home"))


@pytest.fixture
def cli(url):
    """Runs the command line in its own process, on this test's database."""

    def run(*arguments, db=url, **how):
        command = [sys.executable, "-m", "fireledger", *map(str, arguments)]
        return subprocess.run(
            command, capture_output=True, text=True, env=os.environ | {"FIRELEDGER_DB": db}, **how
        )

    return run


@pytest.fixture(scope="session")
def data():
    """The folder of real files."""
    if not (SHARED / "data").is_dir():
        pytest.skip(_NO_DATA)
    return SHARED / "data"


@pytest.fixture(scope="module")
def browser():
    """Playwright on the system's Chromium.

    It lasts for one module only, since `asyncio.run` fails in this thread while it is open.
    """
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=_CHROMIUM_FLAGS)


def _tab(browser, **device):
    """A new page. An exception in its scripts, or an error on its console, fails the test."""
    errors = []
    with browser.new_context(**device) as context:
        page = context.new_page()
        page.on("pageerror", errors.append)
        page.on("console", lambda message: message.type == "error" and errors.append(message))
        yield page
    assert errors == []


@pytest.fixture
def tab(browser):
    yield from _tab(browser, viewport={"width": 1280, "height": 800})


@pytest.fixture
def phone(browser):
    screen = {"viewport": {"width": 390, "height": 720}, "device_scale_factor": 2}
    yield from _tab(browser, is_mobile=True, has_touch=True, **screen)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The tests of released databases share two that are slow to write, so one process runs them
    all.
    """
    for item in items:
        if item.path.parent.name == "released":
            item.add_marker(pytest.mark.xdist_group("released"))
