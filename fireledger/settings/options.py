"""The options of the commands, defined once for Python and for the command line.

Each field is a keyword argument in Python and a flag on the command line. `--help` reads this
module, so it imports nothing heavy.
"""

import calendar
import datetime
from dataclasses import Field, dataclass, field, fields
from typing import Any

from fireledger.errors import InputError

KINDS = (
    "detections",
    "burned-area",
    "reflectance",
    "land-cover",
    "species",
    "biomass",
    "tree-cover",
    "soil-carbon",
    "peat",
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
# These take no part in computing an inventory.
KINDS_NO_INVENTORY_READS = ("regions", "flight", "aeronet", "peer")
# What `--column TERM=NAME` can name in each kind of file.
TERMS = {
    "detections": (
        *("latitude", "longitude", "date", "time", "year", "month", "day", "hour", "minute"),
        *("satellite", "instrument", "confidence", "power", "scan", "track", "type", "version"),
        "geometry",
    ),
    "burned-area": ("date", "end", "mapped", "fire", "name", "geometry"),
    "regions": ("name", "geometry"),
    "species": ("latitude", "longitude", "species", "geometry"),
    "factors": (
        *("vegetation", "pollutant", "factor", "unit", "set", "source"),
        *("BC", "OC", "CO", "CO2", "CH4", "NOx", "SO2", "NH3", "PM2.5", "NMOC"),
    ),
    "weather": (
        *("t_max", "t_min", "temperature", "rh_max", "rh_min", "humidity", "dew_point"),
        *("rain", "rain_since_midnight", "drought_code"),
        *("boundary_layer", "stability", "temperature_aloft"),
    ),
    "flight": (
        *("altitude", "co", "co2", "bc", "o3", "particles", "age"),
        *("latitude", "longitude", "time"),
    ),
}
SENSOR_CHOICES = ("modis", "terra", "aqua", "viirs", "snpp", "noaa20", "noaa21")
# Each export is the module of that name in reports/exports. The value says which of an inventory's
# pollutants it writes by default.
EXPORTS = {
    "netcdf": "all",
    "geotiff": "all",
    "hemco": "all",
    "flexpart": "first",  # stock FLEXPART carries one species in a run
    "finn": "all",
    "qgis": "first",
    "xlsx": "all",
}

_PERIODS = ("day", "month", "year")
_HOURS = ("hour", *(f"{hours}h" for hours in (1, 2, 3, 4, 6, 8, 12)))  # for peers only

ALLOW_STALE = "Use results that are out of date or computed in part. The output then says so."
_COLUMN = "For flights: TERM=NAME or TERM=NAME:UNIT, as in co=CO_DACOM:ppb. May be repeated."
_ANY_COLUMN = (
    "The column or variable that holds a quantity, as in date=dt, name=ADM1_EN or rain=RR. "
    "Flights and weather also take a unit, as in co=CO_DACOM:ppb. May be repeated."
)
_DATE_ORDER = "The order of day and month in dates such as 01/02/2019."

# Headings of `--help`.
SELECTION = "What to include"
_CONTENT = "What a file holds, if it does not say"
_DATES = "Dates"
_TABLES = "Tables and polygons"
_MAPS = "Maps of land and fuel"
_PEERS = "Other people's inventories (peers)"
_HEIGHT = "Height of the smoke, for FLEXPART"
_FLIGHT = "Reading the flight"
_PLUMES = "Plumes and their factors"
_TRACING = "Tracing plumes to fires"
_TRANSPORT = "Transport"
_COMPARISON = "What to compare"
_FORMATS = "For some kinds only"
_ONE_FORMAT = "For one kind only"


def flag_of(option: Field[Any]) -> str:
    """An option's name on the command line, such as --date-order."""
    return option.metadata.get("flag") or _as_flag(option.name)


def _as_flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _option(
    metavar: str, help: str, heading: str, *, flag: str | None = None, default: Any = None
) -> Any:
    """A dataclass field that `--help` shows under `heading`, with `metavar` for its value."""
    metadata = {"metavar": metavar, "help": help, "heading": heading, "flag": flag}
    return field(default=default, metadata=metadata)


def _export_option(kinds: str, metavar: str, help: str, default: Any = None) -> Any:
    """An option that only some kinds of export take. `kinds` is their comma-separated names."""
    heading = _ONE_FORMAT if "," not in kinds else _FORMATS
    metadata = {"metavar": metavar, "help": f"{kinds}: {help}", "heading": heading, "kinds": kinds}
    return field(default=default, metadata=metadata)


def _require_positive(options: Any, *names: str) -> None:
    for name in names:
        value = getattr(options, name)
        if value is not None and not value > 0:  # written so that NaN is refused too
            raise InputError(f"{_as_flag(name)} must be greater than 0, not {value}")


@dataclass(frozen=True)
class LoadOptions:
    """How to read files that do not describe themselves fully."""

    kind: str | None = _option("KIND", f"One of {', '.join(KINDS)}.", _CONTENT, flag="--as")
    year: int | None = _option("YEAR", "The year of rasters that do not state it.", _DATES)
    date_order: str | None = _option("dmy|mdy", _DATE_ORDER, _DATES)
    encoding: str | None = _option(
        "NAME", "The encoding of text that is not Unicode, such as cp1251.", _TABLES
    )
    name_column: str | None = _option("NAME", "The column that names each polygon.", _TABLES)
    layer: str | None = _option(
        "NAME", "The layer to read from a vector file that has several.", _TABLES
    )
    band: int | None = _option(
        "N", "The band to read from a map that has several, counted from 1.", _MAPS
    )
    legend: str | None = _option(
        "FILE", "A table that explains the codes of a land-cover or species raster.", _MAPS
    )
    units: str | None = _option(
        "UNIT",
        'The unit of a map, fuel loads or a peer, such as t/ha, "0.01 t C/ha" or fraction.',
        _CONTENT,
    )
    carbon_fraction: float | None = _option(
        "SHARE", "The carbon fraction of dry matter, for units given as carbon.", _MAPS
    )
    root_share: str | None = _option(
        "SHARE",
        "The fraction of a biomass map that is roots, or ipcc for a value by land cover.",
        _MAPS,
    )
    reach_km: float | None = _option(
        "KM", "How far from a forest plot its dominant species applies. Default: 200.", _MAPS
    )
    column: list[str] | None = _option("TERM=NAME", _ANY_COLUMN, _CONTENT)
    peer: str | None = _option("NAME", "The name under which another inventory is shown.", _PEERS)
    variable: str | None = _option(
        "NAME", "The netCDF variable that holds a peer's values.", _PEERS
    )
    pollutant: str | None = _option("NAME", "The pollutant in a peer's file.", _PEERS)
    sensor: str | None = _option(
        "NAME", f"The sensor or satellite of the detections: {', '.join(SENSOR_CHOICES)}.", _CONTENT
    )
    date: str | None = _option(
        "DATE",
        "When a mask or undated perimeters burned: a day, as 2019-08-08, or a month, as 2019-08.",
        _DATES,
    )
    date_column: str | None = _option("NAME", "The column that dates each fire perimeter.", _DATES)
    period: str | None = _option(
        "|".join(_PERIODS),
        "The time step of a peer or of weather, or the period of a raster of burn dates. "
        "A peer may also have hours, such as 3h.",
        _DATES,
    )
    covers: str | None = _option(
        "PLACE DAYS",
        'The place and days that a table of fires is complete for, such as "Kazakhstan 2019", '
        '"120,58,135,66 2021-06/2021-09" or "whole years".',
        _CONTENT,
    )

    def __post_init__(self) -> None:
        if self.reach_km is not None and not 0 < self.reach_km <= 1000:
            raise InputError(f"--reach-km must lie between 0 and 1000, not {self.reach_km}")
        if self.carbon_fraction is not None and not 0 < self.carbon_fraction <= 1:
            raise InputError(
                f"--carbon-fraction must lie between 0 and 1, not {self.carbon_fraction}"
            )
        if self.kind not in (None, *KINDS):
            raise InputError(f"--as must be one of {', '.join(KINDS)}, not {self.kind!r}")
        if self.sensor not in (None, *SENSOR_CHOICES):
            choices = ", ".join(SENSOR_CHOICES)
            raise InputError(f"--sensor must be one of {choices}, not {self.sensor!r}")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"--date-order must be dmy or mdy, not {self.date_order!r}")
        if self.year is not None and not 1970 <= self.year <= 2099:
            raise InputError(f"--year must lie between 1970 and 2099, not {self.year}")
        if self.period not in (None, *_PERIODS, *_HOURS):
            choices = ", ".join(_PERIODS + _HOURS)
            raise InputError(f"--period must be one of {choices}, not {self.period!r}")
        if self.date is not None:
            object.__setattr__(self, "date", str(self.date))  # from Python it may be a `date`
            self.days()

    def columns(self, kind: str) -> dict[str, str]:
        """Map each term of this kind of file to the NAME or NAME:UNIT that the user gave for it.

        Terms of other kinds are left out, since they may be meant for other files in the folder.
        """
        shorthands = {"date": self.date_column, "name": self.name_column}
        if kind == "detections" and self.kind != kind:
            shorthands = {}  # --date-column is then meant for perimeters in the same load
        given = {term: name for term, name in shorthands.items() if name}
        for entry in self.column or []:
            term, _, name = entry.partition("=")
            if not name or not any(term in terms for terms in TERMS.values()):
                raise InputError(f"--column takes TERM=NAME, with a TERM from {self._terms()}")
            if given.setdefault(term, name) != name:
                raise InputError(f"--column gives {term} twice. Keep one")
        return {term: name for term, name in given.items() if term in TERMS[kind]}

    def _terms(self) -> str:
        """List the terms of the kind that --as gives. Without it, any kind could be meant."""
        kinds = [self.kind] if self.kind in TERMS else list(TERMS)
        return "; ".join(f"{', '.join(TERMS[kind])} for {kind}" for kind in kinds)

    def days(self) -> tuple[datetime.date, datetime.date] | None:
        """The first and the last day of `date`; None if it is not given."""
        if self.date is None:
            return None
        is_month = len(self.date) == len("2019-08")
        try:
            first = datetime.date.fromisoformat(f"{self.date}-01" if is_month else self.date)
        except ValueError:
            raise InputError(
                f"--date must be a day, as 2019-08-08, or a month, as 2019-08, not {self.date!r}"
            ) from None
        if not 1970 <= first.year <= 2099:
            raise InputError(f"--date must lie between 1970 and 2099, not {self.date}")
        _, month_days = calendar.monthrange(first.year, first.month)
        return first, first.replace(day=month_days) if is_month else first


