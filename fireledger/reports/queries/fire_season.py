"""List the largest or the active fires of an area, and give the details of one fire."""

import re
from datetime import date

import pandas as pd

from fireledger.db.connection import Connection, scalar
from fireledger.db.frames import frame
from fireledger.errors import InputError
from fireledger.reference import facts
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.gaps import Observed
from fireledger.reports.queries.selection import SCARS_SELECTED, Selection
from fireledger.settings.inventory import unknown
from fireledger.support.findings import Findings

# a fire that grew within this many days counts as active
ACTIVE_DAYS = int(facts.number("observed", "quiet_days"))
_WEEK_DAYS = 7
_FIRE_ID = re.compile(r"\d{8}-[0-9a-f]{8}")
_MISSING = {
    "start": "the days before it, so it may have begun earlier",
    "gap": "some of its days, so it may be larger",
    "end": "the days after it, so it may have gone on",
}

_INVENTORIES = "SELECT inventory FROM fire.inventories ORDER BY inventory <> 'standard', 1"
_NEWEST_DAY = """
SELECT max(upper(days)) - 1 FROM fire_support.observed_grounds
WHERE kind IN (SELECT kind FROM fire_support.fire_kinds WHERE inventory = %(inventory)s)
  AND (%(everywhere)s OR ST_Intersects(geom, ST_GeomFromWKB(%(area)s, 4326)))"""

# These two refer to a row `s` of fire.burn_scars.
_ITS_GROWTH = "fire.fire_growth g WHERE (g.inventory, g.fire_id) = (s.inventory, s.fire_id)"
_IS_PROVISIONAL = """EXISTS (
    SELECT FROM fire.detections d
    WHERE near_real_time AND day BETWEEN s.first_day AND s.last_day
      AND ST_DWithin(d.geom, s.geom, 0.05)
      AND file_id = ANY (ARRAY(
          SELECT file_id FROM fire_support.patches WHERE scar_id = ANY (
              s.id || ARRAY(SELECT id FROM fire_support.scar_parts WHERE part_of = s.id)))))"""

_LARGEST = f"""
WITH selected AS MATERIALIZED (
    SELECT id, fire_id,
           CASE WHEN first_day >= %(first)s AND last_day <= %(last)s THEN area_km2
                ELSE (SELECT sum(g.area_km2) FROM {_ITS_GROWTH}
                      AND day BETWEEN %(first)s AND %(last)s) END AS area_km2
    FROM fire.burn_scars s
    WHERE {SCARS_SELECTED} AND {{is_wanted}}
), largest AS (
    SELECT id, area_km2 FROM selected WHERE area_km2 > 0
    ORDER BY area_km2 DESC, fire_id LIMIT %(limit)s
)
SELECT fire_id, first_day, coalesce(grown.last_day, s.last_day) AS last_day,
       country, province, cover, ST_Y(centre) AS lat, ST_X(centre) AS lon, largest.area_km2,
       coalesce(last_day_km2, 0) AS last_day_km2, coalesce(last_week_km2, 0) AS last_week_km2,
       coalesce(grown.bc_kg, s.bc_kg) AS bc_kg, s.area_km2 AS whole_km2,
       is_cluster, coalesce(cut_off, '') AS cut_off, {_IS_PROVISIONAL} AS is_provisional,
       %(as_of)s::date AS as_of
FROM largest JOIN fire.burn_scars s USING (id), fire_support.middle(geom) centre,
LATERAL (SELECT max(day) AS last_day, sum(g.bc_kg) FILTER (WHERE day >= %(first)s) AS bc_kg,
                sum(g.area_km2) FILTER (WHERE day = %(as_of)s) AS last_day_km2,
                sum(g.area_km2) FILTER (WHERE day >= %(week)s) AS last_week_km2
         FROM {_ITS_GROWTH} AND day <= %(last)s) grown
ORDER BY largest.area_km2 DESC, fire_id"""
_IS_ACTIVE = f"""last_day >= %(lately)s
AND EXISTS (SELECT FROM {_ITS_GROWTH} AND day BETWEEN %(lately)s AND %(as_of)s)"""

_ONE_FIRE = f"""
SELECT fire_id, inventory, first_day, last_day, country, province, cover,
       ST_Y(centre) AS lat, ST_X(centre) AS lon, area_km2, area_low_km2, area_high_km2,
       dry_matter_kg, bc_kg, peak_power_mw,
       is_cluster, coalesce(cut_off, '') AS cut_off, {_IS_PROVISIONAL} AS is_provisional
FROM fire.burn_scars s, fire_support.middle(geom) centre
WHERE (inventory, fire_id) = (%(inventory)s, %(id)s)"""
_ITS_EMISSIONS = """
SELECT pollutant, (emissions_kg ->> pollutant)::float8 AS mass_kg
FROM fire.burn_scars JOIN fire.inventories USING (inventory),
     unnest(pollutants) WITH ORDINALITY AS each_one (pollutant, position)
WHERE (inventory, fire_id) = (%(inventory)s, %(id)s) ORDER BY position"""
_ITS_DAYS = """
SELECT day, g.area_km2, cumulative_area_km2, g.dry_matter_kg, bc_kg, plume_top_m
FROM fire.fire_growth g JOIN fire.plume_tops USING (inventory, fire_id, day)
WHERE (inventory, fire_id) = (%(inventory)s, %(id)s) ORDER BY day"""


