"""The namelists for WRF-Chem's preprocessor `fire_emis`.

They hold the map from the FINN columns to WRF-Chem's fields, the period and files of each run, and
comments on what a modeller must know.
"""

import textwrap
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from fireledger.reference import facts
from fireledger.reports.exports import finn_columns, names
from fireledger.reports.exports.finn_columns import (
    COARSE,
    LEADING,
    OTHER_FINE,
    Column,
    Columns,
    find,
    fits_the_map,
)
from fireledger.reports.queries.selection import Selection

_LONGEST_HEADER = 1024  # fire_emis reads no further
_MOZART_OPTIONS = {"2", "3", "4"}
_TOTALS = ("NOx", "PM2.5", "PM10", "NMOC")  # WRF-Chem reads the components of these instead

_MOST_FILES = 5  # that fire_emis takes in one run
_ROUNDING = 1e-6

_HOW_TO_RUN = (
    "Run fire_emis in this folder, with this file as its input. Put wrfinput_d01 here, and NCAR's "
    "tempfor_from_img.nc, tropfor_from_img.nc, shrub_from_img.nc and grass_from_img.nc. "
    "The text files hold daily totals: fire_emis adds its own daily cycle."
)
_WITH_CO = "In WRF-Chem set scale_fire_emiss = .true., as these are whole emissions."
_WITHOUT_CO = (
    "WRF-Chem needs CO: its scale_fire_emiss multiplies every species by a ratio of CO, "
    "which is zero without it."
)
_OVER_NEW_YEAR = (
    "The first file must be of start_date's year. With more than one domain, run a year at a "
    "time: after New Year fire_emis gives every domain the cell area of the last."
)
_PARTICLES = (
    "WRF-Chem adds bc, oc, pm25 and pm10 together. So pm25 is the PM2.5 that any bc and oc "
    "leave, and pm10 is the coarse part alone."
)
_AROMATICS = (
    "The map is for biomass_burn_opt = 4. Options 2 and 3 read neither benzene nor xylenes: "
    "to keep those, add their columns to toluene."
)


# The species map, which says which FINN columns make each `ebu_in` field, and the namelists that
# contain it.


@dataclass(frozen=True)
class _SpeciesMap:
    """The `wrf2fire_map` of a namelist, whose `entries` look like 'bc -> BC;aerosol'.

    `missing` lists the fields that WRF-Chem's MOZART options read but that no column supplies.
    """

    entries: list[str]
    missing: list[str]
    unused: list[str]  # columns that no entry names
    notes: list[str]


def _species_map(columns: Columns) -> _SpeciesMap:
    """Map the columns to WRF-Chem's fields, and any other pollutant to a new field in kg."""
    visible = _visible(columns)
    usable = [column for column in visible if fits_the_map(column)]
    entries, missing, used = [], [], set()
    for row in facts.table("wrf_chem"):
        if parts := _parts(usable, row["species"]):
            entries.append(_entry(row["ebu_in"], parts, row["unit"]))
            used |= {column.species for column in parts}
        elif _MOZART_OPTIONS & set(row["biomass_burn_opt"].split()):
            missing.append(row["ebu_in"])

    others = [column.species for column in columns.pollutants if column.species not in used]
    own = [species for species in others if species.casefold() not in map(str.casefold, _TOTALS)]
    # fire_emis stops on an empty map, so a total such as NMOC is mapped if nothing else is.
    fields = _own_fields(own if own or entries else others)
    for column in usable:
        if column.species in fields.of:
            entries.append(_entry(fields.of[column.species], [column], "kg"))
            used.add(column.species)

    unused = [column.name for column in usable if column.species not in used]
    return _SpeciesMap(entries, missing, unused, fields.notes + _note_on_hidden(columns, visible))


def _visible(columns: Columns) -> list[Column]:
    """Return the columns whose names fit within the part of the header that `fire_emis` reads."""
    read = (columns.header + ",")[:_LONGEST_HEADER]
    return columns.all[: read.count(",") - len(LEADING)]


def _note_on_hidden(columns: Columns, visible: list[Column]) -> list[str]:
    hidden = [column.species for column in columns.all[len(visible) :]]
    if not hidden:
        return []
    return [
        f"fire_emis reads {_LONGEST_HEADER:,} characters of the header, which leaves out "
        f"{', '.join(hidden)}. Choose fewer pollutants."
    ]


def _parts(columns: list[Column], lumped_species: str) -> list[Column]:
    """Return the available columns of a lumped species such as APIN+BPIN.

    If there is neither NO nor NO2, all the NOx is taken to be NO.
    """
    if lumped_species == "NO" and not find(columns, "NO") and not find(columns, "NO2"):
        lumped_species = "NOx"
    found = [find(columns, species) for species in lumped_species.split("+")]
    return [column for column in found if column]


def _entry(field: str, parts: list[Column], unit: str) -> str:
    if unit == "kg":
        return f"{field} -> {'+'.join(column.name for column in parts)};aerosol"
    return f"{field} -> {'+'.join(_in_moles(column) for column in parts)}"


