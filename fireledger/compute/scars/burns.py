"""The burns of one unit grouped into scars, each with a fingerprint that identifies it.

A scar's emissions, outline and plume tops depend only on its own burns and radiation. So a scar
whose fingerprint is unchanged after a load need not be computed or written again.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pandas.util import hash_array

from fireledger.compute.scars.grouping import Scars
from fireledger.compute.scars.power import Radiation
from fireledger.support.arrays import hashes


@dataclass(frozen=True)
class Burns:
    """The sorted `evidence.BURNED` records of some scars, and what those radiated."""

    burned: np.ndarray
    scars: Scars
    radiation: Radiation

    @cached_property
    def fingerprints(self) -> np.ndarray:
        """A 64-bit hash of each scar's own records, shape (scars,)."""
        looks = self.radiation.looks
        of_burns = hashes(self.burned, "cell", "day", "area_km2", "file_id", "source")
        of_looks = hashes(looks, "platform", "time", "power_mw")
        sums = hash_array(self.radiation.energy_mj)
        np.add.at(sums, self.scars.of_cell, of_burns)
        np.add.at(sums, looks["scar"], of_looks)
        return sums.view(np.int64)

    def only(self, is_chosen: np.ndarray) -> "Burns":
        """Some of the scars, numbered from 0 again. `is_chosen` has shape (scars,)."""
        if is_chosen.all():
            return self
        new_number = np.cumsum(is_chosen) - 1

        def renumbered(looks: np.ndarray) -> np.ndarray:
            looks = looks.compress(is_chosen[looks["scar"]])
            looks["scar"] = new_number[looks["scar"]]
            return looks

        is_in_chosen = is_chosen[self.scars.of_cell]
        scars = Scars(
            of_cell=new_number[self.scars.of_cell[is_in_chosen]],
            first_day=self.scars.first_day[is_chosen],
            last_day=self.scars.last_day[is_chosen],
        )
        radiation = Radiation(
            peak_mw=self.radiation.peak_mw[is_chosen],
            energy_mj=self.radiation.energy_mj[is_chosen],
            overpasses=renumbered(self.radiation.overpasses),
            looks=renumbered(self.radiation.looks),
        )
        return Burns(self.burned.compress(is_in_chosen), scars, radiation)
