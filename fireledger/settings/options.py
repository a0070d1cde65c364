"""The options of the commands, defined once for Python and for the command line."""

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
    "flight",
    "aeronet",
    "peer",
)
KINDS_NO_INVENTORY_READS = (
    "regions",
    "flight",
    "aeronet",
    "peer",
)  # kinds that take no part in computing an inventory
_COLUMN = "For flights: TERM=NAME or TERM=NAME:UNIT, as in co=CO_DACOM:ppb. May be repeated."
_DATE_ORDER = "dmy or mdy, for dates such as 01/02/2019."


ALLOW_STALE = "Use results that are out of date or computed in part. The output then says so."


def _option(help: str, flag: str | None = None, default: Any = None) -> Any:
    return field(default=default, metadata={"help": help, "flag": flag})


@dataclass(frozen=True)
class LoadOptions:
    """What a user can say about files that do not say it themselves."""

    kind: str | None = _option(
        f"What the files hold, if their content cannot say: {', '.join(KINDS)}.", "--as"
    )
    year: int | None = _option("The year of rasters that do not state it.")
    date_order: str | None = _option(_DATE_ORDER)
    encoding: str | None = _option("The encoding of text that is not Unicode, such as cp1251.")
    name_column: str | None = _option("The column that names each polygon.")
    layer: str | None = _option("The layer to read from a vector file that has several.")
    band: int | None = _option("The band to read from a map that has several, counted from 1.")
    legend: str | None = _option(
        "A table that explains the codes of a land-cover or species raster."
    )
    units: str | None = _option(
        'The unit of biomass, fuel loads or a peer, such as t/ha or "0.01 t C/ha".'
    )
    carbon_fraction: float | None = _option(
        "The carbon in dry matter, for units that count carbon."
    )
    root_share: str | None = _option(
        "The roots' share of a biomass map's values, or ipcc for a share by cover."
    )
    reach_km: float | None = _option(
        "How far a forest plot speaks for the dominant species. Default: 200."
    )
    column: list[str] | None = _option(_COLUMN)
    peer: str | None = _option("The name under which another inventory is shown.")
    variable: str | None = _option("The netCDF variable that holds a peer's values.")
    pollutant: str | None = _option("The pollutant that a peer's values are of.")

    def __post_init__(self) -> None:
        if self.reach_km is not None and not 0 < self.reach_km <= 1000:
            raise InputError(f"--reach-km must lie between 0 and 1000, not {self.reach_km}")
        if self.carbon_fraction is not None and not 0 < self.carbon_fraction <= 1:
            raise InputError(
                f"--carbon-fraction must lie between 0 and 1, not {self.carbon_fraction}"
            )
        if self.kind not in (None, *KINDS):
            raise InputError(f"--as must be one of {', '.join(KINDS)}, not {self.kind!r}")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"--date-order must be dmy or mdy, not {self.date_order!r}")
        if self.year is not None and not 1970 <= self.year <= 2099:
            raise InputError(f"--year must lie between 1970 and 2099, not {self.year}")


@dataclass(frozen=True)
class Injection:
    bottom_m: float | None = _option(
        "For FLEXPART: the lowest height of the smoke above ground. Default: 0."
    )
    top_m: float | None = _option("For FLEXPART: the highest. Default: 3000.")

    def heights_m(self) -> tuple[float, float]:
        from fireledger.reference.facts import parameter

        bottom, top = (
            self.bottom_m or 0,
            parameter("injection_top_m") if self.top_m is None else self.top_m,
        )
        if not 0 <= bottom <= top:
            raise InputError(f"the smoke cannot enter from {bottom:g} m up to {top:g} m")
        return bottom, top


def _require_positive(options: Any, *names: str) -> None:
    for name in names:
        if (value := getattr(options, name)) is not None and not value > 0:
            raise InputError(f"--{name.replace('_', '-')} must be greater than 0, not {value}")


@dataclass(frozen=True)
class PlumeOptions:
    column: list[str] | None = _option(_COLUMN)
    date_order: str | None = _option(_DATE_ORDER)
    threshold_ppb: float | None = _option("How far CO must peak above its background. Default: 30.")
    carbon_fraction: float | None = _option("The carbon in the fuel. Default: 0.45.")
    ages: str | None = _option("Each plume's age in days, such as 13,10,5.")
    near_km: float | None = _option("How far to look for fires. Default: 300.")
    near_days: int | None = _option("How many days back. Default: 2, or the plume's age and one.")
    save_factors: str | None = _option("Save the result as a factor set of this name.")

    def __post_init__(self) -> None:
        _require_positive(self, "threshold_ppb", "carbon_fraction", "near_km", "near_days")


@dataclass(frozen=True)
class TransportOptions(Injection):
    pollutant: str | None = _option("Default: BC.")
    lifetime_days: float | None = _option(
        "An e-folding lifetime, for a run without removal of its own."
    )
    arctic_lat: float | None = _option("Where the Arctic begins. Default: 66.56.")
    allow_stale: bool = _option(ALLOW_STALE, default=False)

    def __post_init__(self) -> None:
        _require_positive(self, "lifetime_days")


@dataclass(frozen=True)
class EvaluationOptions:
    variable: str | None = _option("The models' variable, if they have several.")
    observed_variable: str | None = _option("The same for gridded observations.")
    quantity: str | None = _option(
        "aaod (the default) or aod for AERONET; bc (the default) or co for flights."
    )
    box: list[str] | None = _option("NAME=W,S,E,N. May be repeated. Default: Huang's A1 and A2.")
    column: list[str] | None = _option(_COLUMN)


EXPORTS = ("geotiff", "hemco", "flexpart", "finn", "qgis")


def _for(kinds: str, help: str, default: Any = None) -> Any:
    return field(
        default=default, metadata={"help": f"{kinds}: {help}", "flag": None, "kinds": kinds}
    )


@dataclass(frozen=True)
class ExportOptions(Injection):
    grid: str | None = _for(
        "geotiff, hemco", "degrees, such as 0.1 or 0.5x0.625. Default: 500 m; 0.25 for hemco."
    )
    daily: bool = _for("geotiff", "a file for each day, not one sum.", default=False)
    particles: int | None = _for("flexpart", "the most particles in all. Default: 100000.")
    species_number: int | None = _for(
        "flexpart", "the number of the SPECIES file. Default: 40 for BC, 22 for CO."
    )
    user: str | None = _for("qgis", "the database account to connect as.")

    def check_for(self, kind: str) -> None:
        for each in fields(self):
            if getattr(self, each.name) != each.default and kind not in (
                kinds := each.metadata.get("kinds", "flexpart")
            ):
                raise InputError(f"--{each.name.replace('_', '-')} is for {kinds}, not {kind}")
