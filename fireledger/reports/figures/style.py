"""Colours and templates that the report, the figures and the QGIS project share."""

from pathlib import Path
from typing import Any

import numpy as np

COVER_COLOURS = {
    "forest": "#1b6b4a",
    "savanna": "#8db53c",
    "shrubland": "#b0703c",
    "grassland": "#e6b830",
    "cropland": "#cc79a7",
    "wetland": "#3f8fc4",
    "other": "#9a9a9a",
}
CATEGORIES = [
    "#c2410c",
    "#0072b2",
    "#009e73",
    "#7b5ea7",
    "#e69f00",
    "#56b4e9",
    "#cc79a7",
    "#6b7280",
    "#8c6d31",
]
# The lightest still shows on pale land.
HEAT = ["#fdc64b", "#fb9a29", "#ec5f1a", "#c62a2f", "#86124f", "#3b0f50"]
INK = "#1f2328"
MUTED = "#656d76"
GAP = "#e4e4e4"
LAND = "#f4f2ed"
SEA = "#e3ecf2"


def heat(count: int) -> list[str]:
    """Return `count` of the `HEAT` colours, evenly spaced from the lightest to the darkest."""
    positions = np.linspace(0, len(HEAT) - 1, count).round().astype(int)
    return [HEAT[position] for position in positions]


def template(path: Path) -> Any:
    """A Jinja template in which every value is escaped."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(path.parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template(path.name)
