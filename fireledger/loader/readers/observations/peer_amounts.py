"""What a peer's values measure, and how they become kg or km² for each box."""

from dataclasses import dataclass

import numpy as np

from fireledger.errors import InputError
from fireledger.loader.contents import PeerField
from fireledger.reference import facts, units
from fireledger.support import text

BURNED_AREA = "burned area"  # the one quantity that is not a pollutant
POLLUTANTS = [row["pollutant"] for row in facts.table("pollutants")]
QUANTITIES = {text.key(name): name for name in [*POLLUTANTS, BURNED_AREA]}
# With dry matter and carbon, and under the other names that inventories give them.
SPECIES = {text.key(name): name for name in [*POLLUTANTS, "DM", "C"]} | {
    "pm2p5": "PM2.5",
    "nmocg": "NMOC",
    "noxasno": "NOx",
}
_MOLECULES = "molecules/m²/s"
_AREA_UNITS = ("km²", "share", "km²/s", "km²/month")
_MASS_UNITS = ("kg", "kg/m²", "kg/m²/s", "kg/m²/month", "kg/s", "kg/month", _MOLECULES)
# The substances, besides itself, as which a pollutant's mass may be stated.
_COUNTED_AS = {"BC": "c", "OC": "c", "NOx": "no"}


@dataclass(frozen=True)
class Measure:
    """The quantity of a variable, the unit of ours that it converts to, and the factor for that."""

    quantity: str
    unit: str
    factor: float

    @classmethod
    def of(
        cls, unit: str, variable: str, quantity: str | None, g_per_mol: float | None = None
    ) -> "Measure":
        """From a file's unit. `quantity` is None where only that unit could say what it is."""
        plain, substance = units.without_substance(unit)
        our_unit = _our_unit(plain, unit, variable)
        factor = units.factor(plain, our_unit, variable)
        may_be_area = quantity in (None, BURNED_AREA) or our_unit != "share"
        if our_unit in _AREA_UNITS and may_be_area:
            return cls(BURNED_AREA, our_unit, factor)
        if our_unit in _AREA_UNITS or quantity == BURNED_AREA:
            raise InputError(
                f"the unit {unit!r} of {variable} is not one of {quantity}. Give --units"
            )
        if quantity is None:
            raise InputError(f"say which pollutant {variable} is, with --pollutant")
        if substance and not _is_mass_of(quantity, substance):
            raise InputError(
                f"the unit {unit!r} of {variable} counts {substance}, not {quantity}. "
                "Give --pollutant or --units"
            )
        if our_unit == _MOLECULES:
            return cls(quantity, "kg/m²/s", factor * _kg_per_molecule(quantity, g_per_mol))
        return cls(quantity, our_unit, factor)

    def per_value(self, area_m2: np.ndarray, seconds: float, months: float) -> np.ndarray | float:
        """Return the factor that turns one time step's values into kg or km² for each box."""
        if self.unit == "share":
            return self.factor * area_m2 / 1e6
        extents: dict[str, np.ndarray | float] = {"m²": area_m2, "s": seconds, "month": months}
        amount: np.ndarray | float = self.factor
        for divisor in self.unit.split("/")[1:]:
            amount = amount * extents[divisor]
        return amount


def peer_field(
    peer: str,
    days: tuple[np.datetime64, np.datetime64],
    cover: str,
    per_amount: dict[str, float],
    amounts: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
) -> PeerField:
    """The positive `amounts` from a first to a last day, with longitudes from -180 to 180.

    `amounts` has the shape (lat, lon). `per_amount` gives each quantity's kg or km² for one of it.
    """
    row, column = np.nonzero(amounts > 0)
    east = (lon[column] + 180) % 360 - 180
    return PeerField(peer, *days, cover, per_amount, east, lat[row], amounts[row, column])


def _our_unit(plain: str, unit: str, variable: str) -> str:
    spellings: list[str] = []
    for our_unit in _AREA_UNITS + _MASS_UNITS:
        if units.find(plain, our_unit) is not None:
            return our_unit
        spellings += units.FACTORS[our_unit]
    raise InputError(
        f"the unit {unit!r} of {variable} is not one of {', '.join(spellings)}. Give --units"
    )


def _is_mass_of(quantity: str, substance: str) -> bool:
    key = text.key(substance)
    return SPECIES.get(key) == quantity or key in (text.key(quantity), _COUNTED_AS.get(quantity))


def _kg_per_molecule(quantity: str, g_per_mol: float | None) -> float:
    g_per_mol = g_per_mol or float(facts.pollutant(quantity)["g_per_mol"] or 0)
    if not g_per_mol:
        raise InputError(
            f"it counts {quantity} in molecules, and does not give their mass. "
            "Add the attribute molecular_weight, in g/mol"
        )
    return g_per_mol / 1000 / facts.number("peer_parameters", "avogadro")
