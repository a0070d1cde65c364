"""A real `fireledger serve`, in its own process, on a small synthetic season."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import httpx
import numpy as np
import psycopg
import pytest
import shapely
from psycopg.conninfo import make_conninfo

import fireledger
from fireledger.synthetic import formats
from tests.helpers import AWKWARD_NAMES, write_geojson


@contextmanager
def serving(*arguments, **variables):
    """Yields the address. Afterwards Ctrl-C must end the server cleanly."""
    command = [sys.executable, "-m", "fireledger", "serve", "--port", "0", *arguments]
    how = {"stderr": subprocess.PIPE, "text": True, "env": os.environ | variables}
    with subprocess.Popen(command, **how) as process:
        try:
            said = ""
            while not (found := re.search(r"The map is at (\S+)", said)):
                line = process.stderr.readline()
                assert line, said
                said += line
            with httpx.Client(base_url=found[1], timeout=60, trust_env=False) as client:
                yield SimpleNamespace(address=found[1], get=client.get, said=said)
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=30)[1]
            assert process.returncode == 0
        finally:
            process.kill()


def write_season(folder):
    """In July 2021: a fire in Yakutia that spreads east for four days, 30 small ones in a row in
    Kazakhstan, and one on each side of 180°. In August, a near-real-time one.
    """
    step, row = np.divmod(np.arange(24), 3)
    fires = [
        (62 + 0.009 * row, 129 + 0.019 * step, np.datetime64("2021-07-10") + step // 2),
        (np.full(30, 50.0), 60 + 0.3 * np.arange(30), np.datetime64("2021-07-01") + np.arange(30)),
        ([66.5, 66.8], [179.5, -179.5], np.array(["2021-07-20"] * 2, "M8[D]")),
    ]
    lat, lon, day = map(np.concatenate, zip(*fires, strict=True))
    own = [
        (shapely.box(128, 61 + n, 130, 63 + n), {"name": name})
        for n, name in enumerate(AWKWARD_NAMES)
    ]
    return [
        formats.write_firms(folder / "july.csv", lat, lon, day),
        formats.write_firms(folder / "live.csv", 64, 120, "2021-08-05", version="6.1NRT"),
        write_geojson(folder / "regions.geojson", *own),
    ]


@pytest.fixture(scope="module")
def site(server, template, tmp_path_factory):
    """Its `address`, `get`, and the `ledger` behind it. Tests must not change that."""
    with psycopg.connect(server, autocommit=True) as conn:
        conn.execute(f"CREATE DATABASE served TEMPLATE {template} STRATEGY file_copy")
        url = make_conninfo(server, dbname="served")
        with fireledger.connect(url) as ledger:
            files = write_season(tmp_path_factory.mktemp("season"))
            ledger.build(files, ["standard", "fei-ne"])
            with serving("--db", url) as served:
                yield SimpleNamespace(**vars(served), ledger=ledger, url=url)
        conn.execute("DROP DATABASE served WITH (FORCE)")
