"""`Ledger.plumes`: load a flight, find its plumes, and derive emission factors and lifetimes."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from fireledger.atmosphere import queries
from fireledger.atmosphere.plumes import enhancements, flight_figures, flight_tables
from fireledger.db.connection import Connection
from fireledger.errors import InputError
from fireledger.reference.facts import parameter
from fireledger.reports.figures import plotting
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.settings.options import LoadOptions, PlumeOptions
from fireledger.support.findings import Findings


def analyse(
    conn: Connection, file: str, out: Destination | None, options: PlumeOptions
) -> Findings:
    """Load a flight, and return its tables `plumes`, `factors`, `lifetimes` and `fires`.

    With `out`, the tables and figures are also written to that folder.
    """
    threshold_ppb = options.threshold_ppb or parameter("plume_excess_ppb")
    carbon_fraction = options.carbon_fraction or parameter("fuel_carbon_fraction")
    if carbon_fraction > 1:
        raise InputError(f"--carbon-fraction must lie between 0 and 1, not {carbon_fraction}")

    loaded, flight = _load_flight(conn, file, options)
    plumes = list(enhancements.find(flight, threshold_ppb))
    plume_table = flight_tables.plume_table(plumes, carbon_fraction)
    if options.ages:
        plume_table["age_days"] = _parse_ages(options.ages, len(plumes))
    tables = {
        "plumes": plume_table,
        "factors": flight_tables.factor_table(plume_table),
        "lifetimes": flight_tables.lifetime_table(plume_table),
        "fires": _fires_near(conn, plume_table, options),
    }

    notes = _notes(flight, plume_table, loaded.synthetic)
    if loaded.message:
        notes.append(loaded.message)
    if tables["factors"]["low_ppb_per_mha"].notna().any():
        notes.append(
            "The ppb for each million hectares suppose that the CO is mixed through all the "
            "northern hemisphere's air. Paris et al. 2009 give six times as much for the same mass."
        )
    if options.save_factors:
        _save_factors(conn, options.save_factors, tables["factors"], loaded)
        notes.append(
            f'Saved. Use it in an inventory with: [factors] set = "{options.save_factors}"'
        )
    if out:
        record = {"flight": loaded.name, "notes": notes}
        with plotting.styled():
            figures = flight_figures.figures(flight, plumes, plume_table, tables["lifetimes"])
            notes += output.write_findings(out, "plumes", tables, figures, record, loaded.synthetic)
    return Findings(tables, notes)


def _load_flight(
    conn: Connection, file: str, options: PlumeOptions
) -> tuple[queries.LoadedFile, pd.DataFrame]:
    as_flight = LoadOptions("flight", date_order=options.date_order, column=options.column)
    loaded = queries.load(conn, file, as_flight)
    flight = queries.flight_samples(conn, loaded.id)
    if flight["co_ppb"].isna().all():
        raise InputError(
            f"{file}: it has no CO column, such as co_ppb, with values. "
            "Name it with --column co=NAME"
        )
    return loaded, flight


def _parse_ages(text: str, plume_count: int) -> list[float]:
    try:
        ages = [float(part or "nan") for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"--ages should be days, one for each plume, such as 13,10,5; not {text!r}"
        ) from None
    if len(ages) != plume_count:
        raise InputError(f"--ages gives {len(ages)} ages, but {plume_count} plumes were found")
    return ages


def _fires_near(conn: Connection, plume_table: pd.DataFrame, options: PlumeOptions) -> pd.DataFrame:
    """The largest scars that were burning near each plume in the days before it."""
    within_km = float(options.near_km or parameter("plume_fires_km"))
    found = []
    for plume in plume_table.itertuples():
        usual_days = np.fmax(parameter("plume_fires_days"), np.ceil(plume.age_days) + 1)
        days_before = int(options.near_days or usual_days)
        scars = queries.scars_near(
            conn, plume.longitude, plume.latitude, plume.end.date(), within_km, days_before
        )
        if len(scars):
            scars.insert(0, "plume", plume.plume)
            found.append(scars)
    return pd.concat(found or [pd.DataFrame()], ignore_index=True)


def _notes(flight: pd.DataFrame, plume_table: pd.DataFrame, synthetic: bool) -> list[str]:
    notes = []
    if synthetic:
        notes.append("SYNTHETIC: this flight is generated data.")
    if flight["co2_ppm"].isna().all():
        notes.append("The flight has no CO2.")
    if flight["bc_ug_m3"].isna().all():
        notes.append("The flight has no black carbon.")
    if plume_table.empty:
        return [*notes, "No plume stands out from the background."]
    for plume in plume_table.dropna(subset="why_no_factors").itertuples():
        notes.append(f"Plume {plume.plume} gives no factors: {plume.why_no_factors}.")
    if plume_table["age_days"].isna().all():
        notes.append(
            "Without ages (--ages, or a column age_days) there are no lifetimes, "
            "and every plume counts as fresh."
        )
    return notes


def _save_factors(
    conn: Connection, name: str, factors: pd.DataFrame, flight: queries.LoadedFile
) -> None:
    """Store the factors as the set `name`, by writing a CSV file and loading it like any other."""
    if factors.empty:
        raise InputError(
            f"{flight.name}: no fresh fire plume was found, so there are no factors to save"
        )
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(f"the name {name!r} must be one word of letters, digits, - and _")
    columns = {
        "set": name,
        "vegetation": "any",
        "pollutant": factors["pollutant"],
        "g_per_kg": factors["g_per_kg"],
        "source": [f"mean of {count} plumes in {flight.name}" for count in factors["plumes"]],
    }
    file_name = f"{name}_synthetic.csv" if flight.synthetic else f"{name}.csv"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, file_name)
        pd.DataFrame(columns).to_csv(path, index=False)
        queries.load(conn, str(path), LoadOptions("factors"))