@dataclass(frozen=True)
class Injection:
    """The injection height of the smoke: a fixed layer, or each fire's own plume rise."""

    bottom_m: float | None = _option(
        "METRES", "The bottom of the injection layer, above ground. Default: 0.", _HEIGHT
    )
    top_m: float | None = _option("METRES", "The top of that layer. Default: 3000.", _HEIGHT)
    plume_rise: bool = field(
        default=False,
        kw_only=True,
        metadata={
            "metavar": "",
            "help": "Instead, inject flaming emissions up to each fire's plume top, "
            "and smouldering emissions near the ground.",
            "heading": _HEIGHT,
        },
    )

    def __post_init__(self) -> None:
        if self.plume_rise and (self.bottom_m is not None or self.top_m is not None):
            raise InputError("give --plume-rise, or --bottom-m and --top-m, not both")

    def heights_m(self) -> tuple[float, float]:
        """The layer's bottom and top in metres above ground, with the defaults filled in."""
        from fireledger.reference.facts import parameter

        bottom_m = self.bottom_m or 0
        top_m = self.top_m
        if top_m is None:
            top_m = parameter("injection_top_m")
        if not 0 <= bottom_m <= top_m:
            raise InputError(f"the smoke cannot enter from {bottom_m:g} m up to {top_m:g} m")
        return bottom_m, top_m


