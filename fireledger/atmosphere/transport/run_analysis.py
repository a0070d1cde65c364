"""An inventory and a FLEXPART run in; what reaches each receptor, or the Arctic, out."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fireledger.atmosphere.transport import flexpart_output, folding
from fireledger.db.connection import Connection
from fireledger.errors import InputError, about
from fireledger.geo import grid, lonlat
from fireledger.reference.facts import parameter
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.reports.queries.provenance import provenance, warnings
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import TransportOptions
from fireledger.support.findings import Findings


def analyse(
    conn: Connection,
    file: Path,
    inventory: str | None,
    out: Destination | None,
    options: TransportOptions,
) -> Findings:
    with about(file):
        dataset = flexpart_output.open_run(file)
        found = (_backward if dataset.ldirect < 0 else _forward)(conn, dataset, inventory, options)
    if out:
        record = {
            "run": file.name,
            "inventory": inventory,
            "pollutant": options.pollutant,
            "notes": found.notes,
        }
        found.notes.extend(output.write_findings(out, "transport", found.tables, [], record))
    return found


def _selection(
    conn: Connection, inventory: str | None, options: TransportOptions, first: date, last: date
) -> Selection:
    return Selection.of(
        conn, inventory, [options.pollutant or "BC"], (first, last), None, options.allow_stale
    )


def _backward(
    conn: Connection, dataset: Any, inventory: str | None, options: TransportOptions
) -> Findings:
    run = flexpart_output.Footprint.of(dataset)
    end = run.starts.max() + np.timedelta64(run.seconds - 1, "s")
    selection = _selection(
        conn, inventory, options, run.starts.min().item().date(), end.item().date()
    )
    bottom_m, top_m = options.heights_m()
    fluxes, groups, outside = _daily_fluxes(selection, run)
    weights = folding.per_metre(run.layer_tops_m, bottom_m, top_m)
    amounts, aged = np.zeros((len(run.receptors), len(groups))), np.zeros(len(run.receptors))
    for step, start in enumerate(run.starts):
        if days := [
            (fluxes[day], share)
            for day, share in folding.day_shares(start, run.seconds)
            if day in fluxes
        ]:
            sensitivity = run.sensitivity(step)
            folded = sum(
                share * folding.fold(sensitivity, weights, len(groups), *flux)
                for flux, share in days
            )
            age_days = (
                ((run.receptors["time"] - start).dt.total_seconds().to_numpy() - run.seconds / 2)
                / 86_400
            ).clip(0)
            arriving = (
                folded * np.exp(-age_days / (options.lifetime_days or np.inf))[:, None] * 1e12
            )
            amounts, aged = amounts + arriving, aged + arriving.sum(axis=1) * age_days
    total = amounts.sum(axis=1)
    receptors = run.receptors.assign(
        value=total, unit=run.unit, mean_age_days=aged / np.where(total > 0, total, np.nan)
    )
    sources = (
        pd.DataFrame(amounts, run.receptors["receptor"], groups)
        .stack(["region", "cover"])
        .rename("value")
        .reset_index()
    )
    notes = _common_notes(selection)
    if outside > 0:
        notes.append(f"{outside:.0%} of the period's emission lies outside the footprint's grid.")
    if top_m > run.layer_tops_m[-1]:
        notes.append(
            f"The footprint ends at {run.layer_tops_m[-1]:g} m. Smoke above is given its top layer's sensitivity."
        )
    return Findings(
        {"receptors": receptors, "sources": sources[sources["value"] > 0].reset_index(drop=True)},
        notes,
    )


def _daily_fluxes(
    selection: Selection, run: flexpart_output.Footprint
) -> tuple[dict[date, tuple[np.ndarray, np.ndarray, np.ndarray]], pd.MultiIndex, float]:
    """Each day's (box, kg/m²/s, group); the groups, which are regions and covers; and the share left off the grid."""
    codes, groups = pd.MultiIndex.from_frame(selection.strata[["region", "cover"]]).factorize()
    area_m2 = lonlat.areas_m2(run.field.lon_edges, run.field.lat_edges).ravel()
    fluxes, inside_kg, total_kg = {}, 0.0, 0.0
    for day, cells in selection.days():
        kg, box = (
            selection.mass_kg(cells, selection.pollutants[0]),
            run.field.box_at(*grid.centre(cells["cell"])),
        )
        group = codes[selection.strata.index.searchsorted(cells["stratum_id"])]
        sums = pd.Series(kg)[box >= 0].groupby([box[box >= 0], group[box >= 0]]).sum()
        inside_kg, total_kg = inside_kg + kg[box >= 0].sum(), total_kg + kg.sum()
        if len(sums):
            boxes = sums.index.get_level_values(0).to_numpy()
            fluxes[day] = (
                boxes,
                sums.to_numpy() / area_m2[boxes] / 86_400,
                sums.index.get_level_values(1).to_numpy(),
            )
    return (
        fluxes,
        groups.set_names(["region", "cover"]),
        1 - inside_kg / total_kg if total_kg else 0,
    )


def _common_notes(selection: Selection) -> list[str]:
    used = f"{selection.pollutants[0]} of {selection.inventory}, {selection.first_day} to {selection.last_day}."
    return [*warnings(provenance(selection)), used]


def _forward(
    conn: Connection, dataset: Any, inventory: str | None, options: TransportOptions
) -> Findings:
    field, kg_m2 = flexpart_output.deposition_kg_m2(dataset)
    emitted_kg, notes = (
        None if inventory else flexpart_output.released_kg(dataset),
        ["The emitted mass is that of the run's releases."],
    )
    if not emitted_kg:
        first, last = (
            pd.Timestamp(field.time_origin).date(),
            (field.times().max() - 1).item().date(),
        )
        selection = _selection(conn, inventory, options, first, last)
        emitted_kg, notes = (
            selection.totals_in_sql()[selection.pollutants[0]],
            _common_notes(selection),
        )
    if not emitted_kg:
        raise InputError("nothing was emitted during the run")
    north_of = parameter("arctic_circle") if options.arctic_lat is None else options.arctic_lat
    everywhere, arctic = (
        folding.deposited_kg(kg_m2, field.lon_edges, field.lat_edges, lat)
        for lat in (-90, north_of)
    )
    if field.lat_edges[-1] < 89 or np.ptp(field.lon_edges) < 359:
        notes.append("The grid does not cover the whole Arctic, so the share is a lower limit.")
    row = {
        "emitted_kg": emitted_kg,
        "deposited_kg": everywhere,
        "north_of": north_of,
        "arctic_kg": arctic,
        "arctic_share": arctic / emitted_kg,
    }
    return Findings({"deposition": pd.DataFrame([row])}, notes)
