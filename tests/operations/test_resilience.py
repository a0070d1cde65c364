"""However a run is broken or ordered, the results are those of a clean one."""

import os
import random
import subprocess
import sys
import time
from datetime import date

import numpy as np
import pandas as pd
import psycopg
import pytest

import fireledger
from fireledger.db.cluster import Cluster
from fireledger.synthetic import formats
from tests.helpers import H23V02, burn_tile, one, results, uniform_cover

WRITING = """SELECT pid FROM pg_stat_activity
             WHERE datname = current_database() AND backend_xid IS NOT NULL"""


@pytest.fixture
def folder(tmp_path):
    """Overlapping detections on several tiles and across New Year, a mapped month and a cover."""
    folder = tmp_path / "in"
    folder.mkdir()
    draw = np.random.default_rng(1)
    lat = draw.choice([50, 60, 62], 300) + draw.normal(0, 0.02, 300)
    lon = draw.normal(120, 0.04, 300)
    days = np.datetime64("2018-12-28") + draw.integers(0, 8, 300)
    for n, part in enumerate((np.s_[:150], np.s_[100:250], np.s_[200:])):
        formats.write_firms(folder / f"{n}.csv", lat[part], lon[part], days[part])
    burn_tile(folder, date(2019, 1, 1), (np.s_[2390:, 2385:], 2), tile=H23V02)
    uniform_cover(folder, 10)
    return folder


@pytest.fixture
def clean(new_database, folder):
    with fireledger.connect(new_database()) as ledger:
        ledger.build(folder)
        assert one(ledger, "SELECT count(DISTINCT (tile, year)) FROM fire.burned_cells") >= 6
        return results(ledger)


def start(*arguments):
    command = [sys.executable, "-m", "fireledger", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def wait_for_a_write(url, job):
    with psycopg.connect(url, autocommit=True) as conn:
        while job.poll() is None and not conn.execute(WRITING).fetchone():
            time.sleep(0.002)


def finished(job):
    errors = job.communicate()[1]
    assert job.returncode == 0, errors


@pytest.mark.parametrize("command", [["build"], ["update", "--drop"]])
def test_killed_at_random_moments(ledger, url, folder, clean, command):
    draw = random.Random(0)
    killed = 0
    for turn in range(5):
        job = start("--db", url, *command, folder)
        wait_for_a_write(url, job)
        time.sleep(draw.uniform(0, 0.15 * turn))
        job.kill()
        job.communicate()
        killed += job.returncode < 0
    finished(start("--db", url, *command, folder))
    assert killed >= 2 and results(ledger) == clean


def test_two_first_starts_and_then_a_crash_that_leaves_stale_files(folder, clean, tmp_path):
    cluster = Cluster()
    first = folder / "0.csv"
    try:
        for job in [start("build", first), start("build", first)]:
            finished(job)
        job = start("update", "--drop", folder)
        wait_for_a_write(cluster.url(), job)
        cluster.stop("immediate")
        assert "run the command again" in job.communicate()[1] and job.returncode == 1
        # As after a reboot: the number in these files now belongs to some other process.
        (cluster.home / "postgres/data/postmaster.pid").write_text(f"{os.getpid()}\n")
        (cluster.home / "cluster.lock").write_text(f"{os.getpid()}\n")
        finished(start("update", "--drop", folder))
        with fireledger.connect() as ledger:
            assert results(ledger) == clean
    finally:
        cluster.stop("immediate")


def test_jobs_at_once(ledger, url, folder, clean):
    update = ["update", "--drop", folder]
    build = ["build", *sorted(folder.iterdir(), reverse=True)]
    for job in [start("--db", url, *command) for command in (update, update, build)]:
        finished(job)
    assert results(ledger) == clean and one(ledger, "SELECT count(*) FROM fire.files") == 5


@pytest.mark.parametrize("seed", [0, 1])
def test_in_any_order(ledger, folder, clean, seed):
    for file in random.Random(seed).sample(sorted(folder.iterdir()), 5):
        ledger.build(file)
    assert results(ledger) == clean


def test_one_day_at_a_time(ledger, folder, clean):
    tables = sorted(folder.glob("*.csv"))
    rows = pd.concat(pd.read_csv(path, dtype=str) for path in tables)
    for path in tables:
        path.unlink()
    for day, of_day in rows.groupby("acq_date"):
        of_day.to_csv(folder / f"{day}.csv", index=False)
        ledger.update(drop=folder)
    assert results(ledger) == clean
