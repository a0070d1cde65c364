"""The rules by which a crowded layer draws fewer features on maps of a smaller scale.

Most apply only while the time slider is off or shows a long time. QGIS hands their filters to the
database, so what is left out is never fetched.
"""

import math
from dataclasses import dataclass

from fireledger.reports.map_layers.crowding import CLOSE_UP_SCALE, INDEXED_STEP, ScaleBand

_LONGEST_WHOLE_STEP_DAYS = 31
_UNLESS_SHORT = " (all in time steps of up to a month)"
_ABOVE_ALL = 1e30
CELLS_SCALE = 1_000_000  # from here in, a cell is about two pixels of the screen or more
# QGIS does not add up the rasters of several days, so they show only while the slider is on one.
SHOWS_ONE_DAY = "day(@map_interval) <= 1"


@dataclass(frozen=True)
class Rule:
    """What a layer draws from 1:`nearest` to 1:`farthest`, where 0 is no bound."""

    nearest: int
    farthest: int
    label: str
    filter: str  # a QGIS expression

    @property
    def is_close_up(self) -> bool:
        """Whether any of its scales is large enough for the holes in a scar to be seen."""
        return self.nearest < CLOSE_UP_SCALE


def detections(bands: list[ScaleBand]) -> list[Rule]:
    """A sample, which keeps the pattern of their density."""
    rules = []
    for band in bands:
        steps = [band.limit or 1]
        if band.limit > INDEXED_STEP:
            steps.append(INDEXED_STEP)  # it follows from the first, but finds the index
        condition = " AND ".join(f"id % to_int({_by_slider(1, step)}) = 0" for step in steps)
        rules.append(_rule(band, f"1 in {number(band.limit)}{_UNLESS_SHORT}", condition))
    return rules


def scars(bands: list[ScaleBand]) -> list[Rule]:
    """The largest. Beyond a close-up, that holds with the slider too."""
    rules = []
    for band in bands:
        words = f"from {number(band.limit)} km²"
        if band.nearest >= CLOSE_UP_SCALE or not band.limit:
            rules.append(_rule(band, words, f"area_km2 >= {band.limit}"))
        else:
            condition = f"area_km2 >= to_real({_by_slider(0, band.limit)})"
            rules.append(_rule(band, words + _UNLESS_SHORT, condition))
    return rules


def daily_boxes(bands: list[ScaleBand], total_ids: list[str], cells_id: str) -> list[Rule]:
    """The highest days. None while a total shows their sum, or the layer `cells_id` the day."""
    is_near = f"@map_scale < {CELLS_SCALE}"
    shows_cells = f"{is_near} AND {SHOWS_ONE_DAY} AND is_layer_visible('{cells_id}')"
    in_short_step = f"if({shows_cells}, {_ABOVE_ALL}, 0)"
    has_total = " OR ".join(f"is_layer_visible('{each}')" for each in total_ids)
    shows_total = f"@map_start_time IS NULL AND ({has_total})"
    rules = []
    for band in bands:
        least = _by_slider(in_short_step, f"if({shows_total}, {_ABOVE_ALL}, {band.limit})")
        words = f"days from {number(band.limit)}{_UNLESS_SHORT}"
        rules.append(_rule(band, words, f"kg_per_km2 >= to_real({least})"))
    return rules


def number(value: float) -> str:
    """A round number for a legend, such as "0.03" or "3,000"."""
    return f"{value:,.10g}"


def _rule(band: ScaleBand, words_if_thinned: str, condition: str) -> Rule:
    label = words_if_thinned if band.limit else "all"
    if band.nearest:
        label = f"beyond 1:{number(band.nearest)}: {label}"
    farthest = 0 if math.isinf(band.farthest) else int(band.farthest)
    return Rule(int(band.nearest), farthest, label, condition)


def _by_slider(in_short_step: float | str, otherwise: float | str) -> str:
    """An expression for one of two numbers, as text.

    QGIS cannot send a filter with a map's variables to the database. But it works out a template
    once, before it draws, and sends the result.
    """
    is_short = f"day(@map_interval) <= {_LONGEST_WHOLE_STEP_DAYS}"
    template = f"[% if({is_short}, {in_short_step}, {otherwise}) %]"
    quoted = template.replace("'", "''")
    return f"eval_template('{quoted}')"
