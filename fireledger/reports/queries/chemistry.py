"""Emission factors for the species of a chemical mechanism, for the strata of a selection."""

from dataclasses import dataclass

from fireledger.db.frames import frame
from fireledger.reports.queries.factors import FactorsByPhase, Listing
from fireledger.reports.queries.selection import Selection

_SPECIES = """
SELECT DISTINCT species, compounds, g_per_mol, position FROM fire_support.chemistry
WHERE mechanism = %s AND (of_pollutant IS NULL OR of_pollutant = ANY (%s))
ORDER BY position"""
_FACTORS = """
SELECT stratum_id, species AS name, g_per_kg, soil_g_per_kg,
       smouldering_g_per_kg, soil_smouldering_g_per_kg
FROM fire_support.stratum_chemistry
WHERE mechanism = %(mechanism)s AND stratum_id = ANY (%(strata)b::int[])"""


@dataclass(frozen=True)
class Species(FactorsByPhase):
    """The emission factors of a mechanism's species.

    `compounds` says what each species contains. `g_per_mol` gives the molar mass of the species
    that are counted in moles. Both are keyed by species name.
    """

    compounds: dict[str, str]
    g_per_mol: dict[str, float]


def species_of(selection: Selection, mechanism: str) -> Species:
    """The species that go with an export for "GEOS-Chem" or "MOZART".

    There are none if the user chose pollutants, or if the inventory has no CO: a model would then
    get its organic gases from our fires and its CO from someone else's.
    """
    is_chosen = bool(selection.asked and selection.asked["pollutants"])
    is_wanted = "CO" in selection.pollutants and not is_chosen
    wanted = mechanism if is_wanted else None
    listed = frame(selection.conn, _SPECIES, [wanted, selection.pollutants]).set_index("species")
    params = {"mechanism": wanted}
    names = listed.index.tolist()
    factors = FactorsByPhase.of(
        Listing(selection.conn, _FACTORS, params, selection.strata.index, names)
    )
    return Species(
        factors.g_per_kg,
        factors.soil_g_per_kg,
        factors.smouldering,
        compounds=listed["compounds"].to_dict(),
        g_per_mol=listed["g_per_mol"].dropna().to_dict(),
    )
