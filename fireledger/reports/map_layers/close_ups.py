"""The 500 m map layers, in kg per cell: daily rasters, and the total of each project's period.

QGIS opens a filtered raster layer by taking the union of all its rasters. It therefore cannot
select one inventory and pollutant from `fire.stored_rasters`, and each layer needs its own table.
"""

from datetime import date

from psycopg import sql

from fireledger.db.connection import Connection, scalar
from fireledger.reports.map_layers import raster_tables

NO_DAY = date(1000, 1, 1)  # before any fire
_DAILY_COLUMNS = "day date NOT NULL"
_TOTAL_COLUMNS = "block int NOT NULL UNIQUE, drawn_from numeric NOT NULL"
# For a pollutant whose rasters are not stored, the source is a view that computes them more slowly.
_COPY_DAYS = """
    INSERT INTO {} (day, rast)
    SELECT day, rast FROM {}
    WHERE (inventory, pollutant) = (%s, %s) AND day BETWEEN %s AND %s"""
_IS_STORED = "SELECT %s = ANY (stored_pollutants) FROM fire.inventories WHERE inventory = %s"
# Any change in a block gives it different scar or stratum ids. `drawn_from` is a hash of those ids,
# so only the blocks whose hash has changed are summed again.
_SUM_BLOCKS = """
    WITH factors AS MATERIALIZED (
        SELECT f.* FROM fire_work.stratum_factors f JOIN fire_work.strata ON id = stratum_id
        WHERE (inventory, pollutant) = (%(inventory)s, %(pollutant)s)
    ), wanted AS MATERIALIZED (
        SELECT block, sum(hashint4extended(scar_id, stratum_id)) AS drawn_from
        FROM fire_work.patches JOIN factors USING (stratum_id)
        WHERE day BETWEEN %(first)s AND %(last)s GROUP BY block
    ), changed AS (
        TABLE wanted EXCEPT SELECT block, drawn_from FROM {0}
    ), gone AS (
        DELETE FROM {0} t WHERE NOT EXISTS (SELECT FROM wanted WHERE block = t.block)
    )
    INSERT INTO {0} (block, drawn_from, rast)
    SELECT block, drawn_from, (
        SELECT fire_work.block_raster(changed.block, array_agg(pixel), array_agg(kg))
        FROM (SELECT pixel, sum(mass_kg)::real AS kg
              FROM fire_work.patches p,
                   LATERAL (SELECT * FROM fire_work.stratum_factors
                            WHERE (stratum_id, pollutant) = (p.stratum_id, %(pollutant)s)
                              AND (SELECT inventory FROM fire_work.strata WHERE id = p.stratum_id)
                                  = %(inventory)s OFFSET 0) f,
                   unnest(pixels, dry_matters_kg, soils_kg) AS c (pixel, dry_kg, soil_kg),
                   fire_work.emitted(dry_kg, coalesce(c.soil_kg, 0), g_per_kg, soil_g_per_kg,
                                     NULL, NULL)
              WHERE p.block = changed.block AND day BETWEEN %(first)s AND %(last)s
              GROUP BY pixel) cells)
    FROM changed
    ON CONFLICT (block) DO UPDATE SET drawn_from = excluded.drawn_from, rast = excluded.rast"""
_SAMPLED_RASTERS = 500


def table(coarse_table: str) -> str:
    """The name in schema `fire_maps` of the layer at 500 m that goes with a coarse one."""
    return f"{coarse_table}_500m"


def draw_days(
    conn: Connection, name: str, inventory: str, pollutant: str, days: tuple[date, date]
) -> None:
    """Replace the daily rasters in table `name`, from the first of `days` to the last."""
    subject = f"{pollutant} of {inventory} by day"
    if raster_tables.create_on_grid(conn, name, _DAILY_COLUMNS, f"{subject}, kg per cell"):
        conn.execute(_on(name, "CREATE INDEX ON {} (day)"))
        _keep_open(conn, name)
    conn.execute(_on(name, "DELETE FROM {} WHERE day BETWEEN %s AND %s"), days)
    is_stored = scalar(conn, _IS_STORED, [pollutant, inventory])
    source = sql.Identifier("fire", "stored_rasters" if is_stored else "emission_rasters")
    conn.execute(_on(name, _COPY_DAYS, source), [inventory, pollutant, *days])


def draw_total(
    conn: Connection, name: str, inventory: str, pollutant: str, days: tuple[date, date]
) -> None:
    """Bring the sum of a period up to date."""
    subject = f"{pollutant} of {inventory} over the period of its row in fire_maps.totals"
    raster_tables.create_on_grid(conn, name, _TOTAL_COLUMNS, f"{subject}, kg per cell")
    params = {"inventory": inventory, "pollutant": pollutant, "first": days[0], "last": days[1]}
    conn.execute(_on(name, _SUM_BLOCKS), params, prepare=False)


def high_kg(conn: Connection, name: str) -> float | None:
    """The 98th percentile of the cells that emit, in a sample of the rasters. None if none does."""
    query = """SELECT percentile_cont(0.98) WITHIN GROUP (ORDER BY kg)
               FROM (SELECT rast FROM {} ORDER BY hashint4(rid) LIMIT %s) sample,
                    unnest(ST_DumpValues(rast, 1)) kg"""
    return scalar(conn, _on(name, query), [_SAMPLED_RASTERS])


def empty(conn: Connection, name: str) -> None:
    """Delete all that a layer shows."""
    if raster_tables.exists(conn, name):
        conn.execute(_on(name, "DELETE FROM {} WHERE rid > 0"))


def _keep_open(conn: Connection, name: str) -> None:
    """Insert a permanent blank raster, because QGIS cannot read the dates of an empty table."""
    insert = """INSERT INTO {} (rid, day, rast) OVERRIDING SYSTEM VALUE
                VALUES (0, %s, fire_work.block_raster(0, ARRAY[0::int2], ARRAY[0::real]))"""
    conn.execute(_on(name, insert), [NO_DAY])


def _on(name: str, statement: str, *others: sql.Composable) -> sql.Composed:
    """A statement whose first {} is a layer's table."""
    return sql.SQL(statement).format(sql.Identifier("fire_maps", name), *others)
