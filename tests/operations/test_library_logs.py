"""A program that turns logging on also gets the HTTP libraries' logs, which quote URLs."""

import logging
import subprocess
import sys

import pytest
import requests

import fireledger.loader.formats.urls  # noqa: F401  every download imports it
from tests.operations.nasa import KEY, TOKEN, ago

PROGRAM = """
import logging, sys
import fireledger

logging.basicConfig(level=logging.INFO)
with fireledger.connect(sys.argv[1]) as ledger:
    ledger.load(sys.argv[2])
"""


def test_a_program_that_only_loads_a_url_logs_no_secret(nasa, url, monkeypatch):
    monkeypatch.delenv("FIRMS_MAP_KEY")
    nasa.fires["MODIS_SP"] = [(ago(100), 60, 120)]
    server = nasa.url.replace("://", "://me:hunter2@")
    address = f"{server}/api/area/csv/{KEY}/MODIS_SP/100,50,140,70/1/{ago(100)}?sig=s1gned"
    command = [sys.executable, "-c", PROGRAM, url, address]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    (request,) = [line for line in log.splitlines() if "HTTP Request" in line]
    assert "/MAP_KEY/MODIS_SP/" in request and "200 OK" in request
    for secret in (KEY, "hunter2", "s1gned"):
        assert secret not in log


def test_the_library_that_downloads_granules_logs_no_signed_query(nasa, caplog):
    caplog.set_level(logging.DEBUG)
    requests.get(f"{nasa.url}/data/a.hdf?X-Amz-Signature=s1gned", timeout=5)
    assert "/data/a.hdf" in caplog.text
    assert "s1gned" not in caplog.text


@pytest.mark.parametrize(
    ("library", "message", "secret"),
    [
        ("httpcore.http11", "[(b'Location', b'/a.csv?key=s1gned&b=1'), (b'Age', b'0')]", "s1gned"),
        ("httpx", f"GET https://example.org/mapserver/wfs/{'ab' * 16}?a=1", "ab" * 16),
        ("httpx", "GET https://example.org/a.csv#s1gned", "s1gned"),
        ("earthaccess.auth", f"Token [{TOKEN}] does not exist", TOKEN),
    ],
)
def test_other_places_for_a_secret(caplog, monkeypatch, library, message, secret):
    monkeypatch.setenv("EARTHDATA_TOKEN", TOKEN)
    caplog.set_level(logging.DEBUG)
    logging.getLogger(library).debug("%s", message)
    assert message[:5] in caplog.text
    assert secret not in caplog.text
