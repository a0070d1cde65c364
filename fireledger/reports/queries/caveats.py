"""What anyone who queries the database should be told first."""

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
    """A sentence if any data is synthetic or any results are stale, and each one's warnings."""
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
    filtered = filter_warnings(conn)
    for words in dict.fromkeys(filtered.values()):
        names = [name for name, own in filtered.items() if own == words]
        sentences.append(f"WARNING for {', '.join(names)}: {words}")
    return sentences


# The warning that a total rests on files from which the weak detections were taken out.


def filter_warning(
    conn: Connection,
    inventory: str,
    period: tuple[date, date] = (date.min, date.max),
    within: shapely.Geometry | None = None,
) -> str | None:
    """A sentence that names those files, for a period and an area in degrees. None if none."""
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


def filter_warnings(conn: Connection) -> dict[str, str]:
    """The `warning` of each inventory that has one, by name."""
    names = conn.execute("SELECT inventory FROM fire.inventories ORDER BY 1").fetchall()
    return {name: words for (name,) in names if (words := filter_warning(conn, name))}


# The warning that scenes found far less burned area than they set aside.


def scene_warning(
    conn: Connection,
    inventory: str,
    period: tuple[date, date] = (date.min, date.max),
    within: shapely.Geometry | None = None,
) -> str | None:
    """Sentences with both areas and what to do, for a period and an area in degrees.

    None if there the scenes nowhere found far less. The inventory is not named.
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
    """The `warning` of each inventory that has one, by name."""
    query = "SELECT DISTINCT inventory FROM fire.overruled_fires WHERE far_less ORDER BY 1"
    return {name: scene_warning(conn, name) or "" for (name,) in conn.execute(query).fetchall()}


def _listed(months: list[str]) -> str:
    if len(months) > _MONTHS_NAMED:
        return f"{len(months)} months from {months[0]} to {months[-1]}"
    return ", ".join(months)


# The warning that an inventory's satellites change, where its area changes with them.


def satellite_warning(
    conn: Connection,
    inventory: str,
    period: tuple[date, date] = (date.min, date.max),
    stratum_ids: list[int] | None = None,
) -> str | None:
    """Sentences that name the satellites and their years, for an inventory or some of its strata.

    None if they stay the same, or if the inventory allows for them.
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
