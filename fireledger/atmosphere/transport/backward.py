"""The concentration or deposition that an inventory causes at a backward run's receptors."""

from typing import Any

import numpy as np
import pandas as pd

from fireledger.atmosphere.transport import folding, queries
from fireledger.atmosphere.transport.flexpart_output import Footprint
from fireledger.db.connection import Connection
from fireledger.reports.queries import gaps
from fireledger.reports.queries.plume_tops import PlumeTops
from fireledger.reports.queries.selection import Selection
from fireledger.settings.options import TransportOptions
from fireledger.support.figures import percent
from fireledger.support.findings import Findings

_NG_PER_KG = 1e12


def analyse(
    conn: Connection, dataset: Any, inventory: str | None, options: TransportOptions
) -> Findings:
    """Return the tables `receptors` (with a `unit` column) and `sources` (by region and cover)."""
    footprint = Footprint.of(dataset)
    start = footprint.starts.min()
    end = footprint.starts.max() + np.timedelta64(footprint.seconds - 1, "s")
    selection = queries.select(conn, inventory, options, start.item().date(), end.item().date())
    plume_tops = PlumeTops.of(selection) if options.plume_rise else None
    emissions = queries.gridded_emissions(selection, footprint, options.heights_m(), plume_tops)

    amounts, mean_age_days = _arrivals(footprint, emissions, options.lifetime_days)
    receptors = footprint.receptors.assign(
        value=amounts.sum(axis=1),
        unit=footprint.unit,
        mean_age_days=mean_age_days,
        observed_share=_observed_shares(footprint, selection, options),
    )
    by_group = pd.DataFrame(amounts, receptors["receptor"], emissions.groups)

    notes = _gap_notes(receptors["observed_share"], selection) + queries.notes(selection)
    if plume_tops:
        notes.append(plume_tops.note)
    if emissions.share_off_grid > 0:
        notes.append(
            f"{emissions.share_off_grid:.0%} of the period's emission "
            "lies outside the footprint's grid."
        )
    if emissions.highest_m > footprint.layer_tops_m[-1]:
        notes.append(
            f"The footprint ends at {footprint.layer_tops_m[-1]:g} m. "
            "Smoke above is given its top layer's sensitivity."
        )
    return Findings({"receptors": receptors, "sources": _contributions(by_group)}, notes)


def _arrivals(
    footprint: Footprint, emissions: queries.GriddedEmissions, lifetime_days: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The smoke that reaches each receptor, and its mean age in days.

    The amounts are in the footprint's unit, with shape (receptor, group).
    """
    receptor_count = len(footprint.receptors)
    group_count = len(emissions.groups)
    amounts = np.zeros((receptor_count, group_count))
    amount_times_age = np.zeros(receptor_count)

    for step, start in enumerate(footprint.starts):
        days = folding.day_shares(start, footprint.seconds)
        fire_days = [(day, share) for day, share in days if day in emissions.fluxes]
        if not fire_days:
            continue  # the step need not be read
        sensitivity = footprint.sensitivity(step)
        folded = sum(
            share * folding.fold(sensitivity, emissions.fluxes[day], group_count)
            for day, share in fire_days
        )
        seconds_since_start = (footprint.receptors["time"] - start).dt.total_seconds().to_numpy()
        age_days = folding.age_days(seconds_since_start, footprint.seconds)
        surviving = folding.surviving_share(age_days, lifetime_days)
        arriving = folded * (surviving * footprint.scales)[:, None] * _NG_PER_KG
        amounts += arriving
        amount_times_age += arriving.sum(axis=1) * age_days

    total = amounts.sum(axis=1)
    mean_age_days = amount_times_age / np.where(total > 0, total, np.nan)
    return amounts, mean_age_days


def _observed_shares(
    footprint: Footprint, selection: Selection, options: TransportOptions
) -> np.ndarray:
    """The share of each receptor's sensitivity over land that lies within the files' coverage."""
    edges = footprint.field.lon_edges, footprint.field.lat_edges
    period = selection.first_day, selection.last_day
    days = pd.date_range(*period)
    grounds = gaps.Grounds.of(selection.conn, period, selection.inventory)
    masks = grounds.in_boxes(days.to_numpy(), *edges).reshape(len(days), -1)
    observed_on = dict(zip(days.date, masks, strict=True))
    is_land = gaps.land_in_boxes(selection.conn, *edges).ravel()
    bottom_m, top_m = options.heights_m()
    (layer_weights,) = folding.shares_per_m(footprint.layer_tops_m, bottom_m, np.array([top_m]))

    on_land = np.zeros(len(footprint.receptors))
    unobserved = np.zeros(len(footprint.receptors))
    for step, start in enumerate(footprint.starts):
        by_box = np.einsum("rlb,l->rb", footprint.sensitivity(step), layer_weights)
        seconds_since_start = (footprint.receptors["time"] - start).dt.total_seconds().to_numpy()
        age_days = folding.age_days(seconds_since_start, footprint.seconds)
        surviving = folding.surviving_share(age_days, options.lifetime_days)
        on_land += surviving * (by_box @ is_land)
        for day, share in folding.day_shares(start, footprint.seconds):
            unobserved += share * surviving * (by_box @ (is_land & ~observed_on[day]))
    return (1 - unobserved / np.where(on_land > 0, on_land, 1)).clip(0)


def _gap_notes(shares: pd.Series, selection: Selection) -> list[str]:
    """A warning if any receptor's air came over land that was not observed."""
    if gaps.is_whole(shares.min()):
        return []
    lowest_and_highest = dict.fromkeys(map(percent, (shares.min(), shares.max())))
    warning = (
        f"WARNING: {' to '.join(lowest_and_highest)} of a receptor's footprint over land lies on "
        "ground and days that were observed. The rest counts as clean air, so values may be low."
    )
    return [" ".join(filter(None, [warning, selection.observed.warning("")])).strip()]


def _contributions(by_group: pd.DataFrame) -> pd.DataFrame:
    """A row of receptor, region, cover and value for each amount above zero."""
    rows = by_group.stack(["region", "cover"]).rename("value").reset_index()
    return rows[rows["value"] > 0].reset_index(drop=True)
