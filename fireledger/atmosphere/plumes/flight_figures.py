"""A flight's time series, profiles, scatter plots and decay."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure

from fireledger.reports.figures import plotting, style

LABELS = {
    "co_ppb": "CO, ppb",
    "co2_ppm": "CO₂, ppm",
    "bc_ug_m3": "BC, µg/m³",
    "o3_ppb": "O₃, ppb",
    "particles_cm3": "Particles, cm⁻³",
}
DECAYING = {
    "BC": ("er_bc_ng_m3_ppb", "ΔBC/ΔCO, ng/m³ per ppb"),
    "particles": ("er_particles_cm3_ppb", "ΔN/ΔCO, cm⁻³ per ppb"),
}


def figures(
    flight: pd.DataFrame,
    excesses: Sequence[pd.DataFrame],
    plumes: pd.DataFrame,
    lifetimes: pd.DataFrame,
) -> Iterator[tuple[str, Figure]]:
    measured = [name for name in LABELS if flight[name].notna().any()]
    yield "time_series", _time_series(flight, measured, plumes)
    if flight["altitude_m"].notna().any():
        yield "profiles", _profiles(flight, measured, excesses)
    if excesses and len(measured) > 1:
        yield "scatter", _scatter(measured[1:], excesses)
    if len(lifetimes):
        yield "decay", _decay(plumes, lifetimes)


def _colour(index: int) -> str:
    return style.CATEGORIES[index % len(style.CATEGORIES)]


def _time_series(flight: pd.DataFrame, measured: list[str], plumes: pd.DataFrame) -> Figure:
    labels = {name: LABELS[name] for name in measured} | {"altitude_m": "Altitude, m"}
    figure, panels = plotting.panels(len(labels), 1, 1.35 * len(labels) + 0.7, sharex=True)
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        axes.plot(
            *(flight.dropna(subset=name)[column] for column in ("time", name)),
            color=style.INK,
            linewidth=0.7,
        )
        plotting.value_axis(axes, label)
        for index, plume in enumerate(plumes.itertuples()):
            axes.axvspan(plume.start, plume.end, color=_colour(index), alpha=0.2, linewidth=0)
    for plume in plumes.itertuples():
        panels[0].text(
            plume.start + (plume.end - plume.start) / 2,
            1.02,
            plume.plume,
            transform=panels[0].get_xaxis_transform(),
            ha="center",
        )
    panels[-1].xaxis.set_major_formatter(DateFormatter("%H:%M"))
    panels[-1].set_xlabel(
        f"UTC, from {flight['time'].iloc[0]:%d %B %Y}. Plumes are shaded and numbered."
    )
    return figure


def _profiles(
    flight: pd.DataFrame, measured: list[str], excesses: Sequence[pd.DataFrame]
) -> Figure:
    figure, panels = plotting.panels(1, len(measured), 4.2, sharey=True)
    for axes, name in zip(panels, measured, strict=True):
        axes.plot(flight[name], flight["altitude_m"], ".", color="#b8b8b8", markersize=2)
        for index, excess in enumerate(excesses):
            axes.plot(
                *(flight.loc[excess.index, column] for column in (name, "altitude_m")),
                ".",
                color=_colour(index),
                markersize=3,
            )
        axes.set_xlabel(LABELS[name])
    plotting.value_axis(panels[0], "Altitude, m")
    return figure


def _scatter(others: list[str], excesses: Sequence[pd.DataFrame]) -> Figure:
    figure, panels = plotting.panels(1, len(others), 3.8)
    for axes, name in zip(panels, others, strict=True):
        for index, excess in enumerate(excesses):
            axes.plot(
                excess["co_ppb"],
                excess[name],
                ".",
                color=_colour(index),
                markersize=3,
                label=f"plume {index + 1}",
            )
        axes.set(xlabel=f"Δ{LABELS['co_ppb']}", ylabel=f"Δ{LABELS[name]}")
    plotting.legend(figure, panels[0])
    return figure


def _decay(plumes: pd.DataFrame, lifetimes: pd.DataFrame) -> Figure:
    figure, panels = plotting.panels(1, lifetimes["of"].nunique(), 3.8)
    ages = np.linspace(0, plumes["age_days"].max() * 1.05)
    for axes, (name, fits) in zip(panels, lifetimes.groupby("of"), strict=True):
        column, label = DECAYING[str(name)]
        axes.errorbar(
            plumes["age_days"],
            plumes[f"{column}_peak"],
            plumes[f"{column}_peak_error"],
            fmt="o",
            color=style.INK,
        )
        for fit in fits.itertuples():
            axes.plot(
                ages,
                fit.initial_ratio * np.exp(-ages / fit.lifetime_days),
                label=f"{fit.method}: {fit.lifetime_days:.1f} days",
            )
        axes.set(xlabel="Age, days", ylabel=label, ylim=(0, None))
        axes.legend()
    return figure
