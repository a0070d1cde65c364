"""FLEXPART's netCDF output. It is read when it is used, and not stored."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fireledger.errors import InputError
from fireledger.loader.formats import netcdf
from fireledger.reference import units

# By ind_receptor: what folding gives, once it is multiplied by 1e12.
_RESULTS = {1: "ng/m³", 2: "ng/kg", 3: "ng/m² of wet deposition", 4: "ng/m² of dry deposition"}


def open_run(path: Path) -> Any:
    dataset = netcdf.open_dataset(path)
    if "ldirect" not in dataset.ncattrs():
        raise InputError("it is not FLEXPART output: it has no attribute ldirect")
    return dataset


@dataclass(frozen=True)
class Footprint:
    """A backward run. Step i covers `starts[i]` and the `seconds` that follow."""

    field: netcdf.Field
    starts: np.ndarray
    seconds: int
    layer_tops_m: np.ndarray
    receptors: pd.DataFrame  # receptor, lon, lat, time
    unit: str

    @classmethod
    def of(cls, dataset: Any) -> "Footprint":
        if dataset.ind_source != 1 or dataset.ind_receptor not in _RESULTS:
            raise InputError(
                f"ind_source is {dataset.ind_source}. Emissions in kg need a run with IND_SOURCE = 1"
            )
        if dataset.loutaver != dataset.loutstep:
            raise InputError(
                f"loutaver ({dataset.loutaver}) differs from loutstep ({dataset.loutstep}), so time has gaps"
            )
        field = netcdf.Field(netcdf.variable(dataset, "spec001_mr"))
        tops = netcdf.floats(netcdf.variable(dataset, "height"))
        receptors = _receptors(dataset, len(dataset.dimensions["pointspec"]))
        return cls(
            field,
            field.times(),
            abs(int(dataset.loutaver)),
            tops,
            receptors,
            _RESULTS[int(dataset.ind_receptor)],
        )

    def sensitivity(self, step: int) -> np.ndarray:
        """Of shape (receptor, layer, box), summed over age classes."""
        values = np.nan_to_num(self.field.at(step))
        return values.reshape(
            -1, len(self.receptors), len(self.layer_tops_m), np.prod(values.shape[-2:])
        ).sum(axis=0)


def _receptors(dataset: Any, count: int) -> pd.DataFrame:
    def middle(one: str, other: str) -> np.ndarray:
        values = (
            netcdf.floats(netcdf.variable(dataset, one))
            + netcdf.floats(netcdf.variable(dataset, other))
        ) / 2
        return (
            values if len(values) == count else values.mean(keepdims=True)
        )  # all releases share one field

    end = pd.Timestamp(dataset["time"].units.partition("since ")[2])
    names = [
        b"".join(np.ma.compressed(row)).decode(errors="replace") if np.ndim(row) else str(row)
        for row in netcdf.variable(dataset, "RELCOM")[:]
    ]
    return pd.DataFrame(
        {
            "receptor": np.arange(count) + 1,
            "name": [name.strip() for name in names] if len(names) == count else "all releases",
            "lon": middle("RELLNG1", "RELLNG2"),
            "lat": middle("RELLAT1", "RELLAT2"),
            "height_m": middle("RELZZ1", "RELZZ2"),
            "time": end - pd.to_timedelta(np.abs(middle("RELSTART", "RELEND")), "s"),
        }
    )


def deposition_kg_m2(dataset: Any) -> tuple[netcdf.Field, np.ndarray]:
    """Wet and dry together, at the end of a forward run. FLEXPART's deposition fields accumulate."""
    fields = [
        netcdf.Field(dataset[name])
        for name in ("WD_spec001", "DD_spec001")
        if name in dataset.variables
    ]
    if not fields:
        raise InputError(
            "this forward run has neither WD_spec001 nor DD_spec001, so it deposited nothing"
        )
    last = [
        np.nan_to_num(f.at(int(f.times().argmax()))) * units.factor(f.units, "kg/m²", f.name)
        for f in fields
    ]
    return fields[0], np.sum(
        [each.reshape(-1, *each.shape[-2:]).sum(axis=0) for each in last], axis=0
    )


def released_kg(dataset: Any) -> float | None:
    return (
        float(netcdf.floats(dataset["RELXMASS"])[0].sum())
        if "RELXMASS" in dataset.variables
        else None
    )