def largest(
    conn: Connection,
    inventory: str | None,
    period: tuple[date, date],
    area: SelectedArea | None,
    only_active: bool,
    limit: int | None,
) -> pd.DataFrame:
    """Return the fires that intersect an area, ranked by km² burned in a period.

    `Ledger.fires` describes the arguments and columns.
    """
    if limit is not None and limit < 1:
        raise InputError(f"the limit must be 1 or more, not {limit}")
    inventory = _checked(conn, inventory)
    params = Selection(conn, inventory, [], *period, area).params()
    # select by shape, since a fire has only the labels of its largest part
    params["area"] = area and area.shape.wkb
    as_of = period[1]
    if as_of == date.max:
        as_of = scalar(conn, _NEWEST_DAY, params)
    if as_of is None:
        place = area.name if area else "any place"
        raise InputError(f"no loaded file covers {place}, so nothing is known of its fires")

    week = _start_of_last(_WEEK_DAYS, as_of)
    params |= {"as_of": as_of, "week": week, "lately": _start_of_last(ACTIVE_DAYS, as_of)}
    query = _LARGEST.format(is_wanted=_IS_ACTIVE if only_active else "true")
    fires = frame(conn, query, params | {"limit": limit})

    observed = Observed.of(conn, inventory, (week, as_of), area)
    for column, share in (
        ("last_day_km2", observed.by_day.iloc[-1]),
        ("last_week_km2", observed.share),
    ):
        if not share:  # what was not observed is unknown, not zero
            fires[column] = fires[column].mask(fires[column] == 0)
    notes = [f"Inventory {inventory}, as of {as_of}."]
    if only_active:
        notes.append(f"A fire is active if it grew from {params['lately']} to {as_of}.")
    if period[0] > as_of:
        notes.append(f"The data end before {period[0]}, so nothing is known of that period.")
    elif gaps := observed.warning("Fires may have grown unseen."):
        notes.append(f"In the last week: {gaps}")
    fires.attrs["notes"] = notes
    return fires


def story(conn: Connection, inventory: str | None, given_id: str) -> Findings:
    """The tables `fire`, `emissions` and `days` of the fire that an id leads to, with notes."""
    wanted_id = given_id.strip().lower()
    if not _FIRE_ID.fullmatch(wanted_id):
        raise InputError(
            f"{given_id!r} is not a fire's id, such as 20260719-2290e4c1. "
            "To list some, run: fireledger fires"
        )
    inventory = _checked(conn, inventory)
    fire_id = scalar(conn, "SELECT fire.find_fire(%s, %s)", [wanted_id, inventory])
    if fire_id is None:
        raise InputError(
            f"{inventory} has no fire {wanted_id}, nor any near the position and day in that id. "
            "The id is mistyped, or belongs to another inventory, or its detections were removed"
        )

    params = {"inventory": inventory, "id": fire_id}
    queries = {"fire": _ONE_FIRE, "emissions": _ITS_EMISSIONS, "days": _ITS_DAYS}
    tables = {name: frame(conn, query, params) for name, query in queries.items()}
    return Findings(tables, _notes(tables["fire"].iloc[0], wanted_id))


def _notes(fire: pd.Series, wanted_id: str) -> list[str]:
    notes = []
    if fire.fire_id != wanted_id:
        notes.append(
            f"{wanted_id} now goes by {fire.fire_id}: that fire holds its place and day, "
            "or lies nearest to them."
        )
    for word, missing in _MISSING.items():
        if word in fire.cut_off:
            notes.append(f"Cut off: the data lack {missing}.")
    if fire.is_provisional:
        notes.append("Provisional: it rests on near-real-time detections.")
    if fire.is_cluster:
        notes.append("It is probably a cluster of neighbouring fires.")
    return notes


def _checked(conn: Connection, inventory: str | None) -> str:
    """Return the name of a computed inventory. None means `standard`, or else the first by name."""
    names = [name for (name,) in conn.execute(_INVENTORIES)]
    if not names:
        raise InputError("no burned area has been computed yet. Run: fireledger build FILE")
    if inventory and inventory not in names:
        raise InputError(unknown("computed inventory", inventory, names))
    return inventory or names[0]


def _start_of_last(days: int, last_day: date) -> date:
    return date.fromordinal(max(last_day.toordinal() - days + 1, 1))
