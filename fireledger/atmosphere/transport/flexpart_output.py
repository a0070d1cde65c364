"""Reading FLEXPART's netCDF output. It is read on each use, and never stored in the database."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.loader.formats import netcdf
from fireledger.reference import units

if TYPE_CHECKING:
    from netCDF4 import Dataset

# For each value of FLEXPART's ind_receptor, the unit of the result at a receptor. That result is
# sensitivity × emission × 1e12 × `Footprint.scales`.
_RECEPTOR_UNITS = {
    1: "ng/m³",
    2: "ng/kg",
    3: "ng/m² of wet deposition",
    4: "ng/m² of dry deposition",
}
_DEPOSITION_RECEPTORS = (3, 4)
_DEPOSITION = ("WD_spec001", "DD_spec001")  # wet and dry


def open_run(path: Path) -> Dataset:
    """The open file of a forward or a backward run. Use it in a `with` block, which closes it."""
    dataset = netcdf.open_dataset(path)
    if "ldirect" not in dataset.ncattrs():
        dataset.close()
        raise InputError("it is not FLEXPART output: it has no attribute ldirect")
    return dataset


@dataclass(frozen=True)
class Footprint:
    """The source-receptor sensitivity of a backward run.

    Time step i begins at `starts[i]` and lasts `seconds`.
    """

    field: netcdf.Field
    starts: np.ndarray
    seconds: int
    layer_tops_m: np.ndarray
    receptors: pd.DataFrame  # receptor, name, lon, lat, height_m, time
    unit: str  # of what reaches a receptor
    scales: np.ndarray  # for each receptor: the seconds over which deposition accumulates, or 1

    @classmethod
    def of(cls, dataset: Dataset) -> Footprint:
        """The footprint in an open file; an InputError if it cannot be applied to emissions."""
        if dataset.ind_source != 1:
            raise InputError(
                f"ind_source is {dataset.ind_source}. "
                "Emissions in kg need a run with IND_SOURCE = 1"
            )
        if dataset.ind_receptor not in _RECEPTOR_UNITS:
            raise InputError(f"ind_receptor is {dataset.ind_receptor}, but must be 1, 2, 3 or 4")
        if dataset.loutaver != dataset.loutstep:
            raise InputError(
                f"loutaver ({dataset.loutaver}) differs from loutstep ({dataset.loutstep}), "
                "so time has gaps"
            )
        field = netcdf.Field(netcdf.variable(dataset, "spec001_mr"))
        layer_tops_m = _values(dataset, "height")
        receptors = _receptors(dataset)
        return cls(
            field=field,
            starts=field.times(),
            seconds=abs(int(dataset.loutaver)),
            layer_tops_m=layer_tops_m,
            receptors=receptors,
            unit=_RECEPTOR_UNITS[int(dataset.ind_receptor)],
            scales=_scales(dataset, len(receptors)),
        )

    def sensitivity(self, step: int) -> np.ndarray:
        """One step's sensitivity in the file's unit, summed over age classes.

        Its shape is (receptor, layer, box).
        """
        values = np.nan_to_num(self.field.at(step))
        box_count = len(self.field.lat) * len(self.field.lon)
        by_age_class = values.reshape(-1, len(self.receptors), len(self.layer_tops_m), box_count)
        return by_age_class.sum(axis=0)


def deposition_kg_m2(dataset: Dataset) -> tuple[netcdf.Field, np.ndarray]:
    """A forward run's grid, and all that it deposited, wet and dry: kg/m² of shape (lat, lon)."""
    fields = [netcdf.Field(dataset[name]) for name in _DEPOSITION if name in dataset.variables]
    if not fields:
        raise InputError(
            "this forward run has neither WD_spec001 nor DD_spec001, so it deposited nothing"
        )
    wet_and_dry_kg_m2 = [_deposited_kg_m2(field) for field in fields]
    return fields[0], np.sum(wet_and_dry_kg_m2, axis=0)


def released_kg(dataset: Dataset) -> float | None:
    """The mass of the first species in all releases together; None if the file does not say."""
    if "RELXMASS" not in dataset.variables:
        return None
    first_species_kg = _values(dataset, "RELXMASS")[0]
    return float(first_species_kg.sum())


def _deposited_kg_m2(field: netcdf.Field) -> np.ndarray:
    """The total deposition. FLEXPART's is cumulative, so this is the last time step."""
    last_step = int(field.times().argmax())
    values = np.nan_to_num(field.at(last_step))
    kg_m2 = values * units.factor(field.units, "kg/m²", field.name)
    by_release_and_age = kg_m2.reshape(-1, len(field.lat), len(field.lon))
    return by_release_and_age.sum(axis=0)


def _receptors(dataset: Dataset) -> pd.DataFrame:
    """A row for each receptor in the output, at the midpoint of its release in space and time."""
    count = len(dataset.dimensions["pointspec"])

    def middle(one_end: str, other_end: str) -> np.ndarray:
        middles = (_values(dataset, one_end) + _values(dataset, other_end)) / 2
        if len(middles) == count:
            return middles
        return middles.mean(keepdims=True)  # all releases share one field

    run_end = pd.Timestamp(dataset["time"].units.partition("since ")[2])
    names = [_release_name(comment) for comment in netcdf.variable(dataset, "RELCOM")[:]]
    columns = {
        "receptor": np.arange(count) + 1,
        "name": names if len(names) == count else "all releases",
        "lon": middle("RELLNG1", "RELLNG2"),
        "lat": middle("RELLAT1", "RELLAT2"),
        "height_m": middle("RELZZ1", "RELZZ2"),
    }
    seconds_before_end = np.abs(middle("RELSTART", "RELEND"))
    columns["time"] = run_end - pd.to_timedelta(seconds_before_end, "s")
    return pd.DataFrame(columns)


def _scales(dataset: Dataset, count: int) -> np.ndarray:
    """The factor by which each receptor's folded value is multiplied.

    It is 1 for a concentration. For deposition, folding gives a rate, so the factor is the duration
    of the receptor's release in seconds.
    """
    if dataset.ind_receptor not in _DEPOSITION_RECEPTORS:
        return np.ones(count)
    seconds = np.abs(_values(dataset, "RELEND") - _values(dataset, "RELSTART"))
    if not np.all(seconds > 0):
        raise InputError("a release has no length in time, so nothing is deposited during it")
    if len(seconds) == count:
        return seconds
    if np.ptp(seconds) > 0:
        raise InputError(
            "releases of different lengths share one field of deposition. "
            "Run it with IOUTPUTFOREACHRELEASE = 1"
        )
    return seconds[:1]


def _release_name(comment: np.ndarray | str) -> str:
    """A release's comment is a string, or a row of single bytes."""
    if np.ndim(comment) == 0:
        return str(comment).strip()
    characters = np.ma.compressed(comment)
    return b"".join(characters).decode(errors="replace").strip()


def _values(dataset: Dataset, name: str) -> np.ndarray:
    return netcdf.floats(netcdf.variable(dataset, name))
