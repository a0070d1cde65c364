import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer

from fireledger.geo import grid
from tests.helpers import CELL_M, RADIUS_M, SINUSOIDAL, TILE_M, distance_km

latitudes = st.floats(-84, 84)
longitudes = st.floats(-180, 180)


def tile_at(lon, lat):
    cell = grid.cell_at(np.array([lon]), np.array([lat]))
    return grid.tile_of(cell)[0]


def test_a_cell_is_21_4659_hectares():
    assert round(grid.CELL_KM2 * 100, 4) == 21.4659


@given(longitudes, latitudes)
def test_positions_agree_with_proj(lon, lat):
    proj = Transformer.from_crs(f"+proj=longlat +R={RADIUS_M}", SINUSOIDAL, always_xy=True)
    x, y = proj.transform(lon, lat)
    expected = (x + 18 * TILE_M) / CELL_M, (9 * TILE_M - y) / CELL_M
    assert grid.position(np.array(lon), np.array(lat)) == pytest.approx(expected, abs=1e-3)


@given(st.floats(-179, 179), latitudes)
def test_a_cell_holds_its_own_centre(lon, lat):
    cell = grid.cell_at(np.array([lon]), np.array([lat]))
    assert grid.cell_at(*grid.centre(cell)) == cell
    assert grid.cell_in_tile(grid.tile_of(cell)[0], grid.index_in_tile(cell)) == cell


def test_tiles_have_nasas_names():
    assert grid.tile_name(tile_at(129.7, 62.0)) == "h24v02"  # Yakutsk
    assert grid.tile_name(tile_at(-8.2, 40.1)) == "h17v04"  # central Portugal


@given(
    st.floats(-180, 180) | st.floats(179.5, 180),
    st.floats(-80, 80) | st.floats(69.8, 70.2),
    st.floats(0, 360),
)
def test_a_point_within_reach_lies_in_a_tile_within_reach(lon, lat, azimuth):
    sphere = Geod(a=RADIUS_M, b=RADIUS_M)
    other_lon, other_lat, _ = sphere.fwd(lon, lat, azimuth, grid.REACH_KM * 990)
    own = tile_at(lon, lat)
    theirs = tile_at(other_lon, other_lat)
    assert theirs in grid.tiles_in_reach(np.array([lon]), np.array([lat]))[0]
    assert own in [theirs, *grid.neighbour_tiles(theirs)]


@given(longitudes, latitudes, longitudes, latitudes)
def test_chords_measure_great_circles(lon, lat, other_lon, other_lat):
    one, other = grid.unit_vectors(np.array([lon, other_lon]), np.array([lat, other_lat]))
    chord = grid.chord(distance_km(lat, lon, other_lat, other_lon))
    assert np.linalg.norm(one - other) == pytest.approx(chord, abs=1e-7)


def test_sql_numbers_cells_as_python_does(ledger):
    lon, lat = np.random.default_rng(1).uniform([-180, -85], [180, 85], (500, 2)).T
    found = ledger.sql(
        """SELECT cell, fire.tile_of(cell) AS tile,
                  ST_X(fire.cell_centre(cell)) AS lon, ST_Y(fire.cell_centre(cell)) AS lat
           FROM unnest(%s::float8[], %s::float8[]) p (x, y), fire.cell_at(x, y) cell""",
        [lon.tolist(), lat.tolist()],
    )
    cells = grid.cell_at(lon, lat)
    assert found["cell"].tolist() == cells.tolist()
    assert found["tile"].tolist() == grid.tile_of(cells).tolist()
    np.testing.assert_allclose(found[["lon", "lat"]].T, grid.centre(cells), atol=1e-9)
