"""Which of the table's other inventories a netCDF file is, and which variables to read of it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import msgspec

from fireledger.loader import products
from fireledger.loader.readers.observations import gfed
from fireledger.loader.readers.observations.peer_amounts import SPECIES
from fireledger.support import text

if TYPE_CHECKING:
    from netCDF4 import Dataset


class Peer(products.Product, frozen=True, kw_only=True):
    """A row of the section `peers`, whose head says what the fields mean."""

    peer: str
    titled: str = ""
    versions: dict[str, str] = msgspec.field(default_factory=dict)
    species: str = ""
    variable: str = ""
    species_said: str = ""
    species_named: str = ""
    fire_types: dict[str, str] = msgspec.field(default_factory=dict)
    others: str = ""
    period: str = ""
    stamps_ends: bool = False
    summed: str = ""
    mass_unit: str = ""
    area_unit: str = ""
    aerosols: tuple[str, ...] = ()

    def shown_as(self, dataset: Dataset, file_name: str) -> str:
        """The peer's name, with the version that a file gives."""
        for pattern, name in self.versions.items():
            if match := re.search(pattern, f"{file_name} {getattr(dataset, 'title', '')}", re.I):
                return match.expand(name)
        return self.peer

    def said_species(self, dataset: Dataset) -> str:
        """Return the species that a file's metadata names, or "" unless it names exactly one."""
        variable = dataset.variables.get(self.variable)
        return _group(re.search(self.species_said, str(getattr(variable, "long_name", ""))))

    def named_species(self, file_name: str) -> str:
        """Return the species that a file's name gives, or "" unless it gives exactly one."""
        return _group(re.search(self.species_named, file_name, re.I))


@dataclass(frozen=True)
class Layer:
    """One variable to read, and what the product says of it."""

    variable: str
    quantity: str | None
    cover: str = "all"
    also: dict[str, float] = field(default_factory=dict)  # the kg of others for each kg of it


def recognise(dataset: Dataset, name: str) -> tuple[Peer, list[Layer]] | None:
    """The row of a file with this name, and its layers, if any. None for an unknown product."""
    labels = [f"{key}: {getattr(dataset[key], 'long_name', '')}" for key in dataset.variables]
    for row in products.rows("peers", Peer):
        if not _is_shown(row, dataset, name):
            continue
        layers = _layers(row, dataset, name)
        if layers or (row.others and any(re.match(row.others, label) for label in labels)):
            return row, layers
    return None


def _is_shown(row: Peer, dataset: Dataset, name: str) -> bool:
    if row.variable and not (row.said_species(dataset) or row.named_species(name)):
        return False
    if row.titled and re.search(row.titled, str(getattr(dataset, "title", ""))):
        return True
    fits_any = not (row.has or row.name or row.titled)
    return fits_any or bool(products.match([row], name, [*dataset.variables, *dataset.groups]))


def _layers(row: Peer, dataset: Dataset, name: str) -> list[Layer]:
    layers = []
    for fire_type, names in row.fire_types.items():
        cover, biome = gfed.FIRE_TYPES[fire_type]
        found = [each for each in names.split("|") if each in dataset.variables]
        layers += [Layer(each, "DM", cover, gfed.kg_per_kg(biome)) for each in found[:1]]
    terms = {key: term for term, names in row.terms.items() for key in products.spellings(names)}
    quantities = SPECIES | terms if row.species or row.variable else terms
    for variable in dataset.variables:
        words = [_group(re.fullmatch(row.species or "(.+)", variable))]
        if row.variable:
            words = [row.said_species(dataset), row.named_species(name)]
        found = [quantities[key] for key in map(text.key, words) if key in quantities]
        if found and row.variable in ("", variable):
            layers.append(Layer(variable, found[0]))
    return layers


def _group(match: re.Match[str] | None) -> str:
    return match[match.lastindex] if match and match.lastindex else ""
