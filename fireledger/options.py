"""The options of `load` and `export`, defined once for Python and for the command line."""

from dataclasses import dataclass, field, fields
from typing import Any

from fireledger.errors import InputError

KINDS = (
    "detections",
    "burned-area",
    "reflectance",
    "land-cover",
    "species",
    "biomass",
    "fuel-loads",
    "weather",
    "factors",
    "regions",
    "countries",
    "provinces",
    "zones",
)


def _option(help: str, flag: str | None = None) -> Any:
    return field(default=None, metadata={"help": help, "flag": flag})


@dataclass(frozen=True)
class Options:
    """What a user can say about files that do not say it themselves."""

    kind: str | None = _option(f"What the files hold, if their content cannot say: {', '.join(KINDS)}.", "--as")
    year: int | None = _option("The year of rasters that do not state it.")
    date_order: str | None = _option("dmy or mdy, for dates such as 01/02/2019.")
    encoding: str | None = _option("The encoding of text that is not Unicode, such as cp1251.")
    name_column: str | None = _option("The column that names each polygon.")
    layer: str | None = _option("The layer to read from a vector file that has several.")
    band: int | None = _option("The band to read from a map that has several, counted from 1.")
    legend: str | None = _option("A table that explains the codes of a land-cover or species raster.")
    units: str | None = _option('The unit of biomass or fuel loads, such as t/ha or "0.01 t C/ha".')
    carbon_fraction: float | None = _option("The carbon in dry matter, for units that count carbon.")
    root_share: str | None = _option("The roots' share of a biomass map's values, or ipcc for a share by cover.")
    reach_km: float | None = _option("How far a forest plot speaks for the dominant species. Default: 200.")

    def __post_init__(self) -> None:
        if self.reach_km is not None and not 0 < self.reach_km <= 1000:
            raise InputError(f"--reach-km must lie between 0 and 1000, not {self.reach_km}")
        if self.carbon_fraction is not None and not 0 < self.carbon_fraction <= 1:
            raise InputError(f"--carbon-fraction must lie between 0 and 1, not {self.carbon_fraction}")
        if self.kind not in (None, *KINDS):
            raise InputError(f"--as must be one of {', '.join(KINDS)}, not {self.kind!r}")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"--date-order must be dmy or mdy, not {self.date_order!r}")
        if self.year is not None and not 1970 <= self.year <= 2099:
            raise InputError(f"--year must lie between 1970 and 2099, not {self.year}")


EXPORTS = ("geotiff", "hemco", "flexpart", "finn", "qgis")


def _for(kinds: str, help: str, default: Any = None) -> Any:
    return field(default=default, metadata={"help": f"{kinds}: {help}", "flag": None, "kinds": kinds})


@dataclass(frozen=True)
class ExportOptions:
    grid: str | None = _for("geotiff, hemco", "degrees, such as 0.1 or 0.5x0.625. Default: 500 m; 0.25 for hemco.")
    daily: bool = _for("geotiff", "a file for each day, not one sum.", default=False)
    particles: int | None = _for("flexpart", "the most particles in all. Default: 100000.")
    species_number: int | None = _for("flexpart", "the number of the SPECIES file. Default: 40 for BC, 22 for CO.")
    bottom_m: float | None = _for("flexpart", "the lowest height above ground. Default: 0.")
    top_m: float | None = _for("flexpart", "the highest. Default: 3000.")
    user: str | None = _for("qgis", "the database account to connect as.")

    def check_for(self, kind: str) -> None:
        for each in fields(self):
            if getattr(self, each.name) != each.default and kind not in each.metadata["kinds"]:
                raise InputError(f"--{each.name.replace('_', '-')} is for {each.metadata['kinds']}, not {kind}")
