"""Figures of model skill, modelled on the panels of Figure 4 in Huang et al. 2023."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import CenteredNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from fireledger.geo import lonlat
from fireledger.reports.figures import plotting, style
from fireledger.reports.figures.basemap import Basemap

_MOST_SERIES = 4
_CORRELATION_TICKS = np.array([0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99])
_TAYLOR_TITLE = (
    "Correlation (angle), deviation over observed (radius),\n"
    "normalised centred RMSD (dashed, and in brackets)"
)


def figures(
    basemap: Basemap,
    pairs: pd.DataFrame,
    skill: pd.DataFrame,
    boxes: dict[str, lonlat.Bounds],
    label: str,
) -> Iterator[tuple[str, Figure]]:
    """Each figure that suits the pairs, with the stem of its file's name."""
    overall = skill[skill["by"] == "all"]
    runs = list(overall["run"])
    if overall["r"].notna().any():
        yield "taylor", _taylor(overall)
    yield from _error_maps(basemap, pairs, runs, label)
    if "altitude_m" in pairs:
        yield "profile", _profile(pairs, runs, label)
    else:
        yield "time_series", _time_series(pairs, runs, boxes, label)


def _taylor(overall: pd.DataFrame) -> Figure:
    """A Taylor diagram: a quarter circle, or a half circle if any correlation is negative."""
    ticks = _CORRELATION_TICKS
    widest_angle = np.pi / 2
    if (overall["r"] < 0).any():
        ticks = np.concatenate([-ticks[:0:-1], ticks])  # mirrored, with zero only once
        widest_angle = np.pi
    largest_radius = max(1.5, overall["sd_ratio"].max() * 1.15)

    figure = Figure((6.5, 5.2), plotting.DPI, layout="constrained")
    axes: Any = figure.add_subplot(projection="polar")
    _draw_rmsd_arcs(axes, widest_angle, largest_radius)
    axes.plot(0, 1, "*", color=style.INK, markersize=14, clip_on=False, label="observed")
    for score in overall.itertuples():
        angle = np.arccos(np.clip(score.r, -1, 1))
        label = f"{score.run} ({score.nrmsd:.2f})"
        axes.plot(angle, score.sd_ratio, "o", markersize=8, clip_on=False, label=label)
    axes.set_xticks(np.arccos(ticks), [f"{correlation:g}" for correlation in ticks])
    axes.set(thetamin=0, thetamax=np.degrees(widest_angle), rlim=(0, largest_radius))
    axes.set_title(_TAYLOR_TITLE, size=9, weight="normal")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _draw_rmsd_arcs(axes: Any, widest_angle: float, largest_radius: float) -> None:
    """Lines of equal distance from the observations' point, by the law of cosines."""
    angles = np.linspace(0, widest_angle, 120)
    radii = np.linspace(0, largest_radius, 120)
    angle, radius = np.meshgrid(angles, radii)
    distance = np.sqrt(np.abs(1 + radius**2 - 2 * radius * np.cos(angle)))
    arcs = axes.contour(
        angle, radius, distance, 6, colors=style.MUTED, linewidths=0.6, linestyles="dashed"
    )
    axes.clabel(arcs, fontsize=8)


def _error_maps(
    basemap: Basemap, pairs: pd.DataFrame, runs: list[str], label: str
) -> Iterator[tuple[str, Figure]]:
    errors = pairs[runs].sub(pairs["observed"], axis=0)
    position = [pairs["lat"], pairs["lon"]]
    bias = errors.groupby(position).mean()
    rmse = np.sqrt((errors**2).groupby(position).mean())
    gridded = "site" not in pairs
    yield "bias", _maps(basemap, bias, f"Bias in {label}", gridded)
    yield "rmse", _maps(basemap, rmse, f"RMSE of {label}", gridded, signed=False)

    first_run, *other_runs = runs
    if other_runs:
        change = rmse[other_runs].sub(rmse[first_run], axis=0).add_suffix(f" less {first_run}")
        change_label = "Difference in RMSE; negative is better"
        yield "rmse_difference", _maps(basemap, change, change_label, gridded)