@dataclass(frozen=True)
class PlumeOptions:
    """How to read a flight, find its plumes and trace them to fires."""

    column: list[str] | None = _option("TERM=NAME", _COLUMN, _FLIGHT)
    date_order: str | None = _option("dmy|mdy", _DATE_ORDER, _FLIGHT)
    threshold_ppb: float | None = _option(
        "PPB", "How far CO must peak above its background. Default: 30.", _PLUMES
    )
    carbon_fraction: float | None = _option(
        "SHARE", "The carbon fraction of the dry fuel. Default: 0.45.", _PLUMES
    )
    ages: str | None = _option("DAYS,...", "Each plume's age in days, such as 13,10,5.", _PLUMES)
    near_km: float | None = _option("KM", "How far to look for fires. Default: 300.", _TRACING)
    near_days: int | None = _option(
        "DAYS",
        "How many days back to look. Default: the plume's age plus 1, and at least 2.",
        _TRACING,
    )
    save_factors: str | None = _option(
        "NAME", "Save the result as a factor set of this name.", _PLUMES
    )

    def __post_init__(self) -> None:
        _require_positive(self, "threshold_ppb", "carbon_fraction", "near_km", "near_days")


@dataclass(frozen=True)
class TransportOptions(Injection):
    """How to combine a FLEXPART run with an inventory."""

    pollutant: str | None = _option("NAME", "The pollutant to follow. Default: BC.", SELECTION)
    lifetime_days: float | None = _option(
        "DAYS", "An e-folding lifetime, for a run without removal of its own.", _TRANSPORT
    )
    arctic_lat: float | None = _option(
        "DEGREES", "The latitude at which the Arctic begins. Default: 66.56.", _TRANSPORT
    )
    allow_stale: bool = _option("", ALLOW_STALE, SELECTION, default=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_positive(self, "lifetime_days")


@dataclass(frozen=True)
class EvaluationOptions:
    """What to compare between model runs and observations, and where."""

    variable: str | None = _option(
        "NAME", "The models' variable, if they have several.", _COMPARISON
    )
    observed_variable: str | None = _option(
        "NAME", "The variable of gridded observations, if they have several.", _COMPARISON
    )
    quantity: str | None = _option(
        "NAME",
        "aaod (the default) or aod for AERONET; bc (the default) or co for flights.",
        _COMPARISON,
    )
    box: list[str] | None = _option(
        "NAME=W,S,E,N",
        "An area to score. May be repeated. Default: A1 and A2 of Huang et al. 2023.",
        _COMPARISON,
    )
    column: list[str] | None = _option("TERM=NAME", _COLUMN, _COMPARISON)


@dataclass(frozen=True)
class ExportOptions(Injection):
    """The options of all kinds of export. Each kind takes only its own."""

    grid: str | None = _export_option(
        "geotiff, hemco, netcdf",
        "DEGREES",
        "the size of a box, such as 0.1 or 0.5x0.625. Default: 0.25; 500 m for geotiff.",
    )
    daily: bool = _export_option("geotiff", "", "write a file per day, not one sum.", default=False)
    particles: int | None = _export_option(
        "flexpart", "N", "the maximum total number of particles. Default: 100000."
    )
    species_number: int | None = _export_option(
        "flexpart", "N", "the number of the SPECIES file. Default: 40 for BC, 22 for CO."
    )
    user: str | None = _export_option("qgis", "NAME", "the database account to connect as.")
    hours: int | None = _export_option(
        "hemco, flexpart", "1|3", "split each day into time steps of that many hours."
    )
    by: str | None = _export_option("netcdf", "|".join(_PERIODS), "the time step. Default: month.")
    by_cover: bool = _export_option("netcdf", "", "keep the land covers apart.", default=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.hours not in (None, 1, 3):
            raise InputError(f"--hours must be 1 or 3, not {self.hours!r}")
        if self.by not in (None, *_PERIODS):
            raise InputError(f"--by must be one of {', '.join(_PERIODS)}, not {self.by!r}")

    def check_for(self, kind: str) -> None:
        """Raise `InputError` if an option is set that this kind of export does not take."""
        for option in fields(self):
            kinds = option.metadata.get("kinds", "flexpart")  # the default is for `Injection`
            is_set = getattr(self, option.name) != option.default
            if is_set and kind not in kinds.split(", "):
                raise InputError(f"{flag_of(option)} is for {kinds}, not {kind}")
