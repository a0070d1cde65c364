"""Loading observations into the database, and reading them and the fires near them back."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from fireledger.db.connection import Connection, dicts
from fireledger.db.frames import frame
from fireledger.errors import InputError
from fireledger.loader import loading
from fireledger.settings.options import LoadOptions

_MOST_SCARS = 5


@dataclass(frozen=True)
class LoadedFile:
    """What the analyses need of a row of `fire.files`."""

    id: int
    name: str
    kind: str
    product: str
    synthetic: bool
    message: str = ""  # the loader's message about the file


def _loaded_file(conn: Connection, file_id: int | None) -> LoadedFile:
    """The file that the loader stored under this id."""
    query = "SELECT id, name, kind, product, synthetic FROM fire.files WHERE id = %s"
    (row,) = dicts(conn, query, [file_id])
    return LoadedFile(**row)


def flight_samples(conn: Connection, file_id: int) -> pd.DataFrame:
    """A flight's samples in order of `time`, in UTC. Other columns are floats, NaN if missing."""
    query = "SELECT * FROM fire_work.flight_samples WHERE file_id = %s ORDER BY time"
    rows = frame(conn, query, [file_id])
    samples = rows.drop(columns=["file_id", "time"]).astype(float)
    samples["time"] = pd.to_datetime(rows["time"], utc=True).dt.tz_localize(None)
    return samples


def observed_at_sites(
    conn: Connection, file_ids: list[int], daily_ids: list[int], column: str
) -> pd.DataFrame:
    """AERONET observations without missing values: site, time (UTC), lon, lat and `observed`.

    `observed` is the database's `column`. `is_daily` marks rows from the files in `daily_ids`.
    """
    query = f"""
        SELECT DISTINCT site, time AT TIME ZONE 'UTC' AS time, lon, lat, {column} AS observed,
               file_id = ANY (%s::int[]) AS is_daily
        FROM fire_work.aeronet
        WHERE file_id = ANY (%s)"""
    return frame(conn, query, [daily_ids, file_ids]).dropna()


def observed_on_flights(conn: Connection, file_ids: list[int], column: str) -> pd.DataFrame:
    """Like `observed_at_sites`, with altitude_m instead of `is_daily`. `site` is the file name."""
    query = f"""
        SELECT DISTINCT name AS site, time AT TIME ZONE 'UTC' AS time, lon, lat,
               {column} AS observed, altitude_m
        FROM fire_work.flight_samples JOIN fire.files ON id = file_id
        WHERE file_id = ANY (%s)"""
    return frame(conn, query, [file_ids]).dropna()


def scars_near(
    conn: Connection, lon: float, lat: float, day: date, within_km: float, days_before: int
) -> pd.DataFrame:
    """The largest scars near a point that were burning on `day`, or in the days before it.

    They are those of the standard inventory or, without it, of the first by name.
    """
    query = f"""
        SELECT id AS scar_id, inventory, first_day, last_day, province, area_km2,
               km AS distance_km, fire_id
        FROM fire.burn_scars,
             ST_Point(%(lon)s, %(lat)s, 4326) here,
             LATERAL (
                 SELECT ST_Distance(geom::geography, here::geography, false) / 1000 AS km
             ) apart
        WHERE inventory = (
                  SELECT inventory FROM fire.inventories ORDER BY inventory <> 'standard', 1 LIMIT 1
              )
          AND first_day <= %(day)s AND last_day >= %(day)s - %(days)s::int
          AND geom && ST_Expand(here, 360, %(km)s / 111) AND km <= %(km)s
        ORDER BY area_km2 DESC LIMIT {_MOST_SCARS}"""
    params = {"lon": lon, "lat": lat, "day": day, "km": within_km, "days": days_before}
    return frame(conn, query, params)


# Loading an analysis's input file, which then stays in the database like any other


def load(
    conn: Connection, file: str, options: LoadOptions, kinds: tuple[str, ...] = ()
) -> LoadedFile:
    """Load one file, unless it is loaded already, and return its record in the database."""
    outcomes = loading.load_one(conn, file, options, kinds=kinds)
    for outcome in outcomes:
        if outcome.status in ("failed", "skipped"):
            raise InputError(f"{outcome.file}: {outcome.message}")
    if len(outcomes) > 1:
        raise InputError(f"{file}: it holds {len(outcomes)} files. Give one")
    return replace(_loaded_file(conn, outcomes[0].file_id), message=outcomes[0].message)
