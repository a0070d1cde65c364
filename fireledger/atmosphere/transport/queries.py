"""An inventory's emissions during a FLEXPART run, from the database."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from fireledger.atmosphere.transport.flexpart_output import Footprint
from fireledger.atmosphere.transport.folding import SECONDS_PER_DAY, Flux, shares_per_m
from fireledger.db.connection import Connection
from fireledger.geo import grid, lonlat
from fireledger.reports.queries.plume_tops import PlumeTops, smouldering_top_m
from fireledger.reports.queries.provenance import provenance, warnings
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import TransportOptions


@dataclass(frozen=True)
class GriddedEmissions:
    """One pollutant's emissions on a model's grid."""

    fluxes: dict[date, Flux]  # only for days on which something burned on the grid
    groups: pd.MultiIndex  # the region and cover of each group
    share_off_grid: float  # the fraction of the emitted mass that lies outside the grid
    highest_m: float  # the highest injection top of any fire on the grid


def select(
    conn: Connection, inventory: str | None, options: TransportOptions, first: date, last: date
) -> Selection:
    """The chosen pollutant of an inventory, everywhere, from the first day to the last."""
    pollutants = [options.pollutant or "BC"]
    return Selection.of(conn, inventory, pollutants, (first, last), None, options.allow_stale)


def emitted_kg(selection: Selection) -> float:
    """The whole mass of the selection's pollutant."""
    return selection.totals_in_sql()[selection.pollutants[0]]


def gridded_emissions(
    selection: Selection,
    footprint: Footprint,
    heights_m: tuple[float, float],
    plume_tops: PlumeTops | None,
) -> GriddedEmissions:
    """The selection's daily fluxes in the footprint's grid boxes and layers.

    Each burned cell is assigned to the box that contains its centre. Smoke is spread between the
    two `heights_m`. With `plume_tops`, flaming emissions reach those tops instead, and smouldering
    emissions stay near the ground.
    """
    field = footprint.field
    bottom_m, top_m = heights_m
    (pollutant,) = selection.pollutants
    low_top_m = np.array([smouldering_top_m()])
    low_shares_per_m = shares_per_m(footprint.layer_tops_m, 0, low_top_m)
    region_and_cover = pd.MultiIndex.from_frame(selection.strata[["region", "cover"]])
    group_of_stratum, groups = region_and_cover.factorize()
    box_area_m2 = lonlat.areas_m2(field.lon_edges, field.lat_edges).ravel()

    fluxes = {}
    on_grid_kg = 0.0
    total_kg = 0.0
    highest_m = 0.0
    for day, cells in selection.days():
        kg = selection.mass_kg(cells, pollutant)
        box = field.box_at(*grid.centre(cells["cell"]))
        group = group_of_stratum[selection.strata.index.searchsorted(cells["stratum_id"])]
        on_grid = box >= 0
        on_grid_kg += kg[on_grid].sum()
        total_kg += kg.sum()
        if on_grid.any():
            tops_m = plume_tops.at(cells) if plume_tops else np.full(len(cells), top_m)
            highest_m = max(highest_m, tops_m[on_grid].max())
            low_kg = np.zeros(len(cells))
            if plume_tops:
                low_kg = selection.factors.smouldering.mass_kg(cells, pollutant)
            high_shares_per_m = shares_per_m(footprint.layer_tops_m, bottom_m, tops_m)
            kg_per_m = (kg - low_kg)[:, None] * high_shares_per_m
            kg_per_m += low_kg[:, None] * low_shares_per_m
            sums = pd.DataFrame(kg_per_m[on_grid]).groupby([box[on_grid], group[on_grid]]).sum()
            boxes = sums.index.get_level_values(0).to_numpy()
            fluxes[day] = Flux(
                box=boxes,
                group=sums.index.get_level_values(1).to_numpy(),
                kg_m3_s=sums.to_numpy() / box_area_m2[boxes, None] / SECONDS_PER_DAY,
            )

    share_off_grid = 1 - on_grid_kg / total_kg if total_kg else 0
    return GriddedEmissions(
        fluxes, groups.set_names(["region", "cover"]), share_off_grid, highest_m
    )


def notes(selection: Selection) -> list[str]:
    """Any warnings about the inventory, and then which emissions were used."""
    period = f"{selection.first_day} to {selection.last_day}"
    used = f"{selection.pollutants[0]} of {selection.inventory}, {period}."
    return [*warnings(provenance(selection)), used]
