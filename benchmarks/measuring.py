"""Clocks, memory and scratch databases."""

import contextlib
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import psutil

import fireledger
from fireledger.db.cluster import Cluster
from fireledger.db.connection import connect, scalar

SHARED_DATA = Path(__file__).parents[2] / "shared/data"


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float | None = None  # of the largest process, the server aside


@dataclass(frozen=True)
class Figure:
    work: str
    value: float
    unit: str = "s"
    baseline: float | None = None
    most: float | None = (
        None  # the target: for the ratio if there is a baseline, else for the value
    )
    peak_mb: float | None = None

    def __str__(self) -> str:
        score = self.value / self.baseline if self.baseline else self.value
        against = f"{self.baseline:8.3g} {self.unit:3}{score:6.2f} ×" if self.baseline else ""
        verdict = (
            f"{'met' if score <= self.most else 'MISSED'} (≤ {self.most:g})" if self.most else ""
        )
        memory = f"{self.peak_mb:,.0f} MB" if self.peak_mb else ""
        return f"{self.work:58}{self.value:8.3g} {self.unit:3}{against:21} {verdict:17}{memory:>9}"


def timed(action: Callable[[], object], repeats: int = 1) -> float:
    """The median of the runs, in seconds."""

    def once() -> float:
        start = time.perf_counter()
        action()
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(repeats))


def process(*command: object) -> Cost:
    peak, done = 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.1):
            with contextlib.suppress(psutil.Error):
                peak = max(peak, *(each.memory_info().rss for each in [job, *job.children()]))

    with tempfile.TemporaryFile("w+") as said:
        start, job = (
            time.perf_counter(),
            psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=said),
        )
        threading.Thread(target=watch, daemon=True).start()
        job.communicate()
        done.set()
        if job.returncode:
            said.seek(0)
            raise SystemExit(f"{command} failed:\n{said.read()}")
    return Cost(time.perf_counter() - start, peak / 1e6)


def command(url: str, *arguments: object) -> Cost:
    """A whole fireledger process, its start included."""
    return process(sys.executable, "-m", "fireledger", "--db", url, *arguments)


def ogr2ogr(url: str, table: Path) -> Cost:
    """The baseline of loading: GDAL's import of a table of points, with its spatial index."""
    columns = "-oo", "X_POSSIBLE_NAMES=longitude", "-oo", "Y_POSSIBLE_NAMES=latitude"
    target = "-f", "PostgreSQL", f"PG:{url}"
    return process("ogr2ogr", *target, table, *columns, "-a_srs", "EPSG:4326")


def median(costs: list[Cost]) -> Cost:
    return sorted(costs, key=lambda cost: cost.seconds)[len(costs) // 2]


class Scratch:
    """A folder, and a private server in it with the settings that users get."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.cluster = folder, Cluster(folder)
        fireledger.connect(self.cluster.start("empty")).close()

    def database(self, name: str = "scratch", like: str = "empty") -> str:
        """A new database, with the schema or as a copy of another."""
        with connect(self.cluster.url("postgres")) as conn:
            conn.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
            conn.execute(f"CREATE DATABASE {name} TEMPLATE {like}")
            conn.execute("CHECKPOINT")  # so that no measurement pays for the one before
        return self.cluster.url(name)

    def size_bytes(self, name: str) -> int:
        with connect(self.cluster.url("postgres")) as conn:
            return scalar(conn, "SELECT pg_database_size(%s)", [name])

    def subfolder(self, name: str) -> Path:
        (self.folder / name).mkdir(exist_ok=True)
        return self.folder / name
