"""FLEXPART's RELEASES file: a namelist for versions 10 and 11, and fixed lines for version 9."""

import re
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fireledger.errors import FireledgerError, InputError
from fireledger.geo import grid
from fireledger.reference import facts
from fireledger.reports.exports import flexpart_boxes
from fireledger.reports.queries.plume_tops import PlumeTops
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import ExportOptions
from fireledger.support.figures import percent

# If a release has 100 particles or fewer, version 10 emits them all in the middle of its period.
_FEWEST_PARTICLES = 108
# Version 9 can lose a release's last particle to rounding. That has not been seen when the number
# of particles is a multiple of this.
_PARTICLE_STEP = 9
# The particles budgeted per release. Half of the budget is divided evenly among the releases and
# half by mass, so that large fires are well resolved.
_BUDGET_A_RELEASE = 2 * _FEWEST_PARTICLES
_STOCK_PARTICLES = 100_000
_HALF_CELL_DEGREES = 0.5 / grid.CELLS_PER_DEGREE
_ABOVE_GROUND = 1  # FLEXPART's ZKIND
_DEGREES_AN_HOUR = 15
_CYCLE_NOTE = (
    "The releases hold the daily cycle. Keep it out of your SPECIES file, or it is applied twice: "
    "leave PAREA_HOUR, PAREA_DOW, PPOINT_HOUR and PPOINT_DOW unset or all 1, and in version 9 add "
    "no table of hours. The stock files have none. "
    "FLEXPART rounds their times to LSYNCTIME, so choose one that divides 3600."
)

_NAMELIST_RELEASE = (
    "&RELEASE\n"
    " IDATE1={start:%Y%m%d}, ITIME1={start:%H%M%S}, IDATE2={end:%Y%m%d}, ITIME2={end:%H%M%S},\n"
    " LON1={west:.4f}, LON2={east:.4f}, LAT1={south:.4f}, LAT2={north:.4f},\n"
    " Z1={bottom_m:.1f}, Z2={top_m:.1f}, ZKIND={height_kind},"
    ' MASS={kg:.6E}, PARTS={particles}, COMMENT="fire {number}"\n'
    "/\n"
)
_V9_RELEASE = """\
====
{start:%Y%m%d %H%M%S}
{end:%Y%m%d %H%M%S}
{west:.4f}
{south:.4f}
{east:.4f}
{north:.4f}
{height_kind}
{bottom_m:.1f}
{top_m:.1f}
{particles}
{kg:.6E}
fire {number}
"""
_V9_COMMENT_LINES = 11


def write(
    selection: Selection, folder: Path, options: ExportOptions, record: dict[str, Any]
) -> list[str]:
    """Write RELEASES in both formats for each pollutant. Return notes, one per pollutant first."""
    heights_m = options.heights_m()
    budget = options.particles or _STOCK_PARTICLES
    if budget < _FEWEST_PARTICLES:
        raise InputError(f"--particles must be {_FEWEST_PARTICLES} or more")
    if options.species_number and len(selection.pollutants) != 1:
        raise InputError("--species-number can be given only with a single --pollutant")
    plume_tops = PlumeTops.of(selection) if options.plume_rise else None
    notes = []
    for pollutant in selection.pollutants:
        species = _species_number(pollutant, options)
        boxes = _boxes(selection, pollutant, budget, plume_tops, options.hours)
        boxes["particles"] = _particles(boxes["kg"], budget)
        releases = [_release(box, selection.first_day, heights_m) for box in boxes.itertuples()]
        namelist_path, v9_path = _paths(folder, selection, pollutant)
        namelist_path.write_text(_namelist_text(releases, species), "utf-8", newline="\n")
        v9_path.write_text(_v9_text(releases, species, record["title"]), "ascii", "replace", "\n")
        description = _description(boxes, releases) + _blurring(boxes, options)
        notes.append(f"{pollutant}: species {species}, {description}")
    if plume_tops:
        notes.append(plume_tops.note)
    elif selection.smouldering_share:
        notes.append(
            f"Flames and smouldering alike are released from {heights_m[0]:g} to "
            f"{heights_m[1]:g} m. With --plume-rise, flames rise and smouldering stays low."
        )
    if options.hours:
        notes.append(_CYCLE_NOTE)
    return notes


def read_back(selection: Selection, folder: Path) -> dict[str, float]:
    """The kg of each pollutant that the files in `folder` release. Both forms must agree."""
    totals_kg = {}
    for pollutant in selection.pollutants:
        namelist_path, v9_path = _paths(folder, selection, pollutant)
        masses_kg = _namelist_masses_kg(namelist_path)
        if masses_kg != _v9_masses_kg(v9_path):
            raise FireledgerError(f"the two RELEASES files for {pollutant} disagree")
        totals_kg[pollutant] = sum(masses_kg)
    return totals_kg


def _paths(folder: Path, selection: Selection, pollutant: str) -> tuple[Path, Path]:
    """The namelist and the version 9 file. Stock FLEXPART carries one species in a run."""
    name = "RELEASES"
    if len(selection.pollutants) > 1:
        name += f"_{pollutant}"
    return folder / name, folder / f"{name}.v9"


def _species_number(pollutant: str, options: ExportOptions) -> int:
    number = options.species_number or facts.pollutant(pollutant)["flexpart_species"]
    if not number:
        raise InputError(
            f"give the number of your SPECIES file for {pollutant} with --species-number"
        )
    return int(number)


