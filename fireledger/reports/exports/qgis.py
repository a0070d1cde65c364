"""The QGIS project file: layers on the live database, with their styles and times."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from psycopg import sql
from pyproj import CRS, Transformer

from fireledger.errors import FireledgerError
from fireledger.reports.exports.exporting import Export
from fireledger.reports.figures import style
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.reports.map_layers import land_cover, layers
from fireledger.reports.queries.provenance import provenance, warnings
from fireledger.reports.queries.selection import Selection
from fireledger.reports.queries.summary import quantity

_SAFE_SETTINGS = ("service", "dbname", "host", "port", "user", "sslmode")  # never the password
_DETECTIONS_AT_ALL_SCALES = 100_000
_CLOSE_UP_SCALE = 3_000_000


@dataclass(frozen=True)
class MapLayer:
    """`classes` are (value or lower limit, upper limit, colour, label). `times` are two fields, or two fixed days."""

    name: str
    source: str
    style: str  # points, outline, lines, categories, ranges, palette or ramp
    classes: list[tuple[Any, Any, str, str]] = field(default_factory=list)
    column: str = ""
    colour: str = ""
    times: tuple[str, str] | tuple[date, date] | None = None
    shown: bool = True
    opacity: float = 1
    up_to_scale: int = 0


def _quoted(value: Any) -> str:
    return "'" + str(value).replace("\\", "\\\\").replace("'", "\\'") + "'"


class _Sources:
    def __init__(self, selection: Selection, server: dict[str, Any]) -> None:
        self._conn = selection.conn
        self._server = " ".join(
            f"{k}={server[k] if k in ('port', 'sslmode') else _quoted(server[k])}"
            for k in _SAFE_SETTINGS
            if k in server
        )

    def vector(self, table: str, shape: str, where: str = "", *values: Any) -> str:
        condition = sql.SQL(where).format(*values).as_string(self._conn)
        keys = f"key='id' estimatedmetadata=true srid=4326 type={shape} checkPrimaryKeyUnicity='0'"
        name = sql.Identifier(*table.split(".")).as_string(self._conn)
        return f"{self._server} {keys} table={name} (geom) sql={condition}"

    def raster(self, table: str) -> str:
        return f'{self._server} key=\'rid\' estimatedmetadata=true srid=4326 table="fire_maps"."{table}" (rast)'


def _ranges(limits: np.ndarray) -> list[tuple[Any, Any, str, str]]:
    edges = [0, *limits, 1e30]
    labels = [
        f"under {quantity(limits[0])}",
        *(f"{quantity(a)} to {quantity(b)}" for a, b in pairwise(limits)),
    ]
    return list(
        zip(
            edges,
            edges[1:],
            style.heat(len(limits) + 1),
            [*labels, f"over {quantity(limits[-1])}"],
            strict=False,
        )
    )


def _emission_layers(selection: Selection, pollutant: str, sources: _Sources) -> list[MapLayer]:
    key = [selection.inventory, pollutant]
    query = """SELECT percentile_cont(0.98) WITHIN GROUP (ORDER BY kg_per_km2),
                      array_agg(DISTINCT date_part('year', day)::int)
               FROM fire_maps.daily_emissions WHERE inventory = %s AND pollutant = %s AND day BETWEEN %s AND %s"""
    ((high, years),) = selection.conn.execute(
        query, [*key, selection.first_day, selection.last_day]
    ).fetchall()
    classes = _ranges(10 ** np.round(np.log10(high or 1)) * np.array([0.01, 0.03, 0.1, 0.3, 1]))
    where = "inventory = {} AND pollutant = {} AND day BETWEEN {} AND {}"
    daily = sources.vector(
        "fire_maps.daily_emissions", "Polygon", where, *key, *_open_period(selection)
    )
    first = pollutant == selection.pollutants[0]
    result = [
        MapLayer(
            f"Daily {pollutant}, kg/km²",
            daily,
            "ranges",
            classes,
            "kg_per_km2",
            times=("day", "day"),
            shown=first,
        )
    ]
    for year in sorted(years or [], reverse=True):
        source, times = (
            sources.raster(layers.annual_table(key[0], pollutant, year)),
            (date(year, 1, 1), date(year, 12, 31)),
        )
        result.append(
            MapLayer(
                f"Annual {pollutant} {year}, kg/km²",
                source,
                "ramp",
                classes,
                times=times,
                shown=False,
            )
        )
    return result


def _open_period(selection: Selection) -> tuple[str, str]:
    """A period that reaches the newest fire stays open, so that the project shows what later updates add."""
    query = "SELECT 1 FROM fire.burned_daily WHERE inventory = %s AND day > %s LIMIT 1"
    closed = selection.conn.execute(query, [selection.inventory, selection.last_day]).fetchone()
    return str(selection.first_day), str(selection.last_day) if closed else "infinity"


def _layers(selection: Selection, sources: _Sources) -> list[MapLayer]:
    conn, period = selection.conn, _open_period(selection)
    crowded = conn.execute(
        "SELECT 1 FROM fire.detections OFFSET %s LIMIT 1", [_DETECTIONS_AT_ALL_SCALES]
    ).fetchone()
    scale = _CLOSE_UP_SCALE if crowded else 0
    genera = [
        name
        for (name,) in conn.execute(
            "SELECT genus FROM fire.species_polygons GROUP BY 1 ORDER BY count(*) DESC LIMIT 9"
        )
    ]
    plants = [
        (name, None, colour, name) for name, colour in zip(genera, style.CATEGORIES, strict=False)
    ] + [("", None, "#bbbbbb", "other")]
    covers = [
        (n, None, style.COVER_COLOURS[name], name) for n, name in enumerate(land_cover.COVERS, 1)
    ]
    detections = sources.vector(
        "fire.detections", "Point", "is_fire AND day BETWEEN {} AND {}", *period
    )
    scars = sources.vector(
        "fire.burn_scars",
        "MultiPolygon",
        "inventory = {} AND last_day >= {} AND first_day <= {}",
        selection.inventory,
        *period,
    )

    def regions(where: str) -> str:
        return sources.vector("fire.regions", "MultiPolygon", where)

    return [
        MapLayer(
            "Detections",
            detections,
            "points",
            colour="#1d3557",
            times=("day", "day"),
            shown=False,
            up_to_scale=scale,
        ),
        MapLayer(
            "Burn scars",
            scars,
            "outline",
            colour="#3b0a0a",
            times=("first_day", "last_day"),
            up_to_scale=_CLOSE_UP_SCALE,
        ),
        *(
            layer
            for pollutant in selection.pollutants
            for layer in _emission_layers(selection, pollutant, sources)
        ),
        MapLayer(
            "Your regions", regions("level IN ('custom', 'zone')"), "outline", colour="#6a3d9a"
        ),
        MapLayer(
            "Countries",
            regions("level = 'country' AND name <> 'Antarctica'"),
            "outline",
            colour="#444444",
        ),
        MapLayer("Provinces", regions("level = 'province'"), "lines", colour="#999999"),
        MapLayer(
            "Dominant species",
            sources.vector("fire.species_polygons", "MultiPolygon"),
            "categories",
            plants,
            "genus",
            shown=False,
            opacity=0.5,
        ),
        MapLayer(
            "Land cover",
            sources.raster(land_cover.table(selection)),
            "palette",
            covers,
            opacity=0.3,
        ),
    ]


def write(selection: Selection, out: Destination, server: dict[str, Any]) -> Export:
    """The layers must have been published."""
    record, found = provenance(selection), _published_kg(selection)
    if not selection.area and not np.allclose(
        list(found.values()), list(record["totals_kg"].values()), rtol=1e-6
    ):
        raise FireledgerError(
            f"the map layers hold {found} kg but the inventory has {record['totals_kg']}"
        )
    west, south, east, north = shapely.box(*selection.bounds).buffer(0.3).bounds
    extent = Transformer.from_crs(4326, 3857, always_xy=True).transform_bounds(
        max(west, -180), south, min(east, 180), north
    )
    text = style.template(Path(__file__).with_name("project.qgs.j2")).render(
        title=record["title"],
        layers=_layers(selection, _Sources(selection, server)),
        extent=extent,
        first_day=selection.first_day,
        after_last_day=selection.last_day + timedelta(1),
        crs={code: CRS(code) for code in (3857, 4326)},
    )
    with output.staged(out, "qgis") as stage:
        (stage.folder / f"{selection.inventory}.qgs").write_text(text, "utf-8")
        published = stage.publish(record)
    note = f"It connects as {server.get('user', 'your own account')}, with no saved password."
    return Export(
        list(published.paths.values()),
        record["totals_kg"],
        [*warnings(record), note, *published.notes],
    )


def _published_kg(selection: Selection) -> dict[str, float]:
    query = """SELECT coalesce(sum(mass_kg), 0) FROM fire_maps.daily_emissions
               WHERE inventory = %s AND pollutant = %s AND day BETWEEN %s AND %s"""
    period = selection.first_day, selection.last_day
    return {
        name: selection.conn.execute(query, [selection.inventory, name, *period]).fetchall()[0][0]
        for name in selection.pollutants
    }
