"""Figures of a flight: time series, vertical profiles, scatter plots against CO, and decay."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure

from fireledger.atmosphere.plumes.enhancements import SPECIES, Plume
from fireledger.atmosphere.plumes.flight_tables import DECAYING
from fireledger.reports.figures import plotting, style

_LABELS = {
    "co_ppb": "CO, ppb",
    "co2_ppm": "CO₂, ppm",
    "bc_ug_m3": "BC, µg/m³",
    "o3_ppb": "O₃, ppb",
    "particles_cm3": "Particles, cm⁻³",
    "altitude_m": "Altitude, m",
    "er_bc_ng_m3_ppb_peak": "ΔBC/ΔCO, ng/m³ per ppb",
    "er_particles_cm3_ppb_peak": "ΔN/ΔCO, cm⁻³ per ppb",
}


def figures(
    flight: pd.DataFrame,
    plumes: Sequence[Plume],
    plume_table: pd.DataFrame,
    lifetime_table: pd.DataFrame,
) -> Iterator[tuple[str, Figure]]:
    """Each figure that the flight has data for, with the stem of its file's name."""
    measured = [species for species in SPECIES if flight[species].notna().any()]
    besides_co = [species for species in measured if species != "co_ppb"]
    yield "time_series", _time_series(flight, measured, plume_table)
    if flight["altitude_m"].notna().any():
        yield "profiles", _profiles(flight, measured, plumes)
    if plumes and besides_co:
        yield "scatter", _scatter(besides_co, plumes)
    if len(lifetime_table):
        yield "decay", _decay(plume_table, lifetime_table)


def _colour(index: int) -> str:
    return style.CATEGORIES[index % len(style.CATEGORIES)]


def _time_series(flight: pd.DataFrame, measured: list[str], plume_table: pd.DataFrame) -> Figure:
    columns = [*measured, "altitude_m"]
    height_inches = 1.35 * len(columns) + 0.7
    figure, panels = plotting.panels(len(columns), 1, height_inches, sharex=True)
    for axes, column in zip(panels, columns, strict=True):
        known = flight.dropna(subset=column)
        axes.plot(known["time"], known[column], color=style.INK, linewidth=0.7)
        plotting.value_axis(axes, _LABELS[column])
        for index, plume in enumerate(plume_table.itertuples()):
            axes.axvspan(plume.start, plume.end, color=_colour(index), alpha=0.2, linewidth=0)

    top = panels[0]
    for plume in plume_table.itertuples():
        middle = plume.start + (plume.end - plume.start) / 2
        top.text(middle, 1.02, plume.plume, transform=top.get_xaxis_transform(), ha="center")

    bottom = panels[-1]
    first_time = flight["time"].iloc[0]
    bottom.xaxis.set_major_formatter(DateFormatter("%H:%M"))
    bottom.set_xlabel(f"UTC, from {first_time:%d %B %Y}. Plumes are shaded and numbered.")
    return figure


def _profiles(flight: pd.DataFrame, measured: list[str], plumes: Sequence[Plume]) -> Figure:
    figure, panels = plotting.panels(1, len(measured), 4.2, sharey=True)
    for axes, species in zip(panels, measured, strict=True):
        axes.plot(flight[species], flight["altitude_m"], ".", color="#b8b8b8", markersize=2)
        for index, plume in enumerate(plumes):
            altitude_m = plume.samples["altitude_m"]
            axes.plot(plume.samples[species], altitude_m, ".", color=_colour(index), markersize=3)
        axes.set_xlabel(_LABELS[species])
    plotting.value_axis(panels[0], _LABELS["altitude_m"])
    return figure


def _scatter(besides_co: list[str], plumes: Sequence[Plume]) -> Figure:
    figure, panels = plotting.panels(1, len(besides_co), 3.8)
    for axes, species in zip(panels, besides_co, strict=True):
        for index, plume in enumerate(plumes):
            axes.plot(
                plume.excess["co_ppb"],
                plume.excess[species],
                ".",
                color=_colour(index),
                markersize=3,
                label=f"plume {index + 1}",
            )
        axes.set(xlabel=f"Δ{_LABELS['co_ppb']}", ylabel=f"Δ{_LABELS[species]}")
    plotting.legend(figure, panels[0])
    return figure


def _decay(plume_table: pd.DataFrame, lifetime_table: pd.DataFrame) -> Figure:
    figure, panels = plotting.panels(1, lifetime_table["of"].nunique(), 3.8)
    age_days = plume_table["age_days"]
    curve_days = np.linspace(0, age_days.max() * 1.05)
    for axes, (aerosol, fits) in zip(panels, lifetime_table.groupby("of"), strict=True):
        column = DECAYING[str(aerosol)]
        errors = plume_table[f"{column}_error"]
        axes.errorbar(age_days, plume_table[column], errors, fmt="o", color=style.INK)
        for fit in fits.itertuples():
            curve = fit.initial_ratio * np.exp(-curve_days / fit.lifetime_days)
            axes.plot(curve_days, curve, label=f"{fit.method}: {fit.lifetime_days:.1f} days")
        axes.set(xlabel="Age, days", ylabel=_LABELS[column], ylim=(0, None))
        axes.legend()
    return figure
