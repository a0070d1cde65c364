"""The JSON for the map's panels: the total of an area, the details of a fire, and the gaps."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.geometry import mapping

from fireledger.db.connection import Connection
from fireledger.geo import grid, lonlat
from fireledger.reference import facts, place_names
from fireledger.reports.figures import style
from fireledger.reports.queries import fire_season, freshness
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.gaps import Grounds
from fireledger.reports.queries.selection import Selection
from fireledger.support.dates import runs_in_words, today
from fireledger.web import queries
from fireledger.web.emission_tiles import Layer

_WEB_MAP = shapely.box(-180, -85, 180, 85)
_OUTLINE_DEGREES = 0.01  # outlines are simplified by this much for drawing


def contents(conn: Connection) -> dict[str, Any]:
    """The inventories that can be shown, with the pollutants' names and the colours to use."""
    inventories = queries.inventories(conn)
    for inventory in inventories:
        newest_year = max(inventory["years"])
        # A file that is named for the current year claims to cover days still to come.
        last_day = min(inventory["last_day"] or date(newest_year, 12, 31), today())
        inventory["last_day"] = max(last_day, date(newest_year, 1, 1))
        cells = queries.sample_cells(conn, inventory["name"], newest_year)
        inventory["bounds"] = lonlat.enclosing(*grid.centre(cells))
    return {
        "inventories": inventories,
        "long_names": {row["pollutant"]: row["long_name"] for row in facts.table("pollutants")},
        "colours": {"heat": style.HEAT, "land": style.LAND, "sea": style.SEA},
    }


def places(conn: Connection) -> dict[str, Any]:
    """The regions whose names the map writes, and the named areas, such as Siberia."""
    return {"regions": queries.places(conn), "areas": list(place_names.areas())}


def total(conn: Connection, layer: Layer, area: SelectedArea | None) -> dict[str, Any]:
    """The emission of an area with its range and its daily curve. What is unknown is null."""
    pollutant = layer.pollutant
    selection = Selection(conn, layer.inventory, [pollutant], *layer.period, area)
    curve = selection.curve(pollutant)
    low, high = selection.range_factors
    amounts = {
        "area_km2": curve["area_km2"].sum(),
        "mass_kg": curve["mass_kg"].sum(),
        "mass_low_kg": low.mass_kg(selection.daily, pollutant).sum(),
        "mass_high_kg": high.mass_kg(selection.daily, pollutant).sum(),
    }
    is_known = curve["mass_kg"].notna().any()
    return {
        "name": area and area.name,
        "definition": area and area.definition,
        "outline": area and mapping(_for_drawing(area.shape)),
        "bounds": area and area.bounds(),
        **(amounts if is_known else dict.fromkeys(amounts)),
        "days": _rows(curve.reset_index(names="day")),
        "provisional_from": selection.first_near_real_time_day,
        "warnings": _warnings(selection),
    }


def _warnings(selection: Selection) -> list[dict[str, str]]:
    """Each has a `kind`, which the page shows as a label, and a `text`."""
    first_day = selection.first_near_real_time_day
    texts = {
        "Stale": selection.staleness and f"{selection.staleness}.",
        "Not observed": selection.observed.warning("What burned there is not in the total."),
        "Provisional": first_day
        and f"From {runs_in_words([(first_day, first_day)])} on it rests on near-real-time "
        "detections, which NASA's archive will replace.",
        "Filtered": selection.filter_warning,
        "Overruled": selection.scene_warning,
    }
    return [{"kind": kind, "text": text} for kind, text in texts.items() if text]


def gaps(conn: Connection, layer: Layer) -> dict[str, Any]:
    """Return GeoJSON of the ground observed on no day of the period, and of the stale tiles."""
    observed = Grounds.of(conn, layer.period, layer.inventory).on(pd.date_range(*layer.period))
    tiles = queries.stale_tiles(conn, layer.inventory, layer.period)
    shapes = {
        "not observed": _without_holes(_WEB_MAP.difference(observed)),
        "stale": shapely.union_all([freshness.tile_outline(tile) for tile in tiles]),
    }
    features = [
        {"type": "Feature", "properties": {"kind": kind}, "geometry": mapping(_for_drawing(shape))}
        for kind, shape in shapes.items()
        if not shape.is_empty
    ]
    return {"type": "FeatureCollection", "features": features}


def fire(conn: Connection, inventory: str, given_id: str) -> dict[str, Any]:
    """The whole of the fire that an id leads to: its size, emissions, days, notes and outline."""
    story = fire_season.story(conn, inventory, given_id)
    (summary,) = _rows(story["fire"])
    scar = queries.scar(conn, inventory, summary["fire_id"])
    outline = shapely.from_wkb(scar["outline"])
    return summary | {
        "emissions": _rows(story["emissions"]),
        "days": _rows(story["days"].assign(emissions_kg=scar["emitted"])),
        "notes": story.notes,
        "outline": mapping(outline),
        "bounds": lonlat.enclosing(*shapely.get_coordinates(outline).T),
    }


def _without_holes(ground: shapely.Geometry) -> shapely.Geometry:
    """Return a shape cut into strips without holes. MapLibre misdraws a hole that a tile cuts."""
    rings = shapely.polygons(shapely.get_rings(shapely.get_parts(ground)))
    cuts = np.unique([-180, 180, *shapely.get_x(shapely.point_on_surface(rings))])
    strips = shapely.intersection(ground, shapely.box(cuts[:-1], -90, cuts[1:], 90))
    pieces = shapely.get_parts(strips)
    return shapely.GeometryCollection(pieces[shapely.area(pieces) > 0].tolist())


def _for_drawing(shape: shapely.Geometry) -> shapely.Geometry:
    """Simplify a shape, and add a vertex every degree, since long edges curve on a web map."""
    return shape.simplify(_OUTLINE_DEGREES).segmentize(1)


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    if "day" in table:
        table = table.assign(day=pd.to_datetime(table["day"]).dt.date)
    return table.to_dict("records")