def _boxes(
    selection: Selection,
    pollutant: str,
    budget: int,
    plume_tops: PlumeTops | None,
    hours: int | None,
) -> pd.DataFrame:
    """Return as many release boxes as `budget` particles allow, or raise if they are too few."""
    most = max(budget // _BUDGET_A_RELEASE, 1)
    try:
        return flexpart_boxes.release_boxes(selection, pollutant, most, plume_tops, hours)
    except flexpart_boxes.TooFewReleases as shortage:
        kept_apart = ["each step of each day"] if hours else []
        kept_apart += ["low and high plumes"] if plume_tops else []
        raise InputError(
            f"{budget:,} particles are too few to keep apart {', and '.join(kept_apart)}. "
            f"For {pollutant}, give --particles {shortage.needed * _BUDGET_A_RELEASE} or more, "
            "or a shorter period. Resolving the fires well takes several times as many"
        ) from None


def _particles(kg: pd.Series, budget: int) -> pd.Series:
    """Return each release's particles: the minimum, plus a share of the remainder by mass."""
    spare = budget - _FEWEST_PARTICLES * len(kg)
    mass_share = kg / kg.sum()
    extra = (mass_share * spare).astype(int)
    whole_steps = extra // _PARTICLE_STEP
    return _FEWEST_PARTICLES + whole_steps * _PARTICLE_STEP


def _release(box: Any, first_day: date, heights_m: tuple[float, float]) -> dict[str, Any]:
    """Return the values of one release, with its box widened from cell centres to cell edges."""
    bottom_m, top_m = heights_m
    midnight = datetime.combine(first_day, time())
    half_cell_lon = _HALF_CELL_DEGREES / np.cos(np.radians(box.north))
    return {
        "start": midnight + timedelta(hours=int(box.start_hour)),
        "end": midnight + timedelta(hours=int(box.end_hour)),
        "west": max(box.west - half_cell_lon, -180),
        "east": min(box.east + half_cell_lon, 180),
        "south": box.south - _HALF_CELL_DEGREES,
        "north": box.north + _HALF_CELL_DEGREES,
        "bottom_m": bottom_m,
        "top_m": getattr(box, "top_m", top_m),  # with --plume-rise, each box has its own top
        "height_kind": _ABOVE_GROUND,
        "kg": box.kg,
        "particles": box.particles,
    }


def _description(boxes: pd.DataFrame, releases: list[dict[str, Any]]) -> str:
    """How many releases there are, how well they place the mass, and which days they span."""
    is_one_day = boxes["last_day"] == boxes["first_day"]
    width_degrees = boxes["east"] - boxes["west"]
    height_degrees = boxes["north"] - boxes["south"]
    is_fine = is_one_day & (width_degrees <= 1) & (height_degrees <= 1)
    fine_share = boxes["kg"][is_fine].sum() / boxes["kg"].sum()
    start = releases[0]["start"]
    end = max(release["end"] for release in releases)
    return (
        f"{len(boxes):,} releases, {boxes['particles'].sum():,} particles. "
        f"{percent(fine_share)} of the mass is placed to within 1° and one day; "
        "more --particles or a shorter period refine the rest. "
        f"The run must cover {start:%Y-%m-%d} to {end:%Y-%m-%d} 00:00, and an hour more."
    )


def _blurring(boxes: pd.DataFrame, options: ExportOptions) -> str:
    """Return sentences on how far merging has blurred the requested hours and injection heights."""
    mass_share = boxes["kg"] / boxes["kg"].sum()
    words = ""
    if options.hours:
        step_degrees = options.hours * _DEGREES_AN_HOUR
        is_wide = boxes["east"] - boxes["west"] > step_degrees
        words += (
            f" Each UTC day and step keeps its mass. {percent(mass_share[is_wide].sum())} lies "
            f"in boxes over {step_degrees}° wide, which blur the local time."
        )
    elif options.plume_rise:
        is_long = boxes["last_day"] > boxes["first_day"]
        words += f" {percent(mass_share[is_long].sum())} is spread evenly over several days."
    if options.plume_rise:
        factor = flexpart_boxes.HEIGHT_CLASS_FACTOR
        words += f" Plumes share a release only if their tops are within a factor of {factor}."
    return words


def _namelist_text(releases: list[dict[str, Any]], species: int) -> str:
    header = f"&RELEASES_CTRL\n NSPEC=1, SPECNUM_REL={species}\n/\n"
    return header + _filled_in(_NAMELIST_RELEASE, releases)


def _v9_text(releases: list[dict[str, Any]], species: int, title: str) -> str:
    comments = [title, "FLEXPART 9 RELEASES, one value a line. Times are UTC and masses kg."]
    padding = ["*"] * (_V9_COMMENT_LINES - len(comments))
    number_of_species = 1
    header = [*comments, *padding, str(number_of_species), str(species)]
    return "\n".join(header) + "\n" + _filled_in(_V9_RELEASE, releases)


def _filled_in(template: str, releases: list[dict[str, Any]]) -> str:
    texts = []
    for number, release in enumerate(releases, 1):
        texts.append(template.format(number=number, **release))
    return "".join(texts)


def _namelist_masses_kg(path: Path) -> list[float]:
    masses = re.findall(r"MASS=([^,]+)", path.read_text("utf-8"))
    return [float(kg) for kg in masses]


def _v9_masses_kg(path: Path) -> list[float]:
    header_lines = _V9_COMMENT_LINES + 2  # the number of species, and the one species
    release_lines = _V9_RELEASE.splitlines()
    first_mass_line = header_lines + release_lines.index("{kg:.6E}")
    lines = path.read_text("utf-8").splitlines()
    masses = lines[first_mass_line :: len(release_lines)]
    return [float(kg) for kg in masses]
