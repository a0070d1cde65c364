"""What is done for speed gives what the plain way gives."""

from datetime import date

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, spatial

import fireledger
from fireledger.compute.burned_area import gaps, sample_maps, working_satellites
from fireledger.compute.burned_area.evidence import DETECTION
from fireledger.compute.land import labels, places
from fireledger.compute.pipeline import computation, task
from fireledger.geo import grid
from fireledger.support.arrays import records
from fireledger.synthetic import formats
from tests.helpers import H23V02, RADIUS_M, area_km2, burn_tile, centre_of, results

seeds = st.integers(0, 2**32)
odd_sizes = st.integers(0, 32).map(lambda half: 2 * half + 1)


@given(seeds, st.tuples(odd_sizes, odd_sizes, odd_sizes))
def test_windows_agree_with_scipys_filters(seed, block):
    random = np.random.default_rng(seed)
    counts = random.poisson(0.01, (7, 5, 90)).astype(np.uint16)
    expected = ndimage.uniform_filter(counts.astype(float), block, mode="constant") * np.prod(block)
    for enough in (1, 2, 5):
        assert (
            working_satellites.enough_within(counts, block, enough) == (expected > enough - 0.5)
        ).all()
    assert (working_satellites.any_within(counts > 0, block) == (expected > 0.5)).all()


def test_a_window_of_many_fires_does_not_overflow():
    # 4 × 4 × 64 × 64 is 2**16, which 16 bits would hold as 0.
    counts = np.full((4, 4, 64), 64, np.uint16)
    assert working_satellites.enough_within(counts, (9, 9, 129), 40).all()
    assert working_satellites.enough_within(counts, (9, 9, 129), 2**16).all()
    assert not working_satellites.enough_within(counts, (9, 9, 129), 2**16 + 1).any()


@given(st.lists(st.tuples(*[st.sampled_from([-(2**40), -1, 0, 2**30, 2**61])] * 4), min_size=1))
def test_rows_are_numbered_as_they_first_appear(rows):
    numbers = {}
    expected = [numbers.setdefault(row, len(numbers)) for row in rows]
    assert labels.row_codes(*np.array(rows).T).tolist() == expected


@given(seeds)
def test_a_point_at_sea_goes_to_the_nearest_coast_within_half_a_degree(seed):
    random = np.random.default_rng(seed)
    islands = shapely.buffer(shapely.points(random.uniform(0, 2, (3, 2))), 0.05)
    countries = [
        places.Boundary("country", str(number), None, None, None, shape)
        for number, shape in enumerate(islands)
    ]
    lon, lat = random.uniform(-0.5, 2.5, (2, 500))
    degrees = shapely.distance(islands[:, None], shapely.points(lon, lat))
    nearest = degrees.argmin(axis=0).astype(str)
    expected = np.where(degrees.min(axis=0) <= 0.5, nearest, places.NO_COUNTRY)
    found = places.locate(countries, lon, lat).map(lambda place: place["country"], object)
    assert found.tolist() == expected.tolist()


@given(seeds)
def test_boxes_find_the_same_polygon_as_each_point_alone(seed):
    random = np.random.default_rng(seed)
    rings = shapely.buffer(shapely.points(random.uniform(-2, 2, (4, 2))), 2)
    shapes = [*(rings[:3] - rings[3].centroid.buffer(0.1)), shapely.box(-3, -3, 0, 0.5)]
    boundaries = [places.Boundary("zone", "", None, None, None, shape) for shape in shapes]
    lon, lat = random.uniform(-4, 4, (2, 2000)).round(1)  # many lie on the edges of boxes
    holds = shapely.intersects_xy(np.array(shapes)[:, None], lon, lat)
    expected = np.where(holds.any(axis=0), holds.argmax(axis=0), -1)
    assert places.containing(boundaries, lon, lat).tolist() == expected.tolist()


