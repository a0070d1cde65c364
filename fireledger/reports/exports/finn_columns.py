"""The emission columns of the FINN text file: the pollutants, then the others WRF-Chem needs."""

import re
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd

from fireledger.reference import facts
from fireledger.reports.exports import names
from fireledger.reports.queries.chemistry import species_of
from fireledger.reports.queries.factors import Factors
from fireledger.reports.queries.selection import Selection

LEADING = ("DAY", "POLYID", "FIREID", "GENVEG", "LATI", "LONGI", "AREA", "BMASS")
OTHER_FINE = "other fine particles"
COARSE = "coarse particles"
_USUAL_NAMES = {OTHER_FINE: "PM25REST", COARSE: "PMCOARSE"}
# In its species map, fire_emis keeps eight characters of a name and reads + and * as arithmetic.
_FITS_THE_MAP = re.compile(r"\w{0,7}[A-Za-z0-9]", re.ASCII)


@dataclass(frozen=True)
class Column:
    """One column of daily emissions, in mol if it has a molar mass and otherwise in kg."""

    name: str
    species: str
    g_per_kg: np.ndarray  # of shape (2, strata): for vegetation, and for soil
    g_per_mol: float | None = None

    @property
    def kg_per_unit(self) -> float:
        """The kg in one unit of the column: the mass of a mole, or 1 if the column is in kg."""
        return self.g_per_mol / 1000 if self.g_per_mol else 1.0


@dataclass(frozen=True)
class Columns:
    """The columns after the leading ones. `notes` tell of pollutants that had to be renamed."""

    pollutants: list[Column]
    added: list[Column]
    factors: Factors  # by column name
    notes: list[str]

    @property
    def all(self) -> list[Column]:
        """Every emission column, in the order of the file."""
        return self.pollutants + self.added

    @property
    def header(self) -> str:
        """The first line of the file."""
        return ",".join([*LEADING, *(column.name for column in self.all)])


def columns_of(selection: Selection) -> Columns:
    """Return the emission columns for a selection's pollutants, with those added for WRF-Chem."""
    wanted = {name: facts.pollutant(name)["finn_name"] or name for name in selection.pollutants}
    named = names.distinct(wanted, LEADING)
    pollutants = []
    for pollutant, name in named.of.items():
        g_per_mol = float(facts.pollutant(pollutant)["g_per_mol"] or 0) or None
        g_per_kg = _g_per_kg(selection.factors, pollutant)
        pollutants.append(Column(name, pollutant, g_per_kg, g_per_mol))

    columns = list(pollutants)
    _add_mechanism(columns, selection)
    _add_remainders(columns)
    for column in pollutants:
        if not fits_the_map(column):
            _add(columns, column.species, column.g_per_kg, column.g_per_mol)
    added = columns[len(pollutants) :]
    return Columns(pollutants, added, _factors(columns, selection.strata.index), named.notes)


def find(columns: list[Column], species: str) -> Column | None:
    """Return the column of a species, ignoring case, or None.

    If the species also has a copy whose name `fire_emis` can use, the copy is preferred.
    """
    matches = [column for column in columns if column.species.casefold() == species.casefold()]
    matches.sort(key=lambda column: (not fits_the_map(column), column.species != species))
    return matches[0] if matches else None


def fits_the_map(column: Column) -> bool:
    """Whether the column's name can be used in the species map of `fire_emis`."""
    return bool(_FITS_THE_MAP.fullmatch(column.name))


def _g_per_kg(factors: Factors, name: str) -> np.ndarray:
    return np.array([factors.g_per_kg[name], factors.soil_g_per_kg[name]])


def _factors(columns: list[Column], stratum_ids: pd.Index) -> Factors:
    vegetation = {column.name: column.g_per_kg[0] for column in columns}
    soil = {column.name: column.g_per_kg[1] for column in columns}
    return Factors(pd.DataFrame(vegetation, stratum_ids), pd.DataFrame(soil, stratum_ids))


def _add(
    columns: list[Column], species: str, g_per_kg: np.ndarray, g_per_mol: float | None = None
) -> None:
    """Append a column under its usual name or, if that is taken or unusable, as X1, X2..."""
    taken = {name.casefold() for name in [*LEADING, *(column.name for column in columns)]}
    name = _USUAL_NAMES.get(species, species)
    numbers = count(1)
    while name.casefold() in taken or not _FITS_THE_MAP.fullmatch(name):
        name = f"X{next(numbers)}"
    columns.append(Column(name, species, g_per_kg, g_per_mol))


def _add_mechanism(columns: list[Column], selection: Selection) -> None:
    """Append a column for each MOZART species that is not already one of the pollutants."""
    mozart = species_of(selection, "MOZART")
    for species in mozart.names:
        if not find(columns, species):
            _add(columns, species, _g_per_kg(mozart, species), mozart.g_per_mol.get(species))


def _add_remainders(columns: list[Column]) -> None:
    """Append columns for PM2.5 minus BC and OC, and for the coarse part of PM10.

    WRF-Chem sums its particle species, so no mass may appear in two of them.
    """
    carbon = [find(columns, species) for species in ("BC", "OC")]
    counted = sum(column.g_per_kg for column in carbon if column)
    for total, remainder in (("PM2.5", OTHER_FINE), ("PM10", COARSE)):
        if column := find(columns, total):
            g_per_kg = (column.g_per_kg - counted).clip(0)
            _add(columns, remainder, g_per_kg)
            counted = counted + g_per_kg
