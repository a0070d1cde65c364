"""Small inputs and independent arithmetic that many tests share."""

import json
import math
import shutil
import time

import netCDF4
import numpy as np
import pytest
import rasterio
import shapely
from psycopg.conninfo import make_conninfo

from fireledger.synthetic import formats

# From the MODIS land grid's definition, not from the code under test.
RADIUS_M = 6371007.181
TILE_M = 1111950.519667
CELL_M = 463.312716528
CELL_KM2 = 0.21465867
KM_PER_DEGREE = math.radians(RADIUS_M) / 1000
SINUSOIDAL = f"+proj=sinu +R={RADIUS_M} +units=m"
H23V02 = 2 * 36 + 23
# How many cells differ between the stored rasters and the ledger, of the stored pollutants.
RASTER_MISMATCHES = """
    SELECT count(*) FROM (
        SELECT inventory, day, pollutant, val::real AS kg,
               (21600 + round(ST_UpperLeftY(rast) / ST_ScaleY(rast))::int8 + y - 1) * 86400
               + 43200 + round(ST_UpperLeftX(rast) / ST_ScaleX(rast))::int8 + x - 1 AS cell,
               count(*) OVER (PARTITION BY inventory, day, pollutant, rast::geometry, x, y) AS n
        FROM fire.stored_rasters, ST_PixelAsPoints(rast)) pixels
    FULL JOIN (
        SELECT inventory, day, pollutant, mass_kg::real AS kg, cell
        FROM fire.cell_emissions JOIN fire.inventories USING (inventory)
        WHERE mass_kg > 0 AND pollutant = ANY (stored_pollutants)) cells
    USING (inventory, day, pollutant, cell)
    WHERE pixels.kg IS DISTINCT FROM cells.kg OR n > 1"""


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def as_role(url, role):
    return make_conninfo(url, options=f"-c role=fireledger_{role}")


def one(ledger, query, *params):
    return ledger.sql(query, params or None).iloc[0, 0]


def area_km2(ledger, where="true"):
    return one(ledger, f"SELECT coalesce(sum(area_km2), 0) FROM fire.burned_daily WHERE {where}")


def centre_of(tile, row, column):
    """Latitude and longitude of a cell of a tile."""
    v, h = divmod(tile, 36)
    lat = ((9 - v) * TILE_M - (row + 0.5) * CELL_M) / RADIUS_M
    return np.degrees(lat), np.degrees(
        ((h - 18) * TILE_M + (column + 0.5) * CELL_M) / RADIUS_M / np.cos(lat)
    )


def distance_km(lat, lon, other_lat, other_lon):
    lat, lon, other_lat, other_lon = map(np.radians, (lat, lon, other_lat, other_lon))
    haversine = (
        np.sin((lat - other_lat) / 2) ** 2
        + np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    )
    return 2 * RADIUS_M / 1000 * np.arcsin(np.sqrt(haversine))


def burn_tile(folder, month, *patches, tile=H23V02, product="MCD64A1"):
    """An MCD64A1 file from (index, value) pairs; the rest is unburned."""
    days = np.zeros((2400, 2400), np.int16)
    for index, value in patches:
        days[index] = value
    return formats.write_burn_dates(folder, tile, month, days, product)


def write_geotiff(
    path, pixels, west, north, size, crs="EPSG:4326", nodata=None, names=None, **tags
):
    bands = np.asarray(pixels).reshape(-1, *np.shape(pixels)[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    transform = rasterio.Affine(size, 0, west, 0, -size, north)
    with rasterio.open(
        path, "w", "GTiff", **shape, dtype=bands.dtype, crs=crs, transform=transform, nodata=nodata
    ) as file:
        file.write(bands)
        file.update_tags(**tags)
        if names:
            file.descriptions = names
    return path


def uniform_cover(folder, igbp, name="land_cover_2000.tif"):
    """One class for the whole Earth."""
    return write_geotiff(folder / name, np.full((18, 36), igbp, np.uint8), -180, 90, 10)


def write_geojson(path, *features):
    """From (shape, properties) pairs."""
    items = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(s), "properties": p}
        for s, p in features
    ]
    path.write_text(
        json.dumps({"type": "FeatureCollection", "features": items}, ensure_ascii=False),
        encoding="utf-8",
    )
    return path


def results(ledger):
    """Everything computed, in a form that is equal for equal inventories."""
    queries = (
        """SELECT inventory, day, cell, country, cover, area_km2, dry_matter_kg, area_source
           FROM fire.burned_cells""",
        "SELECT inventory, day, country, cover, pollutant, mass_kg::real FROM fire.emissions_daily",
        "SELECT inventory, first_day, last_day, area_km2::real, bc_kg::real FROM fire.burn_scars",
        "SELECT inventory, day, pollutant, md5(ST_AsBinary(rast)) FROM fire.emission_rasters",
        "SELECT inventory, day, pollutant, md5(ST_AsBinary(rast)), geom FROM fire.stored_rasters",
    )
    digest = """SELECT count(*) || ' ' || coalesce(md5(string_agg(r::text, '' ORDER BY r::text)),
                                                   '')
                FROM ({}) r"""
    return [one(ledger, digest.format(query)) for query in queries]


AWKWARD_NAMES = ["</script><script>alert(1)</script>", "=1+1", "O'Brien $x^$"]


def emitted_kg(ledger, pollutant="BC", where="true"):
    query = f"""SELECT sum(mass_kg) FROM fire.cell_emissions
                WHERE inventory = 'standard' AND pollutant = %s AND {where}"""
    return one(ledger, query, pollutant)


def write_netcdf(path, axes, variables, **attributes):
    """`axes` are {name: (values, unit)}, as are `variables`, which may name their axes third."""
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes)
        for name, (values, _) in axes.items():
            file.createDimension(name, len(values))
        for name, (values, unit, *own) in (
            {name: (*axis, [name]) for name, axis in axes.items()} | variables
        ).items():
            variable = file.createVariable(
                name,
                str if isinstance(np.ravel(values)[0], str) else "f8",
                own[0] if own else list(axes),
            )
            variable.units, variable[:] = unit, np.broadcast_to(values, variable.shape)
    return path


def box_m2(south, north, width_degrees):
    return (
        RADIUS_M**2
        * np.radians(width_degrees)
        * (np.sin(np.radians(north)) - np.sin(np.radians(south)))
    )


def seen(tab, selector):
    """What a reader sees in the elements of a browser's page that match."""
    return "\n".join(tab.locator(selector).filter(visible=True).all_inner_texts())
