"""What QGIS calls a layer's datasource: one line that gives the server, the table and a filter."""

from typing import Any

from psycopg import sql

from fireledger.geo import grid
from fireledger.reports.map_layers import close_ups, emissions, land_cover, project_queries, totals
from fireledger.reports.queries.selection import Selection

_SAFE_SETTINGS = ("service", "dbname", "host", "port", "user", "sslmode")  # never the password
_UNQUOTED_SETTINGS = ("port", "sslmode")


class Datasources:
    """The datasource of each layer of a selection's project. `server` holds libpq settings."""

    def __init__(self, selection: Selection, server: dict[str, Any]) -> None:
        self._selection = selection
        self._server = _connection_text(server)
        self._period = project_queries.shown_period(selection)

    def detections(self) -> str:
        """Return the datasource of the period's detections that count as fires."""
        where = "is_fire AND day BETWEEN {} AND {}"
        return self._vector("fire.detections", "Point", where, *self._period)

    def burn_scars(self) -> str:
        """Return the datasource of the inventory's scars that overlap the period."""
        where = "inventory = {} AND last_day >= {} AND first_day <= {}"
        values = [self._selection.inventory, *self._period]
        return self._vector("fire.burn_scars", "MultiPolygon", where, *values)

    def fire_growth(self) -> str:
        """Return the datasource of the table of what each fire burned on each day."""
        where = sql.SQL("inventory = {}").format(self._selection.inventory)
        hints = "key='fire_id,day' estimatedmetadata=true checkPrimaryKeyUnicity='0'"
        condition = where.as_string(self._selection.conn)
        return f'{self._server} {hints} table="fire"."fire_growth" sql={condition}'

    def daily_cells(self, pollutant: str) -> str:
        """Return the datasource of the daily 500 m rasters, in kg per cell.

        It shows the day on the time slider, and nothing while the slider is off.
        """
        table = emissions.daily_table(self._selection.inventory, pollutant)
        by_day = f"temporalFieldIndex='1' temporalDefaultTime='{close_ups.NO_DAY}T00:00:00'"
        return self._raster(table, f"srid={grid.SRID} {by_day}")

    def total_cells(self, pollutant: str) -> str:
        """Return the datasource of the 500 m raster of the whole period, in kg per cell."""
        table = close_ups.table(totals.table(self._selection, pollutant))
        return self._raster(table, f"srid={grid.SRID}")

    def daily_emissions(self, pollutant: str) -> str:
        """Return the datasource of the period's daily boxes, with their kg and kg/km²."""
        where = "inventory = {} AND pollutant = {} AND day BETWEEN {} AND {}"
        values = [self._selection.inventory, pollutant, *self._period]
        return self._vector("fire_maps.daily_emissions", "Polygon", where, *values)

    def total_emissions(self, pollutant: str) -> str:
        """Return the datasource of the raster of the whole period, in kg/km²."""
        return self._raster(totals.table(self._selection, pollutant))

    def annual_emissions(self, pollutant: str, year: int) -> str:
        """Return the datasource of the raster of a whole year, in kg/km²."""
        return self._raster(emissions.annual_table(self._selection.inventory, pollutant, year))

    def users_regions(self) -> str:
        """Return the datasource of the regions and zones that the user has loaded."""
        return self._regions("level IN ('custom', 'zone')")

    def countries(self) -> str:
        """Return the datasource of all countries but Antarctica."""
        return self._regions("level = 'country' AND name <> 'Antarctica'")

    def provinces(self) -> str:
        """Return the datasource of the provinces of all countries."""
        return self._regions("level = 'province'")

    def species(self) -> str:
        """Return the datasource of the polygons of dominant species, with their genus."""
        return self._vector("fire.species_polygons", "MultiPolygon")

    def land_cover(self) -> str:
        """Return the datasource of the land cover, whose values index `COVERS` from 1."""
        return self._raster(land_cover.table(self._selection))

    def _regions(self, where: str) -> str:
        return self._vector("fire.regions", "MultiPolygon", where)

    def _vector(self, table: str, shape: str, where: str = "", *values: str) -> str:
        conn = self._selection.conn
        name = sql.Identifier(*table.split(".")).as_string(conn)
        condition = sql.SQL(where).format(*values).as_string(conn)
        hints = f"key='id' estimatedmetadata=true srid=4326 type={shape} checkPrimaryKeyUnicity='0'"
        return f"{self._server} {hints} table={name} (geom) sql={condition}"

    def _raster(self, table: str, more_hints: str = "srid=4326") -> str:
        hints = f"key='rid' estimatedmetadata=true {more_hints}"
        return f'{self._server} {hints} table="fire_maps"."{table}" (rast)'


def _connection_text(server: dict[str, Any]) -> str:
    settings = []
    for name in _SAFE_SETTINGS:
        if name not in server:
            continue
        value = str(server[name])
        if name not in _UNQUOTED_SETTINGS:
            value = _quoted(value)
        settings.append(f"{name}={value}")
    return " ".join(settings)


def _quoted(value: str) -> str:
    escaped = value.replace("\\", "\\\\").replace("'", "\\'")
    return f"'{escaped}'"
