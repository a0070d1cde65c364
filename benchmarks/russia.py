"""A SYNTHETIC year of VIIRS over Russia, with 1.2 million detections on 18 tiles.

It is made of shifted and jittered copies of the real MODIS fires of the Siberian Arctic in 2019, so
its fires have real shapes and its densest tile holds two fifths of them.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import SHARED_DATA, Figure, Scratch, command, median, ogr2ogr
from fireledger.synthetic import formats

ARCTIC_SUMMER = SHARED_DATA / "detections/siberian-arctic/2019.csv"
COPIES = 22
_SHIFTS_DEGREES = (0, 0), (-10, -3), (-20, -6), (-30, -9), (-40, -12)  # east and north
_JITTER_DEGREES = 0.008, 0.003  # about one VIIRS pixel
_MONTHS_OF_SNOW = 11, 12, 1, 2, 3  # what burns then is a flare
_STATIC_SOURCE = 2  # NASA's type
_YAKUTIA = "--region", "Sakha (Yakutia)"
_BOX_OF_YAKUTIA = "--bbox", "105.5,55.5,162.9,77.2"


def write(folder: Path, copies: int = COPIES) -> Path:
    """One file in the layout of FIRMS's archive, in order of time."""
    real = pd.read_csv(ARCTIC_SUMMER, parse_dates=["acq_date"])
    random = np.random.default_rng(2019)
    copy = np.tile(np.arange(copies), len(real))
    fires = real.loc[real.index.repeat(copies)]
    shift = np.array(_SHIFTS_DEGREES)[copy % len(_SHIFTS_DEGREES)]
    jitter = random.normal(0, _JITTER_DEGREES, shift.shape)
    lon, lat = (fires[["longitude", "latitude"]].to_numpy() + shift + jitter).T
    count = len(fires)
    return formats.write_firms(
        folder / f"SYNTHETIC_VIIRS_{copies}.csv",
        lat,
        lon.clip(max=180),
        fires["acq_date"].to_numpy("M8[D]"),
        brightness=random.uniform(300, 367, count).round(2),
        scan=random.uniform(0.32, 0.8, count).round(2),
        track=random.uniform(0.36, 0.78, count).round(2),
        acq_time=random.choice(["0142", "0324", "0506", "1812", "1954"], count),
        satellite="N",
        instrument="VIIRS",
        confidence=random.choice(["l", "n", "h"], count, p=[0.1, 0.8, 0.1]),
        bright_t31=random.uniform(270, 310, count).round(2),
        frp=random.lognormal(1.7, 1, count).round(2),
        type=np.where(fires["acq_date"].dt.month.isin(_MONTHS_OF_SNOW), _STATIC_SOURCE, 0),
    )


def figures(scratch: Scratch, turns: int) -> Iterator[Figure]:
    if not ARCTIC_SUMMER.exists():
        print("Skipped the Russian year: it needs ../shared/data")
        return
    file = write(scratch.subfolder("russia"))
    imports, loads, builds = [], [], []
    for _ in range(turns):  # by turns, so that a slow spell of the machine falls on all
        imports.append(ogr2ogr(scratch.database(), file))
        loads.append(command(scratch.database(), "load", file))
        url = scratch.database("russia")
        builds.append(command(url, "build", file, "--out", scratch.folder / "russia_report"))
    import_s, load, build = median(imports).seconds, median(loads), median(builds)
    yield Figure("load the Russian year", load.seconds, "s", import_s, 1, load.peak_mb)
    yield Figure("its default build and report", build.seconds, "s", import_s, 3)
    yield Figure("its largest process", build.peak_mb, "MB", most=1000)

    july = "export", "geotiff", "--from", "2019-07-01", "--to", "2019-07-31", "--overwrite"
    out = "--out", scratch.folder / "russia_geotiff"
    by_box = median([command(url, *july, *_BOX_OF_YAKUTIA, *out) for _ in range(turns)])
    by_name = median([command(url, *july, *_YAKUTIA, *out) for _ in range(turns)])
    work = "July's GeoTIFF of Yakutia, against its box"
    yield Figure(work, by_name.seconds, "s", by_box.seconds, 1.5, by_name.peak_mb)

    tenth_file = write(scratch.subfolder("russia"), COPIES // 10)
    tenth = command(scratch.database(), "build", tenth_file, "--out", scratch.folder / "tenth")
    rows = COPIES / (COPIES // 10)
    yield Figure(f"its build, against 1/{rows:g} of it", build.seconds, "s", tenth.seconds, rows)
    yield Figure("its memory, against the same", build.peak_mb, "MB", tenth.peak_mb, rows)
