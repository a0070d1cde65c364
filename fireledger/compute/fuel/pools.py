"""What burns of the two pools, vegetation and organic soil, in kg of dry matter a square metre.

These are the bare equations, on arrays of one shape. `scripts/fit_fuel_model.py` fits their numbers
to field plots, and `from_model.py` finds their arguments for each cell.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fireledger.reference import facts


@dataclass(frozen=True)
class FuelModel:
    """The numbers of `data/fuel_model.csv`, which says what each means."""

    trees_kg_m2_per_pct: float
    trees_burned_share: float
    soil_kg_m2: float
    deepest_soil_kg_m2: float
    dry_drought_code: float
    drying_per_day: float
    drying_from_day: float
    larch_soil_ratio: float
    other_taiga_soil_ratio: float
    larch_log_odds: float
    larch_log_odds_per_degree_east: float
    larch_log_odds_per_degree_north: float

    @classmethod
    def fitted(cls) -> "FuelModel":
        """The model as it is shipped."""
        return cls(**{row["name"]: float(row["value"]) for row in facts.table("fuel_model")})

    def usual_drought_code(self, day_of_year: np.ndarray) -> np.ndarray:
        """Return the typical Drought Code of a northern summer's day, used without weather."""
        return self.drying_per_day * np.maximum(day_of_year - self.drying_from_day, 0)

    def dryness(self, drought_code: np.ndarray) -> np.ndarray:
        """From 0, when only last year's grass will burn, to 1, when all that can burn does."""
        return 1 - np.exp(-((drought_code / self.dry_drought_code) ** 2))

    def trees_kg_m2(self, tree_cover_pct: np.ndarray) -> np.ndarray:
        """Estimate the above-ground biomass of trees where no map gives it."""
        return self.trees_kg_m2_per_pct * tree_cover_pct

    def trees_burned_kg_m2(self, trees_kg_m2: np.ndarray) -> np.ndarray:
        """Return the tree biomass that a crown fire consumes."""
        return self.trees_burned_share * trees_kg_m2

    def soil_burned_kg_m2(self, organic_kg_m2: np.ndarray) -> np.ndarray:
        """Return the consumed part of a dry organic layer: all of a thin one, or the top only."""
        deepest = self.deepest_soil_kg_m2
        return deepest * (1 - np.exp(-organic_kg_m2 / deepest))

    def larch_share(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Larch's share of Eurasia's conifer forests. It takes over to the north and the east."""
        degrees_east = (lon + 90) % 360 - 90  # so that Chukotka lies east of Siberia
        log_odds = self.larch_log_odds + self.larch_log_odds_per_degree_east * degrees_east
        log_odds = log_odds + self.larch_log_odds_per_degree_north * lat
        return scipy.special.expit(log_odds)

    def eurasian_soil_ratio(self, larch_share: np.ndarray) -> np.ndarray:
        """Return the ratio of soil consumed in Eurasia to that in the North American plots."""
        return larch_share * self.larch_soil_ratio + (1 - larch_share) * self.other_taiga_soil_ratio
