"""The accuracy page's figures for burned area. Each function returns texts for its template."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import references
from in_memory import burned_km2
from matplotlib.figure import Figure
from page_text import against, markdown, signed, summed_error

from fireledger.compute.burned_area import static_sources, terrain
from fireledger.compute.burned_area.sample_maps import Model
from fireledger.compute.burned_area.terrain import CROPLAND
from fireledger.reference import satellites

HeldOut = dict[str, Model]
_COLUMNS = ["All sensors, km²", "Terra", "Aqua", "MODIS", "One VIIRS", "Two VIIRS"]


def sensors(models: HeldOut) -> dict[str, str]:
    """Each satellite alone against all together, and a bare MODIS table against the full one."""
    rows = {}
    for name, seen in references.sensor_pairs().items():
        area = partial(burned_km2, model=models[name])
        viirs = [seen.pop(key) for key in ("VIIRS", "Second VIIRS") if key in seen]
        all_km2 = area(np.concatenate([seen["MODIS"], *viirs])).sum()
        seen["One VIIRS"] = viirs[0]
        if len(viirs) == 2:
            seen["Two VIIRS"] = np.concatenate(viirs)
        km2 = {sensor: area(detections).sum() for sensor, detections in seen.items()}
        rows[name] = {sensor: signed(value, all_km2) for sensor, value in km2.items()}
        rows[name]["All sensors, km²"] = all_km2
        if "Terra" in seen:
            bare_km2 = area(references.bare(seen["MODIS"])).sum()
            rows[name]["MODIS without columns"] = signed(bare_km2, km2["MODIS"])
    table = pd.DataFrame(rows).T[[*_COLUMNS, "MODIS without columns"]]
    return {"sensors": markdown(table)}


def other_sensors() -> dict[str, str]:
    """The same on files that the fit did not use."""
    rows = {}
    files = references.country_years()
    for country, year in (("Ukraine", 2006), ("Spain", 2006), ("Mongolia", 2006)):
        seen = references.by_satellite(references.detections(files[country, year]))
        rows[f"{country} {year}"] = _against_all(seen["MODIS"], seen["Terra"], seen["Aqua"])

    russia = references.DATA / "detections/russia"
    seen = references.by_satellite(references.detections(next(russia.glob("modis_nrt_2026*"))))
    rows["Eurasia, summer 2026"] = _against_all(seen["MODIS"], seen["Terra"], seen["Aqua"])
    viirs = references.detections(next(russia.glob("viirs_nrt_2026*")))
    pair = [viirs[viirs["platform"] == each] for each in (satellites.NOAA_20, satellites.NOAA_21)]
    rows["Eurasia, 13–17 July 2026, VIIRS"] = _against_all(viirs, *pair)
    columns = ["All, km²", "Terra, or NOAA-20", "Aqua, or NOAA-21"]
    return {"other_sensors": markdown(pd.DataFrame(rows, columns).T)}


def _against_all(whole: np.ndarray, *parts: np.ndarray) -> list[object]:
    all_km2 = burned_km2(whole).sum()
    return [all_km2, *(signed(burned_km2(part).sum(), all_km2) for part in parts)]


def arctic_held_out(models: HeldOut) -> pd.Series:
    """Each year's km²."""
    km2 = {}
    for year, path in references.arctic_files().items():
        km2[year] = burned_km2(references.detections(path), models[f"Arctic {year}"]).sum()
    return pd.Series(km2)


def arctic_all_years(held_out: pd.Series) -> dict[str, str]:
    return {"arctic_all_years": summed_error(held_out, references.arctic_reference())}


def elsewhere(models: HeldOut) -> dict[str, str]:
    """The other references, each predicted by a fit that did not see it."""
    files = references.country_years()
    cases = {"Creek Fire": (references.CREEK, "official, VIIRS alone", references.CREEK_KM2)}
    for year, km2 in references.NBAC_KM2.items():
        cases[f"Canada {year}"] = files["Canada", year], "NBAC, no cropland", km2
    for country in ("Kazakhstan", "Mongolia"):
        km2 = references.firecci_2018(country)["km2"].sum()
        cases[f"{country} 2018"] = files[country, 2018], "FireCCI51", km2

    rows = {}
    for name, (path, source, reference_km2) in cases.items():
        detections = references.detections(path)
        counted = slice(CROPLAND) if name.startswith("Canada") else slice(None)
        areas = {
            "standard": burned_km2(detections),
            "standard, held out": burned_km2(detections, models.get(name)),
            "fei-ne": burned_km2(detections, name="fei-ne"),
        }
        rows[name] = {"Reference": source, "km²": reference_km2}
        rows[name] |= {
            key: against(km2[counted].sum(), reference_km2) for key, km2 in areas.items()
        }
    return {"elsewhere": markdown(pd.DataFrame(rows).T)}


