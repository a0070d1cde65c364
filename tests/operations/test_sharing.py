"""A database that others use too: readers, other installations, dead clients and a pooler."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

import fireledger
from fireledger import DatabaseError, InputError
from fireledger.compute.pipeline import task
from fireledger.db import connection
from fireledger.settings.methods import METHODS
from fireledger.synthetic import formats
from tests.helpers import area_km2, as_role, one, wait_for

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
HERE = "database = (SELECT oid FROM pg_database WHERE datname = current_database())"
LOCKS = f"SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND {HERE}"
SLEEPERS = """SELECT count(*) FROM pg_stat_activity
              WHERE datname = current_database() AND wait_event = 'PgSleep'"""


@pytest.fixture
def drop(tmp_path):
    """A folder with one fire of 1 km²."""
    (tmp_path / "drop").mkdir()
    formats.write_firms(tmp_path / "drop/a.csv", 62, 129, "2019-07-10")
    return tmp_path / "drop"


def test_an_installation_with_other_numbers_reads_without_writing(
    ledger, url, drop, tmp_path, monkeypatch
):
    ledger.build(drop, "standard")
    rows = "SELECT string_agg(xmin || ' ' || i::text, '') FROM fire_work.inventories i"
    before = one(ledger, rows)
    with monkeypatch.context() as patch:
        patch.setitem(METHODS, "area model", replace(METHODS["area model"], version=99))
        for account in (url, as_role(url, "reader")):
            with fireledger.connect(account) as edited:
                edited.sql("select 1")
                assert one(ledger, rows) == before
                assert edited.totals()["stale"].all()
                assert "other methods or numbers" in edited.caveats()[-1]
                with pytest.raises(InputError, match="method changed"):
                    edited.export("finn", tmp_path / "out")
        with fireledger.connect(url) as edited:
            assert "out of date" in edited.status().problems[0]
    assert one(ledger, rows) == before
    assert ledger.caveats() == [] and ledger.status().problems == []


@pytest.mark.parametrize("command", ["update", "compute"])
def test_an_interrupt_that_leaves_a_statement_running_leaves_no_lock(
    ledger, url, drop, monkeypatch, command
):
    def interrupted(worker, *_):
        worker._conn.pgconn.send_query(b"SELECT pg_sleep(600)")
        raise KeyboardInterrupt

    ledger.load(drop)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(task.Worker, "__call__", interrupted)
        getattr(ledger, command)(inventory="fei-ne")
    with fireledger.connect(url) as other:
        wait_for(lambda: one(other, LOCKS) == one(other, SLEEPERS) == 0)
    getattr(ledger, command)(inventory="fei-ne")  # the same object carries on
    assert area_km2(ledger) == pytest.approx(1, rel=0.01)


def test_an_update_that_breaks_off_cancels_what_its_other_thread_waits_for(
    ledger, url, drop, monkeypatch
):
    formats.write_firms(drop / "far.csv", 45, 60, "2019-07-01")
    cancelled = []

    def map_ahead(worker, units):
        if units[0].tile < 4 * 36:  # the northern one comes first
            with fireledger.connect(url) as other:
                wait_for(lambda: one(other, SLEEPERS))
            raise KeyboardInterrupt
        try:
            worker._conn.execute("SELECT pg_sleep(20)")
        except psycopg.errors.QueryCanceled:
            cancelled.append(units[0].tile)

    monkeypatch.setattr(task.Worker, "map_ahead", map_ahead)
    with pytest.raises(KeyboardInterrupt):
        ledger.update(drop=drop, inventory="fei-ne")
    assert len(cancelled) == 1
    assert ledger.sql("SELECT * FROM fire.files").empty


def test_a_killed_clients_query_ends(ledger, url):
    query = "SELECT pg_advisory_lock(1), pg_sleep(600)"
    with subprocess.Popen([sys.executable, "-m", "fireledger", "sql", query, "--db", url]) as job:
        wait_for(lambda: one(ledger, SLEEPERS))
        job.send_signal(signal.SIGKILL)
    wait_for(lambda: one(ledger, LOCKS) == one(ledger, SLEEPERS) == 0)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        (
            "SELECT pg_advisory_xact_lock(hashtextextended('fireledger compute', 0))",
            "a computation",
        ),
        ("LOCK fire_work.detections", "a transaction that uses fire_work.detections"),
    ],
)
def test_whoever_waits_says_for_what(ledger, url, drop, caplog, statement, words):
    with ThreadPoolExecutor() as pool, psycopg.connect(url, application_name="psql") as holder:
        holder.execute(statement)
        job = pool.submit(ledger.update, drop=drop, inventory="fei-ne")
        wait_for(lambda: caplog.messages)
        expected = f"Waiting for {words} to end: database process {holder.info.backend_pid} (psql, "
        assert caplog.messages[0].startswith(expected)
    job.result()


def test_a_reader_of_the_rasters_neither_stalls_an_update_nor_sees_half(
    ledger, url, drop, tmp_path, caplog
):
    ledger.build(drop, "fei-ne")
    ledger.export("qgis", tmp_path / "map")
    listed = """SELECT r_table_name FROM raster_columns
                WHERE r_table_schema = 'fire_maps' AND r_table_name !~ '500m'"""
    tables = ledger.sql(f"{listed} AND r_table_name ~ 'fei_ne' ORDER BY 1")["r_table_name"].tolist()
    west = f"SELECT ST_XMin(extent) FROM raster_columns WHERE r_table_name = '{tables[0]}'"

    def pixels(conn, tables):
        query = "SELECT sum(ST_Count(rast)) FROM fire_maps.{}"
        return [connection.scalar(conn, query.format(table)) for table in tables]

    formats.write_firms(drop / "b.csv", 60, 110, "2019-07-11")  # far outside the rasters
    impatient = make_conninfo(url, options="-c lock_timeout=2s")
    with (
        connection.connect(as_role(url, "reader")) as holding,
        connection.connect(as_role(url, "reader")) as not_yet_reading,
        fireledger.connect(impatient) as job,
    ):
        with connection.snapshot(holding), connection.snapshot(not_yet_reading):
            not_yet_reading.execute("SELECT 1")
            before = pixels(holding, tables[:1])
            job.update(drop=drop)
            assert pixels(holding, tables[:1]) == before
            old = pixels(not_yet_reading, tables)
            assert f"such as {tables[0]}. Their rows are current" in caplog.text
        new = pixels(holding, tables)
        assert all(0 < was < now for was, now in zip(old, new, strict=True))
        assert one(ledger, west) == pytest.approx(129, abs=0.1)
        job.update(drop=drop)
        assert one(ledger, west) == pytest.approx(110, abs=0.1)

        with connection.snapshot(holding):
            pixels(holding, tables)
            job.remove("b.csv")
            job.drop("fei-ne")
            assert pixels(holding, tables) == new


@contextmanager
def pooler(url, folder, mode, *settings):
    """A PgBouncer of our own in front of a database. Yields the URL through it."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = conninfo_to_dict(url)
    target = " ".join(f"{name}={value}" for name, value in server.items())
    lines = ["[databases]", f"pooled = {target}", "[pgbouncer]", "listen_addr = 127.0.0.1"]
    lines += [f"listen_port = {port}", "unix_socket_dir =", "auth_type = any"]
    if os.geteuid() == 0:  # it will not run as root, and only the server's account has the socket
        is_socket = server["host"].startswith("/")
        lines.append(f"user = {Path(server['host']).owner() if is_socket else 'nobody'}")
    (folder / "pgbouncer.ini").write_text("\n".join([*lines, f"pool_mode = {mode}", *settings, ""]))
    pooled = f"postgresql://{server['user']}@127.0.0.1:{port}/pooled"
    with subprocess.Popen([PGBOUNCER, "--quiet", folder / "pgbouncer.ini"]) as process:
        try:
            wait_for(lambda: psycopg.pq.PGconn.ping(pooled.encode()) == psycopg.pq.Ping.OK)
            yield pooled
        finally:
            process.kill()