def _maps(
    basemap: Basemap, values: pd.DataFrame, label: str, gridded: bool, signed: bool = True
) -> Figure:
    """A map for each column of `values`, whose index is (lat, lon), on one colour scale."""
    map_count = len(values.columns)
    columns = min(map_count, 2)
    rows = math.ceil(map_count / columns)
    row_inches = plotting.WIDTH_INCHES / columns * basemap.aspect + 0.3
    figure, panels = plotting.panels(rows, columns, rows * row_inches + 0.9)

    colours = _colour_scale(values, signed)
    west = basemap.bounds[0]
    values = values.rename(index=lambda lon: (lon - west) % 360 + west, level="lon")
    for axes, name in zip(panels, values, strict=False):
        drawn = _draw_values(axes, values[name], gridded, colours)
        basemap.draw(axes)
        axes.set_title(name)
    for axes in panels[map_count:]:
        axes.set_visible(False)
    figure.colorbar(drawn, ax=list(panels), label=label, location="bottom", shrink=0.5, aspect=35)
    return figure


def _colour_scale(values: pd.DataFrame, signed: bool) -> dict[str, Any]:
    limit = np.quantile(values.abs(), 0.99) or 1
    if signed:
        return {"cmap": "RdBu_r", "norm": CenteredNorm(halfrange=limit)}
    return {"cmap": "viridis_r", "vmin": 0, "vmax": limit}


def _draw_values(axes: Any, values: pd.Series, gridded: bool, colours: dict[str, Any]) -> Any:
    """Draw a mesh for gridded values, or else dots. Returns the artist for the colour bar."""
    mesh = values.unstack()
    if gridded and min(mesh.shape) > 1:
        return axes.pcolormesh(
            mesh.columns, mesh.index, mesh, shading="nearest", zorder=0.5, **colours
        )
    lon = values.index.get_level_values("lon")
    lat = values.index.get_level_values("lat")
    return axes.scatter(
        lon, lat, s=90, c=values, edgecolors=style.INK, linewidths=0.6, zorder=2, **colours
    )


def _time_series(
    pairs: pd.DataFrame, runs: Sequence[str], boxes: dict[str, lonlat.Bounds], label: str
) -> Figure:
    series = _named_series(pairs, boxes)[:_MOST_SERIES]
    figure, panels = plotting.panels(len(series), 1, 2.2 * len(series) + 0.7)
    for axes, (name, pairs_there) in zip(panels, series, strict=True):
        means = pairs_there.groupby("time")[["observed", *runs]].mean()
        axes.plot(means["observed"], "o", color=style.INK, markersize=3, label="observed", zorder=3)
        for run in runs:
            axes.plot(means[run], ".-", linewidth=0.8, markersize=3, label=run)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
        axes.set_title(name)
        plotting.value_axis(axes, label)
    plotting.legend(figure, panels[0])
    return figure


def _named_series(
    pairs: pd.DataFrame, boxes: dict[str, lonlat.Bounds]
) -> list[tuple[str, pd.DataFrame]]:
    """The name and the pairs of each time series to plot.

    These are the sites, starting with the one with most pairs. For gridded observations they are
    the whole grid and then the named boxes.
    """
    if "site" in pairs:
        sites = pairs["site"].value_counts().index
        return [(site, pairs[pairs["site"] == site]) for site in sites]
    series = {"All boxes": pairs}
    for name, bounds in boxes.items():
        series[name] = pairs[lonlat.within(bounds, pairs["lon"], pairs["lat"])]
    return [(name, pairs_there) for name, pairs_there in series.items() if len(pairs_there)]


def _profile(pairs: pd.DataFrame, runs: Sequence[str], label: str) -> Figure:
    layers = pairs.groupby("altitude_m")
    low = layers["observed"].quantile(0.25)
    high = layers["observed"].quantile(0.75)
    means = layers[["observed", *runs]].mean()
    altitude_m = means.index

    figure = Figure((5.5, 5.5), plotting.DPI, layout="constrained")
    axes = figure.add_subplot()
    axes.fill_betweenx(altitude_m, low, high, color="#dddddd", label="observed, 25 to 75 %")
    axes.plot(means["observed"], altitude_m, "o-", color=style.INK, label="observed")
    for run in runs:
        axes.plot(means[run], altitude_m, ".-", label=run)
    axes.set(xlabel=label, ylabel="Altitude, m")
    axes.legend()
    return figure
