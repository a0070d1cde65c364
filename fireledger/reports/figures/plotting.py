"""Matplotlib, set up for print: figures that need no display, and maps with their borders."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import matplotlib.rcsetup
import numpy as np
import shapely
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from fireledger.db.connection import Connection
from fireledger.geo.lonlat import Bounds
from fireledger.reports.figures import style

WIDTH_INCHES, DPI = 10, 150
HEAT = LinearSegmentedColormap.from_list("heat", style.HEAT)
NUMBERS = FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−"))
_SETTINGS: Any = {
    "font.size": 10,
    "text.color": style.INK,
    "text.parse_math": False,  # a user's name may hold a dollar sign
    "axes.edgecolor": style.MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.prop_cycle": matplotlib.rcsetup.cycler(color=style.CATEGORIES),
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "xtick.color": style.MUTED,
    "ytick.color": style.MUTED,
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS):
        yield


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.6, **how: Any
) -> tuple[Figure, np.ndarray]:
    figure = Figure((WIDTH_INCHES, height), DPI, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **how).ravel()


def png(figure: Figure, stamp: str = "") -> bytes:
    if stamp:
        figure.text(
            0.5,
            0.5,
            stamp,
            size=40,
            color="#888888",
            alpha=0.25,
            ha="center",
            va="center",
            rotation=15,
        )
    figure.savefig(file := BytesIO(), format="png", pil_kwargs={"compress_level": 3})
    return file.getvalue()


def value_axis(axes: Any, label: str) -> None:
    axes.set_ylabel(label)
    axes.yaxis.set_major_formatter(NUMBERS)
    axes.grid(axis="y")


def legend(figure: Figure, axes: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 7))


@dataclass(frozen=True)
class Basemap:
    """Rings of land, and lines round countries and provinces, within `bounds`."""

    bounds: Bounds
    land: list[np.ndarray]
    borders: list[np.ndarray]
    provinces: list[np.ndarray]

    @classmethod
    def around(cls, conn: Connection, bounds: Bounds) -> "Basemap":
        """With a margin, and widened or heightened to a shape that suits a page."""
        west, south, east, north = bounds
        lon, lat = (west + east) / 2, (south + north) / 2
        squeeze = np.cos(np.radians(lat))
        width, height = max((east - west) * squeeze, 1) * 1.1, max(north - south, 0.5) * 1.15
        width, height = min(max(width, height * 1.8) / squeeze, 360), max(height, width / 3)
        box = (
            lon - width / 2,
            max(lat - height / 2, -90),
            lon + width / 2,
            min(lat + height / 2, 90),
        )
        rings = [_rings(conn, level, box, width / 3000) for level in ("country", "province")]
        provinces = [ring for ring in rings[1] if np.ptp(ring[:, 0]) > width / 70]
        return cls(box, rings[0], _without_seam(rings[0]), _without_seam(provinces))

    @property
    def squeeze(self) -> float:
        return float(np.cos(np.radians((self.bounds[1] + self.bounds[3]) / 2)))

    @property
    def aspect(self) -> float:
        """Height over width."""
        return (self.bounds[3] - self.bounds[1]) / (self.bounds[2] - self.bounds[0]) / self.squeeze

    def draw(self, axes: Any, small: bool = False) -> None:
        axes.set_facecolor(style.SEA)
        axes.add_collection(
            PolyCollection(self.land, facecolor=style.LAND, edgecolor="none", zorder=0),
            autolim=False,
        )
        if not small:
            axes.add_collection(
                LineCollection(self.provinces, color="#cfcabf", linewidth=0.4, zorder=1),
                autolim=False,
            )
        axes.add_collection(
            LineCollection(
                self.borders, color="#8a8a8a", linewidth=0.3 if small else 0.6, zorder=1
            ),
            autolim=False,
        )
        axes.set(xlim=self.bounds[::2], ylim=self.bounds[1::2], aspect=1 / self.squeeze)
        axes.spines[:].set_visible(False)
        for axis, sides in ((axes.xaxis, "WE"), (axes.yaxis, "SN")):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda at, _, sides=sides: _degrees(at, sides)))
            axis.set_visible(not small)


def _degrees(value: float, sides: str) -> str:
    value = (value + 180) % 360 - 180
    return f"{abs(value):g}°{sides[int(value > 0)] if value % 180 else ''}"


def _without_seam(rings: list[np.ndarray]) -> list[np.ndarray]:
    """Shapes are cut at 180°, but that is no border."""
    on_seam = [np.abs(ring[:, 0]) == 180 for ring in rings]
    return [
        line
        for ring, at in zip(rings, on_seam, strict=True)
        for line in np.split(ring, np.flatnonzero(at[1:] & at[:-1]) + 1)
    ]


def _rings(conn: Connection, level: str, box: Bounds, tolerance: float) -> list[np.ndarray]:
    rings = []
    for shift in (0, 360, -360):  # the world goes on past 180°
        query = """SELECT ST_AsBinary(ST_Simplify(ST_ClipByBox2D(geom, box), %s))
                   FROM fire.regions, ST_Expand(ST_MakeEnvelope(%s, %s, %s, %s, 4326), %s) box
                   WHERE level = %s AND geom && box"""
        params = [tolerance, box[0] - shift, box[1], box[2] - shift, box[3], tolerance * 300, level]
        shapes = shapely.from_wkb(
            [wkb for (wkb,) in conn.execute(query, params) if wkb], on_invalid="ignore"
        )
        rings += [
            shapely.get_coordinates(ring) + np.array([shift, 0])
            for ring in shapely.get_rings(shapely.get_parts(shapes))
        ]
    return rings