@contextmanager
def other_clients(url, count):
    done = threading.Event()

    def query():
        with psycopg.connect(url, autocommit=True, prepare_threshold=None) as conn:
            while not done.wait(0.003):
                conn.execute("SELECT pg_sleep(0.003)")

    with ThreadPoolExecutor() as pool:
        clients = [pool.submit(query) for _ in range(count)]
        try:
            yield
        finally:
            done.set()
    for client in clients:
        client.result()


@pytest.mark.skipif(not PGBOUNCER, reason="pgbouncer is not installed")
@pytest.mark.parametrize("others", [0, 2])
def test_the_job_works_through_a_pool_of_sessions(ledger, url, drop, tmp_path, others):
    size = f"default_pool_size = {10 if others else 1}"
    with (
        pooler(url, tmp_path, "session", size) as pooled,
        other_clients(pooled, others),
        fireledger.connect(pooled) as job,
    ):
        job.update(drop=drop, inventory="fei-ne")
        assert one(ledger, LOCKS) == 0
    assert area_km2(ledger) == pytest.approx(1, rel=0.01)


@pytest.mark.skipif(not PGBOUNCER, reason="pgbouncer is not installed")
@pytest.mark.parametrize(("others", "in_turn"), [(0, 0), (2, 0), (2, 1)])
def test_a_pool_of_transactions_serves_readers_and_is_refused_to_writers(
    ledger, url, drop, tmp_path, others, in_turn
):
    ledger.build(drop, "fei-ne")
    with (
        pooler(url, tmp_path, "transaction", f"server_round_robin = {in_turn}") as pooled,
        other_clients(pooled, others),
        fireledger.connect(pooled) as job,
    ):
        for write in (
            lambda: job.update(drop=drop),
            lambda: job.build(drop),
            lambda: job.remove("a.csv"),
            lambda: job.drop("fei-ne"),
            lambda: job.export("qgis", tmp_path / "map"),
            job.compute,
            fireledger.Database(pooled).migrate,
        ):
            with pytest.raises(DatabaseError, match="pooler in transaction mode"):
                write()
        assert one(ledger, LOCKS) == 0
        assert job.totals().equals(ledger.totals())
