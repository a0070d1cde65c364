"""The uncertainty range of an emission, from the errors of its area, fuel and factor.

Each error is a geometric standard deviation. The three are independent, so their logarithms add in
quadrature. If they combine to 2, the range runs from half the estimate to twice the estimate, and
contains the truth with a probability of 68 %. They are also stored separately, for the range of a
ratio (sql/views/55_compare.sql).
"""

import math
from functools import cache

from fireledger.compute.emissions import Stratum
from fireledger.compute.factors.factor_table import Factor
from fireledger.compute.factors.phases import DEEP_PEAT, FLAMING, SMOULDERING
from fireledger.reference import facts

# The cases of `data/ranges.csv` that may hold the deviation of a phase's factor, best first.
Cases = dict[str, tuple[str, ...]]
_SOIL_CASES: Cases = {
    FLAMING: ("flaming organic soil", "temperate forest"),
    SMOULDERING: ("smouldering", "peat"),
    DEEP_PEAT: ("peat",),
}


def of_vegetation(stratum: Stratum, pollutant: str, factor: Factor) -> float:
    """Return the ratio of the range's high end to the estimate, for a stratum's vegetation."""
    of_factor = of_vegetation_factor(stratum, pollutant, factor)
    return _combined(of_area(stratum), of_fuel(vegetation_case(stratum)), of_factor)


def of_soil(stratum: Stratum, pollutant: str, factor: Factor, has_phases: bool) -> float:
    """Like `of_vegetation`, for the stratum's organic soil."""
    of_factor = of_soil_factor(pollutant, factor, has_phases)
    return _combined(of_area(stratum), of_fuel(soil_case(stratum)), of_factor)


def of_area(stratum: Stratum) -> float:
    """The geometric deviation of a stratum's burned area."""
    vegetation = stratum.vegetation
    return _deviation(f"{vegetation.land.area_source} area", vegetation.cover)


def of_fuel(case: str) -> float:
    """The geometric deviation of the fuel of a `vegetation_case` or a `soil_case`."""
    return _deviation("fuel", case)


def vegetation_case(stratum: Stratum) -> str:
    """Return the case in `data/ranges.csv` that gives the error of the vegetation's fuel."""
    cover = stratum.vegetation.cover
    is_wooded = cover in ("forest", "savanna")
    if stratum.fuel.is_damp and is_wooded:  # grass burns whole in any season
        return "damp ground"
    if not stratum.fuel.is_modelled:
        return "loaded or published mean"
    if stratum.fuel.trees_are_mapped and is_wooded:
        return "mapped biomass"
    return cover


def soil_case(stratum: Stratum) -> str:
    """Return the case in `data/ranges.csv` that gives the error of the soil's fuel."""
    if stratum.fuel.is_damp:
        return "damp ground"
    return "mapped soil" if stratum.fuel.soil_is_mapped else "soil"


def of_vegetation_factor(stratum: Stratum, pollutant: str, factor: Factor) -> float:
    """The geometric deviation of an emission factor of a stratum's vegetation."""
    cases = _SOIL_CASES | {FLAMING: (stratum.vegetation.flaming_biome,)}
    return _of_factor(pollutant, factor, cases)


def of_soil_factor(pollutant: str, factor: Factor, has_phases: bool) -> float:
    """Like `of_vegetation_factor`, for soil. A set without phases treats all soil as peat."""
    cases = _SOIL_CASES if has_phases else dict.fromkeys(_SOIL_CASES, _SOIL_CASES[DEEP_PEAT])
    return _of_factor(pollutant, factor, cases)


def _of_factor(pollutant: str, factor: Factor, cases: Cases) -> float:
    """Weight each phase's deviation by its share of the emission, since their bounds add up."""
    logarithm = 0.0
    for phase, g_per_kg in factor.by_phase.items():
        share = g_per_kg / factor.g_per_kg if g_per_kg else 0
        logarithm += share * math.log(_deviation(f"{pollutant} factor", *cases[phase]))
    return math.exp(logarithm)


@cache
def _deviation(term: str, *cases: str) -> float:
    """From `data/ranges.csv`: the first of these cases, else any case, else any term."""
    rows = _rows()
    keys = [(term, case) for case in (*cases, "any")]
    return next((rows[key] for key in keys if key in rows), rows["any", "any"])


@cache
def _rows() -> dict[tuple[str, str], float]:
    return {(row["term"], row["case"]): float(row["geometric_sd"]) for row in facts.table("ranges")}


def _combined(*deviations: float) -> float:
    return math.exp(math.hypot(*map(math.log, deviations)))
