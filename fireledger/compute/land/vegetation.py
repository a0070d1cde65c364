"""Translate land cover into the vegetation by which fuel and factors are looked up.

The rules are the rows of `data/vegetation.csv`. The first rule that fits a cell is used.
"""

from dataclasses import dataclass

import numpy as np

from fireledger.compute.land.cover import IGBP_LEVELS
from fireledger.compute.land.ground import Ground, Land
from fireledger.compute.land.labels import Labels
from fireledger.reference import facts


@dataclass(frozen=True)
class Vegetation:
    """The vegetation that an inventory assumes for a kind of land."""

    name: str  # such as "boreal forest" or "tundra"
    cover: str  # `land.cover`, unless a rule corrects the map: northern "savanna" is forest
    biomes: tuple[str, ...]  # what published factor sets call it, best first
    land: Land

    @property
    def flaming_biome(self) -> str:
        """The biome whose factors apply above ground when soil is counted separately.

        The published factors for boreal forest and peat cannot be used, since they include the
        smouldering soil.
        """
        if self.cover == "cropland":
            return "crop residue"
        if self.name == "tropical forest":
            return self.name
        is_wooded = self.cover in ("forest", "savanna")
        return "temperate forest" if is_wooded else "savanna and grassland"


def vegetation_of(ground: Ground, northern: bool) -> Labels[Vegetation]:
    """The vegetation of each cell. `northern` adds the rules for taiga, tundra and peatland."""
    rules = [rule for rule in facts.table("vegetation") if northern or not rule["only_if_northern"]]
    rule_indices = np.zeros(len(ground.lon), int)
    for index in reversed(range(len(rules))):  # so that earlier rules overwrite later ones
        rule_indices[_fits(rules[index], ground)] = index

    def describe(land: Land, rule: dict[str, str]) -> Vegetation:
        return Vegetation(
            name=rule["vegetation"],
            cover=rule["becomes"] or land.cover,
            biomes=tuple(rule["biomes"].split(";")),
            land=land,
        )

    return Labels.combined(describe, ground.land, Labels(rule_indices, rules))


def _fits(rule: dict[str, str], ground: Ground) -> np.ndarray:
    """Whether a rule fits each cell."""
    fits = ground.land.map(lambda land: land.cover == rule["cover"], bool)
    if rule["becomes"]:
        # A national map is used as it is. Only MODIS's classes are corrected.
        fits &= ground.land.map(lambda land: land.cover_level in IGBP_LEVELS, bool)
    fits &= ground.lat >= float(rule["north_of"] or -90)
    fits &= ground.lon >= float(rule["east_of"] or -180)
    return fits
