"""An inventory's emissions during a FLEXPART run, from the database."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from fireledger.atmosphere.transport.folding import SECONDS_PER_DAY, Flux
from fireledger.db.connection import Connection
from fireledger.geo import grid, lonlat
from fireledger.loader.formats import netcdf
from fireledger.reports.queries.provenance import provenance, warnings
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import TransportOptions


@dataclass(frozen=True)
class GriddedEmissions:
    """One pollutant's emissions on a model's grid."""

    fluxes: dict[date, Flux]  # only for days on which something burned on the grid
    groups: pd.MultiIndex  # the region and cover of each group
    share_off_grid: float  # of the emitted mass


def select(
    conn: Connection, inventory: str | None, options: TransportOptions, first: date, last: date
) -> Selection:
    """The chosen pollutant of an inventory, everywhere, from the first day to the last."""
    pollutants = [options.pollutant or "BC"]
    return Selection.of(conn, inventory, pollutants, (first, last), None, options.allow_stale)


def emitted_kg(selection: Selection) -> float:
    """The whole mass of the selection's pollutant."""
    return selection.totals_in_sql()[selection.pollutants[0]]


def gridded_emissions(selection: Selection, field: netcdf.Field) -> GriddedEmissions:
    """The selection's daily fluxes on the grid of `field`. A cell counts where its centre lies."""
    region_and_cover = pd.MultiIndex.from_frame(selection.strata[["region", "cover"]])
    group_of_stratum, groups = region_and_cover.factorize()
    box_area_m2 = lonlat.areas_m2(field.lon_edges, field.lat_edges).ravel()

    fluxes = {}
    on_grid_kg = 0.0
    total_kg = 0.0
    for day, cells in selection.days():
        kg = selection.mass_kg(cells, selection.pollutants[0])
        box = field.box_at(*grid.centre(cells["cell"]))
        group = group_of_stratum[selection.strata.index.searchsorted(cells["stratum_id"])]
        on_grid = box >= 0
        on_grid_kg += kg[on_grid].sum()
        total_kg += kg.sum()
        if on_grid.any():
            sums_kg = pd.Series(kg[on_grid]).groupby([box[on_grid], group[on_grid]]).sum()
            boxes = sums_kg.index.get_level_values(0).to_numpy()
            fluxes[day] = Flux(
                box=boxes,
                group=sums_kg.index.get_level_values(1).to_numpy(),
                kg_m2_s=sums_kg.to_numpy() / box_area_m2[boxes] / SECONDS_PER_DAY,
            )

    share_off_grid = 1 - on_grid_kg / total_kg if total_kg else 0
    return GriddedEmissions(fluxes, groups.set_names(["region", "cover"]), share_off_grid)


def notes(selection: Selection) -> list[str]:
    """Any warnings about the inventory, and then which emissions were used."""
    period = f"{selection.first_day} to {selection.last_day}"
    used = f"{selection.pollutants[0]} of {selection.inventory}, {period}."
    return [*warnings(provenance(selection)), used]