def alaska() -> dict[str, str]:
    """The table has no positions, so it can only show how the counts compare."""
    fires = pd.read_csv(references.DATA / "comparison/alaska_2015_fires_and_counts.csv")
    ukraine = references.sensor_pairs()["Ukraine 2019"]
    is_fire = static_sources.reasons(ukraine["VIIRS"], _can_smoulder) == static_sources.FIRE
    return {
        "alaska_ratio": f"{fires['viirs_375m'].sum() / fires['modis'].sum():.1f}",
        "ukraine_ratio": f"{is_fire.sum() / ukraine['MODIS']['is_fire'].sum():.1f}",
    }


def countries(picture: Path) -> dict[str, str]:
    """Draws every country-year against GWIS's MCD64A1."""
    gwis = references.gwis_km2()
    ours = {}
    for key, path in references.country_years().items():
        km2 = burned_km2(references.detections(path))
        ours[key] = {"cropland": km2[CROPLAND], "other": km2[:CROPLAND].sum()}
    table = pd.DataFrame(ours).T
    _draw(table, gwis.loc[table.index], picture)

    missed = 1 - gwis["cropland"]["Ukraine"] / table["cropland"]["Ukraine"]
    return {
        "country_years": str(len(table)),
        "cropland_missed": f"{missed.min() * 100:.0f} to {missed.max() * 100:.0f} %",
    }


def _draw(ours: pd.DataFrame, gwis: pd.DataFrame, picture: Path) -> None:
    figure = Figure(figsize=(11, 5.8), layout="constrained")
    limits = np.array([0.3, 2e5])
    titles = {"other": "Outside cropland", "cropland": "Cropland"}
    for axes, (kind, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        x = gwis[kind].clip(lower=0.6)
        y = ours[kind].clip(lower=0.6)
        axes.plot(limits, limits, color="0.5", linewidth=1, label="Equal")
        if kind == "cropland":
            label = "If MCD64A1 misses 30 to 63 % (Hall et al. 2021)"
            axes.fill_between(limits, limits / 0.7, limits / 0.37, color="0.88", label=label)
        has_many_years = ours.index.get_level_values(0).duplicated(keep=False)
        for country in ours.index[has_many_years].unique(0):
            axes.scatter(x[country], y[country], s=24, label=country, zorder=3)
        lone_x = x[~has_many_years]
        lone_y = y[~has_many_years]
        for key in lone_y.index:
            axes.scatter(x[key], y[key], s=14, color="0.2", zorder=3)
            is_in_the_way = (lone_x < x[key]) & (lone_y / y[key]).between(0.75, 1.33)
            side, offset = ("left", 4) if is_in_the_way.any() else ("right", -4)
            style = {"fontsize": 7, "ha": side, "va": "center", "textcoords": "offset points"}
            axes.annotate(key[0], (x[key], y[key]), (offset, 0), **style)
        axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits, title=title)
        axes.set(xlabel="MCD64A1 (GWIS), km²", ylabel="standard from MODIS detections, km²")
        axes.legend(loc="lower right", fontsize=8, frameon=False)
    figure.savefig(picture, dpi=110)


_can_smoulder = partial(terrain.can_smoulder, [], 2019)


def screening() -> dict[str, str]:
    """The screen against NASA's flags, which it is not shown."""
    by_year = []
    by_month = []
    for path in references.country_years().values():
        detections = references.detections(path)
        if not detections["near_flagged"].any() and path.parent == references.PAIRS:
            continue  # it has no flags to check against
        by_year.append(_screened(detections).assign(is_pair=path.parent == references.PAIRS))
        month = detections["day"].astype("M8[M]")
        by_month += [_screened(detections[month == each]) for each in np.unique(month)]

    year = pd.concat(by_year)
    rows = {
        "A year, all files": _shares(year),
        "A year, but for Ukraine in 2016–2021": _shares(year[~year["is_pair"]]),
        "One month at a time": _shares(pd.concat(by_month)),
    }
    return {"screening": markdown(pd.DataFrame(rows).T)}


def _screened(detections: np.ndarray) -> pd.DataFrame:
    reason = static_sources.reasons(references.bare(detections), _can_smoulder)
    columns = {
        "screened": reason != static_sources.FIRE,
        "static": detections["near_flagged"] & ~detections["is_fire"],
        "fire": detections["is_fire"] & ~detections["near_flagged"],
    }
    return pd.DataFrame(columns)


def _shares(rows: pd.DataFrame) -> dict[str, str]:
    return {
        "Static detections found": f"{rows['screened'][rows['static']].mean() * 100:.1f} %",
        "Others removed": f"{rows['screened'][rows['fire']].mean() * 100:.1f} %",
    }
