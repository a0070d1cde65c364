"""How fast files get in."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
from pyhdf.SD import SD

import fireledger
from benchmarks import archive
from benchmarks.measuring import SHARED_DATA, Figure, Scratch, command, median, ogr2ogr, timed
from fireledger.synthetic import formats, swaths

COUNTRY_YEARS = SHARED_DATA / "detections/country-year"
_FIRST_GROWTH_MB = 224  # from the default build of Kazakhstan 2019, with release 0.1.0


def first_answer(scratch: Scratch, turns: int) -> Iterator[Figure]:
    """Whole processes, on real files."""
    if not COUNTRY_YEARS.exists():
        print("Skipped the first builds: they need ../shared/data")
        return
    build = partial(_build, scratch, turns)
    ukraine = COUNTRY_YEARS / "modis_2006_Ukraine.csv"
    yield build("build fei-ne, Ukraine 2006 (real)", 6, ukraine, "--inventory", "fei-ne")
    kazakhstan = COUNTRY_YEARS / "modis_2019_Kazakhstan.csv"
    yield build("default build, Kazakhstan 2019 (real)", 10, kazakhstan)
    growth_mb = (scratch.size_bytes("scratch") - scratch.size_bytes("empty")) / 1e6
    yield Figure("the database's growth from it", growth_mb, "MB", _FIRST_GROWTH_MB, 1 / 3)
    report = "--out", str(scratch.folder / "first_report")
    yield build("the same with the report, as in the README", None, kazakhstan, *report)


def _build(
    scratch: Scratch, turns: int, work: str, most: float | None, file: Path, *options: str
) -> Figure:
    baselines, costs = [], []
    for _ in range(turns):  # by turns, so that a slow spell of the machine falls on both
        baselines.append(ogr2ogr(scratch.database(), file))
        costs.append(command(scratch.database(), "build", file, *options))
    baseline, cost = median(baselines), median(costs)
    return Figure(work, cost.seconds, "s", baseline.seconds, most, cost.peak_mb)


def _load_s(scratch: Scratch, files: list[Path]) -> float:
    """In a running process, as for all but the first file of a batch."""

    def once() -> float:
        with fireledger.connect(scratch.database()) as ledger:
            return timed(lambda: ledger.load(files))

    return float(np.median([once() for _ in range(3)]))


def tiles(scratch: Scratch) -> Iterator[Figure]:
    burns = sorted(archive.tile_years(every=100), key=lambda each: len(each.cell))[-4:]
    files = [
        path for each in burns for path in archive.write_tiles(scratch.subfolder("tiles"), each)
    ]
    decoding_s = timed(lambda: [SD(str(file)).select("Burn Date").get().shape for file in files], 3)
    yield Figure(f"load {len(files)} MCD64A1 tiles", _load_s(scratch, files), "s", decoding_s, 3)


def near_real_time(scratch: Scratch) -> Iterator[Figure]:
    """One overpass of one tile, in which each row could be the twin of any other."""
    lat, lon = np.random.default_rng(1).uniform((61, 124), (63, 128), (16_000, 2)).T
    path = scratch.subfolder("overpass") / "fires.csv"
    live_s, archive_s = (
        _load_s(scratch, [formats.write_firms(path, lat, lon, "2024-07-01", version=version)])
        for version in ("6.1NRT", "6.1")
    )
    yield Figure("load 16,000 near-real-time rows, against archive rows", live_s, "s", archive_s, 2)


def _ground(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Forest, with a third under cloud, and some shadow, water and scars."""
    pattern, names = np.sin(lon * 2.1) * np.sin(lat * 3.3), list(swaths.SPECTRA)
    kinds = {
        "cloud": pattern > 0.25,
        "shadow": pattern > 0.22,
        "scar": pattern < -0.98,
        "water": np.abs(pattern + 0.6) < 0.02,
    }
    return np.select(list(kinds.values()), list(map(names.index, kinds)), names.index("forest"))


def granules(scratch: Scratch, count: int) -> Iterator[Figure]:
    folder, start = scratch.subfolder("granules"), datetime(2012, 7, 1, 3)
    pairs = [
        swaths.write(folder, start + timedelta(n), (120 + n, 60), _ground) for n in range(count)
    ]

    def read_bands() -> None:
        file = SD(str(pairs[0][0]))
        file.select("EV_250_Aggr500_RefSB")[1:2], file.select("EV_500_RefSB")[2:5]

    yield Figure(
        "load one MOD02HKM granule", _load_s(scratch, [pairs[0][0]]), "s", timed(read_bands, 3), 5
    )
    alone, both = (command(scratch.database(), "load", folder, "--workers", n) for n in (1, 2))
    yield Figure(
        f"load {count} granules on two workers, against one",
        both.seconds,
        "s",
        alone.seconds,
        1 / 1.6,
        both.peak_mb,
    )
