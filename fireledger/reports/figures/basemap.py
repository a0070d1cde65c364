"""The land, sea and borders under a map."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator
from shapely import affinity

from fireledger.db.connection import Connection
from fireledger.geo.lonlat import Bounds
from fireledger.reports.figures import style
from fireledger.reports.queries import borders

# The limits on a map's shape on the page, as width / height.
_NARROWEST = 1.8
_WIDEST = 3
# The map's width divided by the smallest detail, and by the narrowest province, that is drawn.
_DETAILS_ACROSS = 3000
_PROVINCES_ACROSS = 70


@dataclass(frozen=True)
class Basemap:
    """Rings of land, and lines round countries and provinces, within `bounds`.

    Each ring or line is an (n, 2) array of longitudes and latitudes.
    """

    bounds: Bounds
    land: list[np.ndarray]
    borders: list[np.ndarray]
    provinces: list[np.ndarray]

    @classmethod
    def around(cls, conn: Connection, bounds: Bounds, narrowest: float = _NARROWEST) -> "Basemap":
        """Return the base map of a bounding box, with a margin, and extended to suit a page."""
        box, width_degrees = _page_box(bounds, narrowest)
        tolerance_degrees = width_degrees / _DETAILS_ACROSS
        countries = borders.basemap_rings(conn, "country", box, tolerance_degrees)
        provinces = borders.basemap_rings(conn, "province", box, tolerance_degrees)
        narrowest_degrees = width_degrees / _PROVINCES_ACROSS
        provinces = [ring for ring in provinces if np.ptp(ring[:, 0]) > narrowest_degrees]
        return cls(box, countries, _without_seam(countries), _without_seam(provinces))

    @property
    def cos_lat(self) -> float:
        """The cosine of the central latitude: a degree of longitude in degrees of latitude."""
        _, south, _, north = self.bounds
        return float(np.cos(np.radians((south + north) / 2)))

    @property
    def aspect(self) -> float:
        """Height over width, on the page."""
        west, south, east, north = self.bounds
        return (north - south) / (east - west) / self.cos_lat

    def draw(self, axes: Any, small: bool = False) -> None:
        """Fill a panel, below zorder 2. A small map has neither provinces nor ticks."""
        axes.set_facecolor(style.SEA)
        land = PolyCollection(self.land, facecolor=style.LAND, edgecolor="none", zorder=0)
        axes.add_collection(land, autolim=False)
        if not small:
            provinces = LineCollection(self.provinces, color="#cfcabf", linewidth=0.4, zorder=1)
            axes.add_collection(provinces, autolim=False)
        border_width = 0.3 if small else 0.6
        lines = LineCollection(self.borders, color="#8a8a8a", linewidth=border_width, zorder=1)
        axes.add_collection(lines, autolim=False)

        west, south, east, north = self.bounds
        axes.set(xlim=(west, east), ylim=(south, north), aspect=1 / self.cos_lat)
        axes.spines[:].set_visible(False)
        _degree_ticks(axes.xaxis, "W", "E", visible=not small)
        _degree_ticks(axes.yaxis, "S", "N", visible=not small)

    def part_of(self, shape: shapely.Geometry) -> shapely.Geometry:
        """Return a shape clipped to the map, in the map's longitudes, which may pass 180°."""
        turns = [affinity.translate(shape, degrees) for degrees in (-360, 0, 360)]
        return shapely.union_all(turns) & shapely.box(*self.bounds)


def _page_box(bounds: Bounds, narrowest: float) -> tuple[Bounds, float]:
    """The box that a map of `bounds` shows, and its width in degrees of longitude."""
    west, south, east, north = bounds
    lon = (west + east) / 2
    lat = (south + north) / 2
    cos_lat = np.cos(np.radians(lat))

    # Both in degrees of latitude, with a least size and a margin.
    width = max((east - west) * cos_lat, 1) * 1.1
    height = max(north - south, 0.5) * 1.15

    lon_span = min(max(width, height * narrowest) / cos_lat, 360)
    lat_span = max(height, width / _WIDEST)
    south = max(lat - lat_span / 2, -90)
    north = min(lat + lat_span / 2, 90)
    return (lon - lon_span / 2, south, lon + lon_span / 2, north), lon_span


def _degree_ticks(axis: Any, negative: str, positive: str, visible: bool) -> None:
    def label(degrees: float, _: int) -> str:
        degrees = (degrees + 180) % 360 - 180
        if degrees % 180 == 0:
            return f"{abs(degrees):g}°"
        side = positive if degrees > 0 else negative
        return f"{abs(degrees):g}°{side}"

    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(label))
    axis.set_visible(visible)


def _without_seam(rings: list[np.ndarray]) -> list[np.ndarray]:
    """Split rings into lines, omitting edges along 180°, which are cuts rather than borders."""
    lines = []
    for ring in rings:
        on_seam = np.abs(ring[:, 0]) == 180
        along_seam = on_seam[1:] & on_seam[:-1]
        lines += np.split(ring, np.flatnonzero(along_seam) + 1)
    return lines