@given(seeds, st.sampled_from([3, 10, 3000]))
def test_gaps_are_the_cells_in_the_triangles_of_scipys_mesh(seed, count):
    """From three detections to several in each cell. The first is listed twice."""
    random = np.random.default_rng(seed)
    lat, lon = np.array(centre_of(H23V02, 1200, 1200))[:, None] + random.normal(0, 0.02, (2, count))
    fires = records(DETECTION, lon=lon, lat=lat, day=np.datetime64("2019-07-10"))
    plane = gaps._plane_of(H23V02)
    points = gaps._on_plane(grid.unit_vectors(lon, lat), plane) + gaps._nudges(fires)
    mesh = spatial.Delaunay(points)
    row, column = np.mgrid[1170:1230, 1100:1300].reshape(2, -1)
    cells = grid.cell_in_tile(H23V02, row * 2400 + column)
    triangle = mesh.find_simplex(gaps._on_plane(grid.centre_vectors(cells), plane))
    a, b, c = (points[mesh.simplices] @ [1, 1j] * 2 * RADIUS_M / 1000).T
    diameter_km = abs(a - b) / np.abs(np.sin(np.angle((a - c) / (b - c))))
    expected = cells[(triangle >= 0) & (diameter_km[triangle] <= 5)]

    found = gaps.enclosed(np.append(fires, fires[:1]), 5, H23V02)
    assert (
        len(np.setxor1d(found["cell"], expected)) <= 1
    )  # the nudge can move an edge past a centre
    assert len(found) == len(np.unique(found["cell"]))


def test_marks_counted_in_pieces_equal_marks_counted_at_once(ledger, tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    lat, lon = np.array([[62], [125]]) + random.normal(0, 0.02, (2, 300))
    days = np.datetime64("2019-07-01") + random.integers(0, 20, 300)
    ledger.build(formats.write_firms(tmp_path / "f.csv", lat, lon, days), "standard")
    at_once = results(ledger)
    monkeypatch.setattr(sample_maps, "_MARKS_AT_A_TIME", 7)
    ledger.compute(force=True)
    assert results(ledger) == at_once


def test_a_file_loaded_between_two_years_is_read_for_the_second(ledger, url, tmp_path, monkeypatch):
    """The worker has read 2019 already, as the context of 2018."""
    ledger.load(
        formats.write_firms(tmp_path / "a.csv", [62, 63], 125, ["2018-07-10", "2019-07-10"])
    )
    latecomer = formats.write_firms(tmp_path / "b.csv", 62.5, 125, "2019-07-11")
    run_task = task.Worker.__call__

    def load_before_2019(worker, units):
        if units[0].year == 2019:
            with fireledger.connect(url) as other:
                other.load(latecomer)
        return run_task(worker, units)

    monkeypatch.setattr(task.Worker, "__call__", load_before_2019)
    ledger.compute("fei-ne", workers=1)
    assert area_km2(ledger, "day > '2018-12-31'") == pytest.approx(2, rel=0.01)


def test_years_computed_in_batches_equal_years_computed_one_by_one(ledger, tmp_path, monkeypatch):
    """Fires on both sides of a tile's edge, in every season, beside a mapped scar."""
    random = np.random.default_rng(0)
    lat, lon = np.array(centre_of(H23V02, 1000, 2399))[:, None] + random.normal(0, 0.03, (2, 600))
    days = np.datetime64("2017-01-01") + random.integers(0, 36, 600).astype("m8[D]") * 30
    scar = burn_tile(tmp_path, date(2018, 12, 1), (np.s_[995:1005, 2395:], 355))
    ledger.load([formats.write_firms(tmp_path / "f.csv", lat, lon, days), scar])
    for year in (2019, 2018, 2017):
        ledger.compute(from_day=date(year, 1, 1), to_day=date(year, 12, 31), workers=1)
    one_by_one = results(ledger)

    monkeypatch.setattr(computation, "_BATCHES", 2)
    ledger.drop(["standard", "fei-ne", "fei-ne-sp"])
    assert ledger.compute()["computed"].tolist() == [6, 6, 6]
    assert results(ledger) == one_by_one
