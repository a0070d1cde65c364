"""FLEXPART's RELEASES, as a namelist for versions 10 and 11 and by position for version 9."""

import re
from collections.abc import Iterator
from datetime import timedelta
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fireledger.errors import FireledgerError, InputError
from fireledger.geo import grid
from fireledger.reference import facts
from fireledger.reports.queries.selection import Selection
from fireledger.reports.queries.summary import percent
from fireledger.settings.options import ExportOptions

_FEWEST_PARTICLES = 108  # with 100 or fewer, version 10 lets them all go at mid-period
_PARTICLE_STEP = (
    9  # version 9 can lose a release's last particle to rounding, but was never seen to with these
)
_STOCK_PARTICLES = 100_000
_FINEST_DEGREES = 0.0625
_HALF_CELL_DEGREES = 0.5 / grid.CELLS_PER_DEGREE
_ENDS = {
    "west": "min",
    "south": "min",
    "first": "min",
    "east": "max",
    "north": "max",
    "last": "max",
    "kg": "sum",
}
_ABOVE_GROUND = 1
_BOXES_IN_MEMORY = 200_000


def _coarser_steps() -> Iterator[tuple[float, int]]:
    """(degrees, days), each a whole multiple of the one before. Days stay apart until boxes are 1° wide."""
    for step in count():
        beyond = max(step - 4, 0)
        yield _FINEST_DEGREES * 2 ** (min(step, 4) + beyond // 2), 2 ** ((beyond + 1) // 2)


def _merged(boxes: pd.DataFrame, degrees: float, days: int) -> pd.DataFrame:
    keys = [
        (boxes["west"] + 180) // degrees,
        (boxes["south"] + 90) // degrees,
        boxes["first"] // days,
    ]
    return boxes.groupby(keys).agg(_ENDS).reset_index(drop=True)


def releases(selection: Selection, pollutant: str, most: int) -> pd.DataFrame:
    """At most `most` boxes with all the mass, each tight round its fires. Light boxes merge; heavy ones do not."""
    steps, boxes = _coarser_steps(), pd.DataFrame()
    step = next(steps)
    for _, cells in selection.months():
        (lon, lat), day = (
            grid.centre(cells["cell"]),
            (cells["day"] - np.datetime64(selection.first_day)).astype(int),
        )
        rows = pd.DataFrame(
            dict(
                zip(
                    _ENDS,
                    (lon, lat, day, lon, lat, day, selection.mass_kg(cells, pollutant)),
                    strict=True,
                )
            )
        )
        boxes = _merged(pd.concat([boxes, rows[rows["kg"] > 0]]), *step)
        while len(boxes) > _BOXES_IN_MEMORY:
            boxes = _merged(boxes, *(step := next(steps)))
    if boxes.empty:
        raise InputError(
            f"{selection.inventory} emits no {pollutant} there and then, and FLEXPART needs a release"
        )
    while len(boxes) > most:
        heavy = boxes["kg"] > boxes["kg"].sum() / most
        boxes = pd.concat([boxes[heavy], _merged(boxes[~heavy], *next(steps))], ignore_index=True)
    return boxes.sort_values(["first", "south", "west"])


def write(
    selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
) -> list[str]:
    budget, notes = options.particles or _STOCK_PARTICLES, []
    heights_m = options.heights_m()
    if budget < _FEWEST_PARTICLES:
        raise InputError(f"--particles must be {_FEWEST_PARTICLES} or more")
    for pollutant in selection.pollutants:
        species = _species_number(pollutant, options, alone=len(selection.pollutants) == 1)
        # Half the particles go evenly to the releases and half by mass, so that large fires are well resolved.
        boxes = releases(selection, pollutant, max(budget // _FEWEST_PARTICLES // 2, 1))
        spare = budget - _FEWEST_PARTICLES * len(boxes)
        boxes["particles"] = (
            _FEWEST_PARTICLES
            + (boxes["kg"] / boxes["kg"].sum() * spare).astype(int)
            // _PARTICLE_STEP
            * _PARTICLE_STEP
        )
        entries = [_entry(box, selection, heights_m) for box in boxes.itertuples()]
        _path(folder, selection, pollutant).write_text(_namelist(entries, species))
        _path(folder, selection, pollutant, ".v9").write_text(
            _positional(entries, species, record["title"]), "ascii", "replace"
        )
        fine = (
            (boxes["last"] == boxes["first"])
            & (boxes["east"] - boxes["west"] <= 1)
            & (boxes["north"] - boxes["south"] <= 1)
        )
        notes.append(
            f"{pollutant}: species {species}, {len(boxes):,} releases, {boxes['particles'].sum():,} particles. "
            f"{percent(boxes['kg'][fine].sum() / boxes['kg'].sum())} of the mass is placed to within 1° and one day; "
            "more --particles or a shorter period refine the rest. The run must cover "
            f"{entries[0]['start']:%Y-%m-%d} to {max(entry['end'] for entry in entries):%Y-%m-%d} 00:00."
        )
    return notes


def _path(folder: Path, selection: Selection, pollutant: str, suffix: str = "") -> Path:
    """Stock FLEXPART carries one species, so each gets its own files."""
    return folder / (
        f"RELEASES{suffix}" if len(selection.pollutants) == 1 else f"RELEASES_{pollutant}{suffix}"
    )


def _species_number(pollutant: str, options: ExportOptions, alone: bool) -> int:
    if options.species_number and not alone:
        raise InputError("--species-number goes with one --pollutant")
    if not (number := options.species_number or facts.pollutant(pollutant)["flexpart_species"]):
        raise InputError(
            f"give the number of your SPECIES file for {pollutant} with --species-number"
        )
    return int(number)


def _entry(box: Any, selection: Selection, heights_m: tuple[float, float]) -> dict[str, Any]:
    half_lon = _HALF_CELL_DEGREES / np.cos(np.radians(box.north))
    return {
        "start": selection.first_day + timedelta(int(box.first)),
        "end": selection.first_day + timedelta(int(box.last) + 1),
        "west": max(box.west - half_lon, -180),
        "east": min(box.east + half_lon, 180),
        "south": box.south - _HALF_CELL_DEGREES,
        "north": box.north + _HALF_CELL_DEGREES,
        "bottom": heights_m[0],
        "top": heights_m[1],
        "kind": _ABOVE_GROUND,
        "kg": box.kg,
        "particles": box.particles,
    }


def _namelist(entries: list[dict[str, Any]], species: int) -> str:
    release = (
        "&RELEASE\n IDATE1={start:%Y%m%d}, ITIME1=000000, IDATE2={end:%Y%m%d}, ITIME2=000000,\n"
        " LON1={west:.4f}, LON2={east:.4f}, LAT1={south:.4f}, LAT2={north:.4f},\n"
        ' Z1={bottom:.1f}, Z2={top:.1f}, ZKIND={kind}, MASS={kg:.6E}, PARTS={particles}, COMMENT="fire {n}"\n/\n'
    )
    body = "".join(release.format(n=n, **entry) for n, entry in enumerate(entries, 1))
    return f"&RELEASES_CTRL\n NSPEC=1, SPECNUM_REL={species}\n/\n{body}"


def _positional(entries: list[dict[str, Any]], species: int, title: str) -> str:
    release = (
        "====\n{start:%Y%m%d} 000000\n{end:%Y%m%d} 000000\n{west:.4f}\n{south:.4f}\n{east:.4f}\n{north:.4f}\n"
        "{kind}\n{bottom:.1f}\n{top:.1f}\n{particles}\n{kg:.6E}\nfire {n}\n"
    )
    header = [
        title,
        "FLEXPART 9 RELEASES, one value a line. Times are UTC and masses kg.",
        *["*"] * 9,
    ]
    return "\n".join([*header, "1", str(species), ""]) + "".join(
        release.format(n=n, **e) for n, e in enumerate(entries, 1)
    )


def read_back(selection: Selection, folder: Path) -> dict[str, float]:
    totals = {}
    for name in selection.pollutants:
        namelist = [
            float(kg)
            for kg in re.findall(r"MASS=([^,]+)", _path(folder, selection, name).read_text())
        ]
        positional = [
            float(kg)
            for kg in _path(folder, selection, name, ".v9").read_text().splitlines()[13 + 11 :: 13]
        ]
        if namelist != positional:
            raise FireledgerError(f"the two RELEASES files for {name} disagree")
        totals[name] = sum(namelist)
    return totals
