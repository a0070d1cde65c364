"""The kinds of panel in Figure 4 of Huang et al. 2023."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import CenteredNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from fireledger.db.connection import Connection
from fireledger.geo import lonlat
from fireledger.reports.figures import plotting, style

_MOST_SERIES = 4
_CORRELATIONS = np.array([0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99])


def figures(
    conn: Connection,
    pairs: pd.DataFrame,
    skill: pd.DataFrame,
    boxes: dict[str, lonlat.Bounds],
    label: str,
) -> Iterator[tuple[str, Figure]]:
    overall = skill[skill["by"] == "all"]
    runs = list(overall["run"])
    if overall["r"].notna().any():
        yield "taylor", _taylor(overall)
    basemap = plotting.Basemap.around(
        conn, lonlat.enclosing(pairs["lon"].to_numpy(), pairs["lat"].to_numpy())
    )
    errors = pairs[runs].sub(pairs["observed"], axis=0)
    bias, rmse = (
        values.groupby([pairs["lat"], pairs["lon"]]).mean() for values in (errors, errors**2)
    )
    gridded = "site" not in pairs
    yield "bias", _maps(basemap, bias, f"Bias in {label}", gridded)
    yield "rmse", _maps(basemap, np.sqrt(rmse), f"RMSE of {label}", gridded, signed=False)
    if len(runs) > 1:
        change = (
            np.sqrt(rmse[runs[1:]])
            .sub(np.sqrt(rmse[runs[0]]), axis=0)
            .add_suffix(f" less {runs[0]}")
        )
        yield (
            "rmse_difference",
            _maps(basemap, change, "Difference in RMSE; negative is better", gridded),
        )
    if "altitude_m" in pairs:
        yield "profile", _profile(pairs, runs, label)
    else:
        yield "time_series", _series(pairs, runs, boxes, label)


def _taylor(overall: pd.DataFrame) -> Figure:
    figure = Figure((6.5, 5.2), plotting.DPI, layout="constrained")
    axes: Any = figure.add_subplot(projection="polar")
    shown = (
        np.unique(np.append(_CORRELATIONS, -_CORRELATIONS))
        if (overall["r"] < 0).any()
        else _CORRELATIONS
    )
    widest, furthest = (
        np.pi if shown.min() < 0 else np.pi / 2,
        max(1.5, overall["sd_ratio"].max() * 1.15),
    )
    angle, radius = np.meshgrid(np.linspace(0, widest, 120), np.linspace(0, furthest, 120))
    distance = np.sqrt(np.abs(1 + radius**2 - 2 * radius * np.cos(angle)))
    axes.clabel(
        axes.contour(
            angle, radius, distance, 6, colors=style.MUTED, linewidths=0.6, linestyles="dashed"
        ),
        fontsize=8,
    )
    axes.plot(0, 1, "*", color=style.INK, markersize=14, clip_on=False, label="observed")
    for run in overall.itertuples():
        axes.plot(
            np.arccos(np.clip(run.r, -1, 1)),
            run.sd_ratio,
            "o",
            markersize=8,
            clip_on=False,
            label=f"{run.run} ({run.nrmsd:.2f})",
        )
    axes.set_xticks(np.arccos(shown), [f"{value:g}" for value in shown + 0])
    axes.set(thetamin=0, thetamax=np.degrees(widest), rlim=(0, furthest))
    axes.set_title(
        "Correlation (angle), deviation over observed (radius),\nnormalised centred RMSD (dashed, and in brackets)",
        size=9,
        weight="normal",
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _maps(
    basemap: plotting.Basemap, values: pd.DataFrame, label: str, gridded: bool, signed: bool = True
) -> Figure:
    columns = min(values.shape[1], 2)
    rows = -(-values.shape[1] // columns)
    figure, panels = plotting.panels(
        rows, columns, rows * (plotting.WIDTH_INCHES / columns * basemap.aspect + 0.3) + 0.9
    )
    limit = np.quantile(values.abs(), 0.99) or 1
    how: dict[str, Any] = (
        {"cmap": "RdBu_r", "norm": CenteredNorm(halfrange=limit)}
        if signed
        else {"cmap": "viridis_r", "vmin": 0, "vmax": limit}
    )
    west = basemap.bounds[0]
    values = values.rename(index=lambda lon: (lon - west) % 360 + west, level="lon")
    for axes, name in zip(panels, values, strict=False):
        table = values[name].unstack()
        if gridded and min(table.shape) > 1:
            drawn = axes.pcolormesh(
                table.columns, table.index, table, shading="nearest", zorder=0.5, **how
            )
        else:
            lat, lon = (values.index.get_level_values(axis) for axis in ("lat", "lon"))
            drawn = axes.scatter(
                lon, lat, 90, values[name], edgecolors=style.INK, linewidths=0.6, zorder=2, **how
            )
        basemap.draw(axes)
        axes.set_title(name)
    for axes in panels[values.shape[1] :]:
        axes.set_visible(False)
    figure.colorbar(drawn, ax=list(panels), label=label, location="bottom", shrink=0.5, aspect=35)
    return figure


def _series(
    pairs: pd.DataFrame, runs: Sequence[str], boxes: dict[str, lonlat.Bounds], label: str
) -> Figure:
    if "site" in pairs:
        parts = {site: pairs[pairs["site"] == site] for site in pairs["site"].value_counts().index}
    else:
        parts = {"All boxes": pairs} | {
            name: pairs[lonlat.within(box, pairs["lon"], pairs["lat"])]
            for name, box in boxes.items()
        }
    shown = [(name, part) for name, part in parts.items() if len(part)][:_MOST_SERIES]
    figure, panels = plotting.panels(len(shown), 1, 2.2 * len(shown) + 0.7)
    for axes, (name, part) in zip(panels, shown, strict=True):
        means = part.groupby("time")[["observed", *runs]].mean()
        axes.plot(means["observed"], "o", color=style.INK, markersize=3, label="observed", zorder=3)
        for run in runs:
            axes.plot(means[run], ".-", linewidth=0.8, markersize=3, label=run)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
        axes.set_title(name)
        plotting.value_axis(axes, label)
    plotting.legend(figure, panels[0])
    return figure


def _profile(pairs: pd.DataFrame, runs: Sequence[str], label: str) -> Figure:
    figure = Figure((5.5, 5.5), plotting.DPI, layout="constrained")
    axes, layers = figure.add_subplot(), pairs.groupby("altitude_m")
    low, high, means = (
        layers["observed"].quantile(0.25),
        layers["observed"].quantile(0.75),
        layers[["observed", *runs]].mean(),
    )
    axes.fill_betweenx(means.index, low, high, color="#dddddd", label="observed, 25 to 75 %")
    axes.plot(means["observed"], means.index, "o-", color=style.INK, label="observed")
    for run in runs:
        axes.plot(means[run], means.index, ".-", label=run)
    axes.set(xlabel=label, ylabel="Altitude, m")
    axes.legend()
    return figure
