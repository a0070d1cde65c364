"""The five spectral tests for burn scars. The loader applies them loosely, to decide what is worth storing."""

import msgspec
import numpy as np

from fireledger.reference.facts import parameter

STORED_PER_UNIT = 10_000  # reflectances are stored as whole ten-thousandths, as in MOD09


class Thresholds(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Limits on the reflectance at 0.86, 1.24, 1.64 and 2.13 µm, and on (r124 - offset) / r213."""

    r086_max: float = parameter("scar_r086_max")
    r124_min: float = parameter("scar_r124_min")
    r124_max: float = parameter("scar_r124_max")
    r164_min: float = parameter("scar_r164_min")
    r164_max: float = parameter("scar_r164_max")
    r213_min: float = parameter("scar_r213_min")
    ratio_max: float = parameter("scar_ratio_max")

    def __post_init__(self) -> None:
        for name in ("r086_max", "r124_max", "r213_min", "ratio_max"):
            limit, value = parameter(f"stored_{name}"), getattr(self, name)
            if value < limit if name.endswith("min") else value > limit:
                raise ValueError(
                    f"{name} cannot go past {limit:g}, because such pixels are not stored"
                )

    def passed_by(
        self, r086: np.ndarray, r124: np.ndarray, r164: np.ndarray, r213: np.ndarray
    ) -> np.ndarray:
        excess = r124 - parameter("scar_ratio_offset")
        return (
            (r086 < self.r086_max)
            & ((r124 > self.r124_min) & (r124 < self.r124_max))
            & ((r164 > self.r164_min) & (r164 < self.r164_max))
            & (r213 > self.r213_min)
            & ((excess >= 0) & (excess < self.ratio_max * r213))
        )


STORED = Thresholds(
    parameter("stored_r086_max"),
    0,
    parameter("stored_r124_max"),
    0,
    np.inf,
    parameter("stored_r213_min"),
    parameter("stored_ratio_max"),
)
