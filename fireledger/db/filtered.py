"""Detecting that weak detections were filtered out of a file, which lowers its burned area.

In an unfiltered file, any long run of detections includes some of low confidence and some of low
radiative power. `data/weak_detections.csv` gives the longest runs seen without one. A file with no
weak detection is taken as filtered if it is `filtered_runs` (`data/observed.csv`) times longer than
that. For example, a MODIS file with over 2 × 82 detections and no confidence under 70 % is.

Only stored rows are read, so a migration can also check files that are already loaded.
"""

from collections.abc import Iterable

from psycopg.types.json import Jsonb

from fireledger.db.connection import Connection
from fireledger.reference import facts

# A power of 0 means that none was retrieved. A column with a single value is ignored as a
# placeholder, unless that value is the top of its scale and the detections' powers vary. An unnamed
# sensor is treated as MODIS.
_JUDGE = """
WITH by_platform AS (
    SELECT file_id, platform, count(pct) AS pcts, min(pct) AS least_pct, max(pct) AS most_pct,
           count(class) AS classes, min(class) AS least_class, max(class) AS most_class,
           count(mw) AS mws, min(mw) AS least_mw, max(mw) AS most_mw
    FROM (SELECT file_id, platform, nullif(confidence, 'NaN') AS pct,
                 nullif(confidence_class, 0) AS class, nullif(nullif(power_mw, 'NaN'), 0) AS mw
          FROM fire_work.detections WHERE %(id)s::int IS NULL OR file_id = %(id)s) detections
    GROUP BY 1, 2
), by_sensor AS (
    SELECT file_id, replace(sensor, 'unknown', 'MODIS') AS sensor, quantity,
           sum(detections) AS detections, min(lowest) AS lowest,
           min(lowest) < max(highest)
               OR min(lowest) = min(top) AND min(least_mw) < max(most_mw) AS is_measured
    FROM by_platform JOIN fire_work.platforms p ON p.id = platform,
    LATERAL (VALUES ('confidence', pcts, least_pct, most_pct, 100),
                    ('class', classes, least_class, most_class, 3),
                    ('power', mws, least_mw, most_mw, NULL))
        AS each_quantity (quantity, detections, lowest, highest, top)
    GROUP BY 1, 2, 3
)
INSERT INTO fire_work.filtered_files
SELECT DISTINCT file_id, sensor, quantity, lowest
FROM by_sensor
JOIN jsonb_to_recordset(%(limits)s)
    AS limits (sensor text, quantity text, weak_below real, longest_run int)
    USING (sensor, quantity)
WHERE is_measured AND lowest >= weak_below AND detections > %(runs)s * longest_run
  AND file_id NOT IN (SELECT id FROM fire_work.files WHERE synthetic)"""
_CLASSES = {2: "nominal", 3: "high"}


def judge(conn: Connection, file_id: int | None = None) -> None:
    """Record whether a stored file was filtered. With no id, check every file again."""
    params = {
        "id": file_id,
        "limits": Jsonb(facts.table("weak_detections")),
        "runs": facts.number("observed", "filtered_runs"),
    }
    forget = "DELETE FROM fire_work.filtered_files WHERE %(id)s::int IS NULL OR file_id = %(id)s"
    conn.execute(forget, params)
    conn.execute(_JUDGE, params, prepare=False)  # a generic plan would scan every file's rows


def notes(conn: Connection, file_id: int) -> list[str]:
    """A warning for whoever loads a file, if it was filtered."""
    query = "SELECT quantity, lowest FROM fire_work.filtered_files WHERE file_id = %s"
    signs = conn.execute(query, [file_id]).fetchall()
    if not signs:
        return []
    return [
        f"WARNING: it was evidently filtered ({in_words(signs)}), so its burned area will be low. "
        "Load the unfiltered file if you can."
    ]


def in_words(signs: Iterable[tuple[str, float]]) -> str:
    """Describe (quantity, lowest value) pairs, as in "no confidence under 70 %"."""
    phrases = []
    for quantity, lowest in sorted(signs):
        if quantity == "class":
            phrases.append(f"no confidence under {_CLASSES[int(lowest)]}")
        else:
            phrases.append(f"no {quantity} under {lowest:g} {'MW' if quantity == 'power' else '%'}")
    return ", ".join(dict.fromkeys(phrases))
