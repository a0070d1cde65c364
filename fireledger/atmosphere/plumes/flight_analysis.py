"""A flight in, its plumes and emission factors out."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fireledger.atmosphere.plumes import enhancements, flight_figures, plume_factors
from fireledger.db.connection import Connection, dicts
from fireledger.db.frames import frame
from fireledger.errors import InputError
from fireledger.loader import loading
from fireledger.reference.facts import parameter
from fireledger.reports.figures import plotting
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.settings.options import LoadOptions, PlumeOptions
from fireledger.support.findings import Findings

_MOST_FIRES = 5


def stored(
    conn: Connection, file: str, options: LoadOptions, kinds: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Load one file, unless it is loaded, and return its row of `fire.files`."""
    outcomes = loading.load_one(conn, file, options, kinds=kinds)
    if failed := [each for each in outcomes if each.status == "failed"]:
        raise InputError(f"{failed[0].file}: {failed[0].message}")
    if len(outcomes) > 1:
        raise InputError(f"{file}: it holds {len(outcomes)} files. Give one")
    return dicts(conn, "SELECT * FROM fire.files WHERE id = %s", [outcomes[0].file_id])[0]


def samples(conn: Connection, file_id: int) -> pd.DataFrame:
    rows = frame(
        conn, "SELECT * FROM fire_work.flight_samples WHERE file_id = %s ORDER BY time", [file_id]
    )
    return (
        rows.drop(columns=["file_id", "time"])
        .astype(float)
        .assign(time=pd.to_datetime(rows["time"], utc=True).dt.tz_localize(None))
    )


def analyse(
    conn: Connection, file: str, out: Destination | None, options: PlumeOptions
) -> Findings:
    loaded = stored(
        conn, file, LoadOptions("flight", date_order=options.date_order, column=options.column)
    )
    flight = samples(conn, loaded["id"])
    if flight["co_ppb"].isna().all():
        raise InputError(
            f"{file}: it has no CO column, such as co_ppb, with values. Name it with --column co=NAME"
        )
    found = list(enhancements.find(flight, options.threshold_ppb or parameter("plume_excess_ppb")))
    carbon_fraction = options.carbon_fraction or parameter("fuel_carbon_fraction")
    table = pd.DataFrame(
        {"plume": n, **plume_factors.describe(each, carbon_fraction)}
        for n, each in enumerate(found, 1)
    )
    if options.ages:
        table["age_days"] = _ages(options.ages, len(found))
    tables = {
        "plumes": table,
        "factors": _flight_factors(table),
        "lifetimes": _lifetimes(table),
        "fires": _fires(conn, table, options),
    }
    notes = _notes(flight, table, loaded["synthetic"])
    if options.save_factors:
        notes.append(_save(conn, options.save_factors, tables["factors"], loaded))
    if out:
        with plotting.styled():
            figures = flight_figures.figures(
                flight, [each.excess for each in found], table, tables["lifetimes"]
            )
            notes += output.write_findings(
                out,
                "plumes",
                tables,
                figures,
                {"flight": loaded["name"], "notes": notes},
                loaded["synthetic"],
            )
    return Findings(tables, notes)


def _ages(text: str, count: int) -> list[float]:
    try:
        ages = [float(part or "nan") for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"--ages should be days, one for each plume, such as 13,10,5; not {text!r}"
        ) from None
    if len(ages) != count:
        raise InputError(f"--ages gives {len(ages)} ages, but {count} plumes were found")
    return ages


def _flight_factors(table: pd.DataFrame) -> pd.DataFrame:
    """From the fresh plumes, since older ones have lost black carbon."""
    rows = []
    for name in ("CO", "BC") if len(table) else ():
        value, error = f"ef_{name.lower()}_g_kg", f"ef_{name.lower()}_error_g_kg"
        fresh = table[table[value].notna() & ~(table["age_days"] > parameter("fresh_plume_days"))]
        if len(fresh):
            factor = plume_factors.flight_factor(fresh[value].to_numpy(), fresh[error].to_numpy())
            rows.append((name, len(fresh), *factor, *plume_factors.tonnes_per_hectare(*factor)))
    return pd.DataFrame(
        rows,
        columns=[
            "pollutant",
            "plumes",
            "g_per_kg",
            "error_g_per_kg",
            "low_t_per_ha",
            "high_t_per_ha",
        ],
    )


def _lifetimes(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"of": name, **fit}
        for name, (column, _) in (flight_figures.DECAYING.items() if len(table) else ())
        for fit in plume_factors.lifetimes(
            table["age_days"].to_numpy(), table[f"{column}_peak"].to_numpy()
        )
    )


def _fires(conn: Connection, table: pd.DataFrame, options: PlumeOptions) -> pd.DataFrame:
    """The largest scars that were burning near each plume in the days before it."""
    query = f"""SELECT %(plume)s AS plume, id AS scar_id, inventory, first_day, last_day, province,
                       area_km2, km AS distance_km
                FROM fire.burn_scars, ST_Point(%(lon)s, %(lat)s, 4326) here,
                     LATERAL (SELECT ST_Distance(geom::geography, here::geography, false) / 1000 AS km) apart
                WHERE inventory = (SELECT inventory FROM fire.inventories ORDER BY inventory <> 'standard', 1 LIMIT 1)
                  AND first_day <= %(day)s AND last_day >= %(day)s - %(days)s::int
                  AND geom && ST_Expand(here, 360, %(km)s / 111) AND km <= %(km)s
                ORDER BY area_km2 DESC LIMIT {_MOST_FIRES}"""
    found = []
    for plume in table.itertuples():
        days = options.near_days or np.fmax(
            parameter("plume_fires_days"), np.ceil(plume.age_days) + 1
        )
        place = {
            "plume": plume.plume,
            "lon": plume.longitude,
            "lat": plume.latitude,
            "day": plume.end.date(),
        }
        found.append(
            frame(
                conn,
                query,
                place
                | {"days": int(days), "km": float(options.near_km or parameter("plume_fires_km"))},
            )
        )
    return pd.concat([each for each in found if len(each)] or [pd.DataFrame()], ignore_index=True)


def _notes(flight: pd.DataFrame, table: pd.DataFrame, synthetic: bool) -> list[str]:
    notes = ["SYNTHETIC: this flight is generated data."] * synthetic
    notes += [
        f"The flight has no {name}."
        for name, column in (("CO2", "co2_ppm"), ("black carbon", "bc_ug_m3"))
        if flight[column].isna().all()
    ]
    if table.empty:
        return [*notes, "No plume stands out from the background."]
    notes += [
        f"Plume {row.plume} gives no factors: {row.why_no_factors}."
        for row in table.dropna(subset="why_no_factors").itertuples()
    ]
    if table["age_days"].isna().all():
        notes.append(
            "Without ages (--ages, or a column age_days) there are no lifetimes, and every plume counts as fresh."
        )
    return notes


def _save(conn: Connection, name: str, factors: pd.DataFrame, flight: dict[str, Any]) -> str:
    if factors.empty:
        raise InputError(
            f"{flight['name']}: no fresh fire plume was found, so there are no factors to save"
        )
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(f"the name {name!r} must be one word of letters, digits, - and _")
    rows = factors.assign(
        set=name,
        vegetation="any",
        source=[f"mean of {n} plumes in {flight['name']}" for n in factors["plumes"]],
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{name}{'_synthetic' * flight['synthetic']}.csv")
        rows[["set", "vegetation", "pollutant", "g_per_kg", "source"]].to_csv(path, index=False)
        stored(conn, str(path), LoadOptions("factors"))
    return f'Saved. Use it in an inventory with: [factors] set = "{name}"'
