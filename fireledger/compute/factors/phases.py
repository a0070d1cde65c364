"""How each pool burns: partly in flames, and partly by smouldering.

Flames give much black carbon and little CO, and smouldering the reverse. In a forest floor the
litter and moss flame, and the duff below them smoulders. Deep peat only smoulders.
"""

from dataclasses import dataclass

from fireledger.reference import facts
from fireledger.settings.inventory import SmoulderingSettings

FLAMING = "flaming"
SMOULDERING = "smouldering"
DEEP_PEAT = "deep peat"

Shares = dict[str, float]  # of a pool's dry matter, by phase; they add up to 1


@dataclass(frozen=True)
class Phases:
    """The shares of flaming and smouldering in a stratum's two pools."""

    vegetation: Shares
    soil: Shares

    @classmethod
    def of(cls, settings: SmoulderingSettings, peat_share: float) -> "Phases":
        """Return the phases of ground where `peat_share` of the burned soil is mapped peat."""
        of_vegetation = _chosen_share(settings.vegetation, "vegetation")
        of_floor = _chosen_share(settings.soil, "soil")
        floor_share = 1 - peat_share
        vegetation = {FLAMING: 1 - of_vegetation, SMOULDERING: of_vegetation}
        soil = {
            FLAMING: floor_share * (1 - of_floor),
            SMOULDERING: floor_share * of_floor,
            DEEP_PEAT: peat_share,
        }
        return cls(vegetation, soil)


def _chosen_share(own: float | None, pool: str) -> float:
    return facts.number("smouldering", pool) if own is None else own
