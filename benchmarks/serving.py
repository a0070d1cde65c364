"""How fast the live map is drawn, for one viewer and for ten at once."""

import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import product

import httpx
import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks import archive, computing
from benchmarks.measuring import Figure, Scratch, command
from fireledger.db.connection import connect

_VIEWERS = 10
_PAUSE_S = 1.0  # for which a viewer looks at the map before zooming in
_ZOOMS = range(2, 11)
_OFFLINE = "--disable-background-networking", "--disable-component-update", "--disable-sync"
_SOFTWARE_GRAPHICS = "--use-angle=swiftshader", "--enable-unsafe-swiftshader"


@contextmanager
def _server(url: str) -> Iterator[tuple[str, psutil.Popen]]:
    """Yields its address and process, once it has read ahead and is idle."""
    arguments = [sys.executable, "-m", "fireledger", "serve", "--port", "0", "--db", url]
    process = psutil.Popen(arguments, stderr=subprocess.PIPE, text=True)
    try:
        address = re.search(r"http\S+", process.stderr.readline())[0]
        while process.cpu_percent(1) > 2:
            pass
        yield address, process
    finally:
        process.kill()


def _first_view_s(address: str) -> float:
    """From opening the page in a new tab, with nothing in its cache, until the map is drawn."""
    with sync_playwright() as playwright:
        flags = [*_OFFLINE, *_SOFTWARE_GRAPHICS]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        seconds = []
        for year in archive.YEARS[-3:]:
            with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
                page = context.new_page()
                start = time.perf_counter()
                page.goto(f"{address}?from={year}-01-01&to={year}-12-31")
                page.wait_for_selector("#map[data-drawn=true]")
                seconds.append(time.perf_counter() - start)
                page.wait_for_selector("[aria-busy=true]", state="detached")
    return float(np.median(seconds))


def _tiles_in_view(lon: float, lat: float, zoom: int, first_day: str, last_day: str) -> list[str]:
    """What the page asks for in a view of 3 × 2 tiles."""
    x = int((lon / 360 + 0.5) * 2**zoom)
    y = int((0.5 - np.arcsinh(np.tan(np.radians(lat))) / 2 / np.pi) * 2**zoom - 0.5)
    tiles = [
        f"{zoom}/{(x + east) % 2**zoom}/{y + south}" for east, south in product((-1, 0, 1), (0, 1))
    ]
    days = f"from_day={first_day}&to_day={last_day}"
    addresses = [f"emission_tiles/{tile}?{days}" for tile in tiles]
    if zoom <= 7:
        return addresses + [f"map/borders/{tile}" for tile in tiles]
    return addresses + [f"map/outlines/{tile}?{days}" for tile in tiles]


def _viewer(
    address: str, fires: list[tuple], goes_on: Callable[[], bool], offset_s: float
) -> list[float]:
    """Zooms from the continent to one fire after another, each in its own year.

    Like a browser, it asks for six tiles at once. It returns the time that each took.
    """
    time.sleep(offset_s)
    seconds = []
    with (
        httpx.Client(base_url=address, timeout=60, trust_env=False) as client,
        ThreadPoolExecutor(6) as six,
    ):

        def fetch(tile: str) -> float:
            return client.get(tile).raise_for_status().elapsed.total_seconds()

        for (lon, lat, year), zoom in product(fires, _ZOOMS):
            if not goes_on():
                break
            seconds += six.map(
                fetch, _tiles_in_view(lon, lat, zoom, f"{year}-01-01", f"{year}-12-31")
            )
            time.sleep(_PAUSE_S)
    return seconds


def _slow_tile(work: str, address: str, fires: list[tuple], goes_on: Callable[[], bool]) -> Figure:
    with ThreadPoolExecutor(_VIEWERS) as viewers:
        visits = [
            viewers.submit(_viewer, address, fires[number::_VIEWERS], goes_on, number * _PAUSE_S)
            for number in range(_VIEWERS)
        ]
        seconds = np.concatenate([visit.result() for visit in visits])
    return Figure(f"95 % of {len(seconds):,} tiles, {work}", np.quantile(seconds, 0.95), most=0.5)


def live_map(scratch: Scratch, every: int) -> Iterator[Figure]:
    url = scratch.cluster.url("computed")
    with connect(url) as conn:
        fires = conn.execute(
            """SELECT ST_X(ST_Centroid(geom)), ST_Y(ST_Centroid(geom)),
                      date_part('year', first_day)::int
               FROM fire.burn_scars WHERE inventory = 'standard' AND area_km2 > 50
               ORDER BY md5(fire_id) LIMIT 400"""
        ).fetchall()
    with _server(url) as (address, process):
        first_s = _first_view_s(address)
        peak_mb = process.memory_info().rss / 1e6
        yield Figure("the map's first view of a year", first_s, most=2, peak_mb=peak_mb)
        yield _slow_tile("for ten viewers", address, fires[:20], lambda: True)
        folder = computing.new_day(scratch, every, archive.YEARS[-1], day_of_august=4)
        with ThreadPoolExecutor(1) as operator:
            update = operator.submit(command, url, "update", "--drop", folder)
            yield _slow_tile(
                "for ten, during an update", address, fires[20:], lambda: not update.done()
            )
            update.result()
