"""Warnings that must accompany results.

`caveats` lists those for the whole database, including synthetic data and stale results. The
sections after it each build one warning, for an inventory or part of one: detections that were
filtered, reflectance scenes that found too little burned area, and a change of satellites.
"""

from datetime import date
from itertools import groupby

import shapely

from fireledger.db import filtered
from fireledger.db.connection import Connection, dicts, scalar
from fireledger.reports.queries import freshness
from fireledger.support import text
from fireledger.support.figures import rounded

_FILES_NAMED = 2
_SIGNS = """
WITH used AS MATERIALIZED (
    SELECT DISTINCT f.file_id, name, quantity, lowest
    FROM fire_support.filtered_months f JOIN fire.provenance u ON u.tile = f.tile
    WHERE u.inventory = %(inventory)s AND u.year = date_part('year', month)
      AND f.file_id = ANY (u.file_ids)
      AND month <= %(last)s AND month + interval '1 month' > %(first)s
      AND EXISTS (SELECT FROM fire_support.strata s
                  WHERE (s.inventory, s.tile, s.year) = (u.inventory, u.tile, u.year)
                    AND area_source = 'detections')
)
SELECT name, quantity, lowest FROM used
WHERE EXISTS (SELECT FROM fire_support.file_points p
              WHERE p.file_id = used.file_id AND counts AND day BETWEEN %(first)s AND %(last)s
                AND (%(area)s::bytea IS NULL OR ST_Intersects(geom, ST_GeomFromWKB(%(area)s, 4326)))
              OFFSET 0)
ORDER BY 1"""

_MONTHS_NAMED = 4
_MONTHS = """
SELECT to_char(first_day, 'YYYY-MM') AS month, sum(detections_km2) AS detections_km2,
       sum(mapped_km2) AS mapped_km2, sum(scenes_km2) AS scenes_km2
FROM fire.overruled_fires
WHERE inventory = %(inventory)s AND far_less AND last_day >= %(first)s AND first_day <= %(last)s
  AND (%(area)s::bytea IS NULL OR ST_Intersects(geom, ST_GeomFromWKB(%(area)s, 4326)))
GROUP BY 1 ORDER BY 1"""

_CHANGES = """
SELECT fire_support.satellite_changes(array_agg(DISTINCT unit_id), %(first)s, %(last)s)
FROM fire_support.strata
WHERE inventory = %(inventory)s AND area_source = 'detections'
  AND (%(strata)s::int[] IS NULL OR id = ANY (%(strata)s))"""


def caveats(conn: Connection) -> list[str]:
    """Return sentences on synthetic data, stale results, and each inventory's other warnings."""
    sentences = []
    if scalar(conn, "SELECT 1 FROM fire.files WHERE synthetic LIMIT 1"):
        sentences.append("SYNTHETIC: this database holds generated data.")
    stale = freshness.stale_inventories(conn)
    if stale:
        sentences.append(
            f"STALE: some results of {', '.join(stale)} are out of date or missing. "
            "See fire.stale_results."
        )
    sentences += [f"WARNING for {name}: {words}" for name, words in scene_warnings(conn).items()]
    filtered = _filter_warnings(conn)
    for words in dict.fromkeys(filtered.values()):
        names = [name for name, own in filtered.items() if own == words]
        sentences.append(f"WARNING for {', '.join(names)}: {words}")
    return sentences


# Filtered detections: the warning that input files had their weak detections removed.


def filter_warning(
    conn: Connection,
    inventory: str,
    period: tuple[date, date] = (date.min, date.max),
    within: shapely.Geometry | None = None,
) -> str | None:
    """Return a sentence naming the filtered files behind a period and area, or None if none.

    `within` is a shape in degrees, or None for everywhere.
    """
    first_day, last_day = period
    area = None if within is None else within.wkb
    params = {"inventory": inventory, "first": first_day, "last": last_day, "area": area}
    files = []
    for name, rows in groupby(conn.execute(_SIGNS, params), key=lambda row: row[0]):
        files.append(f"{name} ({filtered.in_words(row[1:] for row in rows)})")
    if not files:
        return None
    named = text.some_of(files, _FILES_NAMED)
    return f"The burned area will be low: it rests on filtered detections, from {named}."


def _filter_warnings(conn: Connection) -> dict[str, str]:
    """Return the `filter_warning` of each inventory that has one, keyed by inventory name."""
    names = conn.execute("SELECT inventory FROM fire.inventories ORDER BY 1").fetchall()
    return {name: words for (name,) in names if (words := filter_warning(conn, name))}


# Reflectance scenes: the warning that they found far less burned area than the sources they
# overrule.


def scene_warning(
    conn: Connection,
    inventory: str,
    period: tuple[date, date] = (date.min, date.max),
    within: shapely.Geometry | None = None,
) -> str | None:
    """Return a warning that compares the scenes' burned area with the area that they overruled.

    It says what to do, but does not name the inventory. The result is None if the scenes did not
    find far less anywhere in the period and in `within`, a shape in degrees.
    """
    first_day, last_day = period
    area = None if within is None else within.wkb
    params = {"inventory": inventory, "first": first_day, "last": last_day, "area": area}
    months = dicts(conn, _MONTHS, params)
    if not months:
        return None
    detections_km2 = sum(month["detections_km2"] for month in months)
    mapped_km2 = sum(month["mapped_km2"] for month in months)
    scenes_km2 = sum(month["scenes_km2"] for month in months)
    sources = {"detections": detections_km2, "burn maps": mapped_km2}
    overruled = " and ".join(name for name, area_km2 in sources.items() if area_km2)
    return (
        f"Scenes found {rounded(scenes_km2)} km² of scars where the {overruled} that they overrule "
        f"would have given {rounded(detections_km2 + mapped_km2)} km², "
        f"in {_listed([month['month'] for month in months])}. "
        "The burned area is probably too low: the scar tests miss many real burns. "
        "Load the scenes of the days after these fires, or do without scenes (fireledger remove, "
        "or leave reflectance out of area.sources). See fire.overruled_fires."
    )


def scene_warnings(conn: Connection) -> dict[str, str]:
    """Return the `scene_warning` of each inventory that has one, keyed by inventory name."""
    query = "SELECT DISTINCT inventory FROM fire.overruled_fires WHERE far_less ORDER BY 1"
    return {name: scene_warning(conn, name) or "" for (name,) in conn.execute(query).fetchall()}


def _listed(months: list[str]) -> str:
    if len(months) > _MONTHS_NAMED:
        return f"{len(months)} months from {months[0]} to {months[-1]}"
    return ", ".join(months)


# Satellites: the warning that burned area is not comparable across a change of satellites.


def satellite_warning(
    conn: Connection,
    inventory: str,
    period: tuple[date, date] = (date.min, date.max),
    stratum_ids: list[int] | None = None,
) -> str | None:
    """Return a warning that names the satellites and their years, for all or some strata.

    The result is None if the satellites stay the same, or if the inventory corrects for the change.
    """
    first_day, last_day = period
    params = {"inventory": inventory, "first": first_day, "last": last_day, "strata": stratum_ids}
    changes = scalar(conn, _CHANGES, params)
    if changes is None:
        return None
    return (
        f"The satellites change: {changes}. "
        f"{inventory} does not allow for that, so these periods cannot be compared."
    )