def _in_moles(column: Column) -> str:
    """Return the column's term in mol: its name, multiplied by mol/kg if the column is in kg."""
    if column.g_per_mol:
        return column.name
    species = "NO" if column.species == "NOx" else column.species.upper()
    rows = [row for row in facts.table("chemistry") if row["mechanism"] == "MOZART"]
    g_per_mol = next(float(row["g_per_mol"]) for row in rows if row["species"] == species)
    return f"{1000 / g_per_mol:.7g}*{column.name}"


def _own_fields(pollutants: list[str]) -> names.Names:
    """Return a field name for each pollutant.

    WRF-Chem's own names are avoided, because it would read those fields in the wrong unit.
    """
    wanted = {}
    for pollutant in pollutants:
        letters = filter(str.isalnum, pollutant.lower())
        wanted[pollutant] = "".join(letters)
    return names.distinct(wanted, [row["ebu_in"] for row in facts.table("wrf_chem")])


@dataclass(frozen=True)
class Run:
    """One run of `fire_emis`: the name of its namelist, its period, and its text files."""

    namelist: str
    first_day: date
    last_day: date
    files: list[str]


def text_file(selection: Selection, year: int) -> str:
    """The name of a year's text file."""
    return f"{selection.inventory}_finn_{year}.txt"


def runs(selection: Selection) -> list[Run]:
    """Return the runs that cover the period: one for every `_MOST_FILES` years."""
    all_years = range(selection.first_day.year, selection.last_day.year + 1)
    found: list[Run] = []
    for first_year in all_years[::_MOST_FILES]:
        years = range(first_year, all_years.stop)[:_MOST_FILES]
        namelist = f"fire_emis_{first_year}.inp.txt" if found else "fire_emis.inp.txt"
        first_day = max(selection.first_day, date(years[0], 1, 1))
        last_day = min(selection.last_day, date(years[-1], 12, 31))
        files = [text_file(selection, year) for year in years]
        found.append(Run(namelist, first_day, last_day, files))
    return found


def write(selection: Selection, columns: Columns, folder: Path, title: str) -> list[str]:
    """Write a namelist for each run. Returns notes for the user, which the namelists repeat."""
    mapped = _species_map(columns)
    fields = [entry.split()[0] for entry in mapped.entries]
    all_runs = runs(selection)
    notes = mapped.notes + _notes_on_excess(selection, columns)
    if "co" not in fields:
        notes.append(_WITHOUT_CO)
    if len(all_runs) > 1:
        notes.append(f"fire_emis takes {_MOST_FILES} years, so run all {len(all_runs)} namelists.")

    comments = [title, _HOW_TO_RUN, *notes]
    for field, comment in (("co", _WITH_CO), ("pm25", _PARTICLES), ("benzene", _AROMATICS)):
        if field in fields:
            comments.append(comment)
    comments.append(f"Read by WRF-Chem's MOZART, but not supplied: {', '.join(mapped.missing)}.")
    if mapped.unused:
        comments.append(f"Columns that the map does not name: {', '.join(mapped.unused)}.")
    for run in all_runs:
        (folder / run.namelist).write_text(
            _namelist(run, comments, mapped.entries), "utf-8", newline="\n"
        )
    return notes


def _notes_on_excess(selection: Selection, columns: Columns) -> list[str]:
    """Return a note for PM2.5 or PM10 if its components add up to more than its total.

    That happens where their emission factors exceed the total's, since a remainder cannot be
    negative.
    """

    def total_kg(species: str) -> float:
        column = finn_columns.find(columns.all, species)
        return columns.factors.mass_kg(selection.daily, column.name).sum() if column else 0.0

    notes = []
    fine_kg = total_kg("BC") + total_kg("OC") + total_kg(OTHER_FINE)
    for whole, parts_kg in (("PM2.5", fine_kg), ("PM10", fine_kg + total_kg(COARSE))):
        whole_kg = total_kg(whole)
        if whole_kg and parts_kg > whole_kg * (1 + _ROUNDING):
            notes.append(
                f"Some factors of {whole} are less than those of its parts, which are kept whole. "
                f"So WRF-Chem gets {100 * (parts_kg / whole_kg - 1):.3g} % more than the {whole}."
            )
    return notes


def _namelist(run: Run, comments: list[str], entries: list[str]) -> str:
    if len(run.files) > 1:
        comments = [*comments, _OVER_NEW_YEAR]
    lines = [f"! {line}" for comment in comments for line in textwrap.wrap(comment, 98)]
    lines += ["&control", " fire_directory = './'"]
    lines += [f" fire_filename({number}) = '{name}'" for number, name in enumerate(run.files, 1)]
    lines += [
        f" start_date = '{run.first_day}'",
        f" end_date = '{run.last_day}'",
        " wrf_directory = './'",
        " domains = 1",
        " wrf2fire_map = " + ",\n   ".join(f"'{entry}'" for entry in entries),
        "/",
    ]
    return "\n".join(lines) + "\n"
