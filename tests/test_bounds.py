"""Boxes in degrees, however their longitudes are counted."""

import numpy as np
import pytest

from fireledger import InputError
from fireledger.geo import lonlat
from fireledger.loader.fetch import downloads
from fireledger.reports.queries.areas import SelectedArea


@pytest.mark.parametrize(
    ("west", "east", "spans"),
    [
        (350, -170, [(-10, 180), (-180, -170)]),
        (-10, -170, [(-10, 180), (-180, -170)]),
        (350, 190, [(-10, 180), (-180, -170)]),
        (350, 10, [(-10, 10)]),
        (190, 200, [(-170, -160)]),
        (180, -170, [(-180, -170)]),
        (170, -180, [(170, 180)]),
        (-180, 180, [(-180, 180)]),
        (0, 360, [(0, 180), (-180, 0)]),
        (-180, 360, [(-180, 180)]),
    ],
)
def test_a_box_runs_east_from_its_western_edge(west, east, spans):
    box = f"{west},40,{east},50"
    assert downloads.boxes(box) == [(left, 40, right, 50) for left, right in spans]
    width = sum(right - left for left, right in spans)
    parsed_west, _, parsed_east, _ = lonlat.parse_bounds(box)
    assert parsed_east - parsed_west == width
    assert SelectedArea.box(box).shape.area == width * 10


@pytest.mark.parametrize(
    "box", ["180,40,-180,50", "360,40,0,50", "350.1,40,-9.9,50", [1, 2, None, 4], [1, 2, 3]]
)
def test_a_box_without_a_width_or_an_edge_is_refused(box):
    with pytest.raises(InputError, match="west,south,east,north"):
        downloads.boxes(box)


def test_a_box_may_be_an_array():
    assert downloads.boxes(np.array([1, 2, 3, 4])) == [(1, 2, 3, 4)]
    assert downloads.boxes(None) == [(-10, 35, 180, 80), (-180, 35, -169, 80)]
