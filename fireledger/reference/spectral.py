"""The five spectral tests for burn scars.

The loader applies them loosely, to decide which pixels are worth storing.
"""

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
            limit = parameter(f"stored_{name}")
            value = getattr(self, name)
            too_loose = value < limit if name.endswith("min") else value > limit
            if too_loose:
                raise ValueError(
                    f"{name} cannot go past {limit:g}, because such pixels are not stored"
                )

    def passed_by(
        self, r086: np.ndarray, r124: np.ndarray, r164: np.ndarray, r213: np.ndarray
    ) -> np.ndarray:
        """True for each pixel that passes all five tests. Reflectances run from 0 to 1."""
        passes_086 = r086 < self.r086_max
        passes_124 = (r124 > self.r124_min) & (r124 < self.r124_max)
        passes_164 = (r164 > self.r164_min) & (r164 < self.r164_max)
        passes_213 = r213 > self.r213_min
        # 0 ≤ (r124 - offset) / r213 < ratio_max, without dividing by a reflectance that may be 0
        excess = r124 - parameter("scar_ratio_offset")
        passes_ratio = (excess >= 0) & (excess < self.ratio_max * r213)
        return passes_086 & passes_124 & passes_164 & passes_213 & passes_ratio


STORED = Thresholds(
    r086_max=parameter("stored_r086_max"),
    r124_min=0,
    r124_max=parameter("stored_r124_max"),
    r164_min=0,
    r164_max=np.inf,
    r213_min=parameter("stored_r213_min"),
    ratio_max=parameter("stored_ratio_max"),
)
