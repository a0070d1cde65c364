"""The range of an emission, from the geometric deviations of its area, fuel and factor.

The three are independent, so their logarithms add in quadrature. The range runs from the estimate
divided by the result to the estimate times it, and holds the truth with a probability of 68 %.
"""

import math
from functools import cache

from fireledger.compute.emissions import Stratum
from fireledger.reference import facts


def ratios(stratum: Stratum, pollutant: str) -> tuple[float, float]:
    """The high end over the estimate, for what a stratum's vegetation emits, and for its soil."""
    return _vegetation_ratio(stratum, pollutant), _soil_ratio(stratum, pollutant)


def _vegetation_ratio(stratum: Stratum, pollutant: str) -> float:
    cover = stratum.vegetation.cover
    if not stratum.fuel.is_modelled:
        fuel = _deviation("fuel", "loaded or published mean")
    elif stratum.fuel.trees_are_mapped and cover in ("forest", "savanna"):
        fuel = _deviation("fuel", "mapped biomass")
    else:
        fuel = _deviation("fuel", cover)
    factor = _deviation(f"{pollutant} factor", stratum.vegetation.flaming_biome)
    return _combined(_area(stratum), fuel, factor)


def _soil_ratio(stratum: Stratum, pollutant: str) -> float:
    fuel = _deviation("fuel", "mapped soil" if stratum.fuel.soil_is_mapped else "soil")
    return _combined(_area(stratum), fuel, _deviation(f"{pollutant} factor", "peat"))


def _area(stratum: Stratum) -> float:
    return _deviation(f"{stratum.vegetation.land.area_source} area", stratum.vegetation.cover)


def _deviation(term: str, case: str) -> float:
    """From `data/ranges.csv`: the row for this case, else for any case, else for any term."""
    rows = _rows()
    return rows.get((term, case)) or rows.get((term, "any")) or rows["any", "any"]


@cache
def _rows() -> dict[tuple[str, str], float]:
    return {(row["term"], row["case"]): float(row["geometric_sd"]) for row in facts.table("ranges")}


def _combined(*deviations: float) -> float:
    return math.exp(math.hypot(*map(math.log, deviations)))
