"""Local processes and a real Dask cluster on loopback give the serial results."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime

import numpy as np
import pytest
from distributed import Client
from tenacity import Retrying, stop_after_delay, wait_fixed

import fireledger
from fireledger import InputError
from fireledger.compute.pipeline import plan
from fireledger.db.connection import connect, scalar
from fireledger.db.workers import Workers
from fireledger.support import own_process
from fireledger.support.progress import silent
from fireledger.synthetic import formats, swaths
from tests.helpers import H23V02, burn_tile, one, results


def is_burned(lon, lat):
    return (abs(lon - 119) < 0.05).astype(int)


@pytest.fixture
def files(tmp_path):
    """A fire across a tile's edge and New Year, others in ten years, and two small swaths."""
    folder = tmp_path / "in"
    folder.mkdir()
    days = ["2018-12-31", "2019-01-01", *(f"{year}-07-01" for year in range(2005, 2015))]
    formats.write_firms(folder / "f.csv", [60] * 12, 119, days)
    burn_tile(folder, date(2019, 7, 1), (np.s_[100:120, 100:120], 190), tile=H23V02)
    for day in (1, 2):
        swaths.write(folder, datetime(2012, 7, day, 3), (119, 60), is_burned, scans=4)
    return folder


@pytest.fixture
def serial(new_database, files):
    with fireledger.connect(new_database()) as ledger:
        ledger.build(files, "fei-ne", workers=1)
        scar_cells = "SELECT count(*) FROM fire.burned_cells WHERE area_source = 'reflectance'"
        assert one(ledger, scar_cells)
        return results(ledger)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and its two worker processes."""
    file = str(tmp_path / "scheduler.json")
    on_loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def dask(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}"]
        command += [*on_loopback, "--scheduler-file", file, *arguments]
        return subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path)

    scheduler = dask("scheduler", "--port", "0")
    workers = [dask("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    try:
        with Client(scheduler_file=file, set_as_default=False, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, workers
    finally:
        for process in [scheduler, *workers]:
            process.kill()
            process.wait()


def test_local_workers(cli, ledger, files, serial):
    assert cli("build", files, "--inventory", "fei-ne", "--workers", 2).returncode == 0
    assert results(ledger) == serial


def telling_its_process(conn):
    return lambda task: os.getpid()


@pytest.mark.parametrize(
    ("is_command_line", "is_long", "stays_here"),
    [(True, True, False), (True, False, True), (False, True, True)],
)
def test_only_a_long_command_starts_processes_unasked(
    url, monkeypatch, is_command_line, is_long, stays_here
):
    """A user's script may lack the guard that a new process needs."""
    monkeypatch.setattr(own_process, "_is_claimed", is_command_line)
    with connect(url) as conn:
        pids = Workers(url, None).run(conn, telling_its_process, range(9), "", silent, 1, is_long)
    assert (os.getpid() in pids) == stays_here


@pytest.mark.parametrize(("detections", "is_long"), [(50_000, False), (500_000, True)])
def test_the_busiest_tile_goes_first_and_its_detections_make_a_job_long(
    ledger, url, tmp_path, detections, is_long
):
    days = ["2019-07-01", "2019-07-01", "2018-07-01"]
    ledger.load(formats.write_firms(tmp_path / "f.csv", [65, 45, 45], [120, 70, 70], days))
    steppe = 4 * 36 + 22
    count = "UPDATE fire_work.detection_counts SET detections = %s WHERE tile = %s"
    ledger.sql(count, [detections / 2, steppe], write=True)
    places = [(H23V02, 2018), (H23V02, 2019), (steppe, 2019), (steppe, 2018)]
    with connect(url) as conn:
        tasks, found = plan.tasks(conn, [plan.Unit(None, *each, None, None) for each in places])
    assert [(unit.tile, unit.year) for (unit,) in tasks] == [*sorted(places[2:]), *places[:2]]
    assert found == is_long


def test_a_cluster_that_loses_a_worker_in_the_middle_of_a_task(ledger, url, files, serial, cluster):
    address, workers = cluster
    assert (ledger.load(files, scheduler=address)["status"] == "loaded").all()
    with ThreadPoolExecutor() as background, connect(url) as conn:
        with conn.transaction():
            # Both workers stop here, with their burned cells written.
            conn.execute("LOCK fire_work.daily_totals IN SHARE MODE")
            job = background.submit(ledger.compute, "fei-ne", scheduler=address)
            for attempt in Retrying(stop=stop_after_delay(60), wait=wait_fixed(0.05)):
                with attempt:
                    assert scalar(conn, "SELECT count(*) FROM pg_locks WHERE NOT granted") == 2
            workers[0].kill()
        job.result()
    assert results(ledger) == serial


def test_a_wrong_address(ledger, files):
    with pytest.raises(InputError, match="no Dask scheduler"):
        ledger.load(files, scheduler="nonsense://127.0.0.1")
