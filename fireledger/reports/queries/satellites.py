"""The warning that an inventory's satellites change, where its area changes with them."""

from datetime import date

from fireledger.db.connection import Connection, scalar

_CHANGES = """
SELECT fire_support.satellite_changes(array_agg(DISTINCT unit_id), %(first)s, %(last)s)
FROM fire_support.strata
WHERE inventory = %(inventory)s AND area_source = 'detections'
  AND (%(strata)s::int[] IS NULL OR id = ANY (%(strata)s))"""


def warning(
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
