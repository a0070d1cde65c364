"""Putting the report together: one page that needs no network, with its tables as CSV and figures as PNG."""

import base64
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fireledger.reports.figures import plotting, style
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.reports.html import charts, maps, peers, tables
from fireledger.reports.html.content import Exhibit, Section, Subject
from fireledger.reports.queries import summary
from fireledger.reports.queries.provenance import provenance, stamp
from fireledger.reports.queries.selection import Selection
from fireledger.reports.queries.summary import percent, quantity

PAGE = "report.html"


def write(selection: Selection, pollutant: str, out: Destination) -> Path:
    subject, record = Subject(selection, pollutant), provenance(selection)
    with output.staged(out, "report") as stage, plotting.styled():
        folder = stage.folder
        sections = [
            {
                "title": section.title,
                "items": [_saved(item, folder, stamp(record)) for item in section.items],
            }
            for section in _sections(subject)
            if section.items
        ]
        page = style.template(Path(__file__).with_name("report.html.j2")).render(
            record=record,
            answer=_answer(subject, record["uncertainty_pct"]),
            sections=sections,
            map=_map_data(subject),
        )
        (folder / PAGE).write_text(page, "utf-8")
        mention = output.Mention(PAGE, "report_provenance.json", "report_provenance.json")
        return stage.publish(record | {"pollutant": pollutant}, [mention]).paths[PAGE]


def _sections(subject: Subject) -> list[Section]:
    with_species = [
        each
        for each in subject.inventories
        if each.rows["factor_level"].isin(["species", "genus"]).any()
    ]
    by_plant = with_species or [
        each
        for each in subject.inventories
        if each.rows["factor_level"].eq("shipped land cover").any()
    ]
    return [
        Section(
            "Where",
            [
                maps.emission_map(subject),
                tables.places(subject),
                *tables.own_regions(subject),
                *maps.yearly_maps(subject),
                tables.largest_fires(subject),
            ],
        ),
        Section(
            "When",
            [
                charts.daily(subject),
                *charts.yearly(subject),
                *charts.through_the_year(subject),
                charts.seasons(subject),
                tables.table1(subject),
            ],
        ),
        Section(
            "What burned",
            [
                maps.term_maps(subject),
                charts.area_by_source(subject),
                charts.fuel(subject),
                *map(charts.plants, by_plant[:1]),
                *map(maps.factor_map, with_species[:1]),
            ],
        ),
        Section(
            "Inventories side by side", [tables.side_by_side(subject), *charts.inventories(subject)]
        ),
        Section("Against other inventories", list(peers.items(subject))),
        Section("Inputs", [tables.inputs(subject)]),
    ]


def _saved(item: Exhibit, folder: Path, stamp: str) -> dict[str, Any]:
    """Write an item's files, and return what the template shows of it."""
    shown: dict[str, Any] = {
        "title": item.title,
        "caption": item.caption,
        "image": None,
        "table": None,
    }
    if item.table is not None:
        output.write_csv(
            item.table.assign(data=stamp) if stamp else item.table, folder / f"{item.name}.csv"
        )
    if item.figure:
        (folder / f"{item.name}.png").write_bytes(image := plotting.png(item.figure, stamp))
        shown["image"] = base64.b64encode(image).decode()
    elif item.table is not None:
        numeric = [dtype.kind in "if" for dtype in item.table.dtypes]
        shown["table"] = {
            "header": list(item.table),
            "numeric": numeric,
            "rows": item.table.astype(object).map(_cell).values.tolist(),
        }
    return shown


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return (
        ("<0.01" if 0 < value < 0.01 else quantity(value))
        if isinstance(value, float)
        else str(value)
    )


def _day(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _answer(subject: Subject, uncertainty_pct: float) -> dict[str, Any]:
    rows, tonnes = subject.rows, subject.rows["t"].sum()
    weight = "t" if tonnes else "area_km2"

    def leader(by: str) -> tuple[str, str]:
        sums = subject.total(by, weight)
        return (
            str(sums.idxmax()),
            f"{percent(sums.max() / rows[weight].sum())} of the {subject.pollutant if tonnes else 'area'}",
        )

    country, days = subject.total("country", weight), subject.total("day")
    mostly = (
        "in "
        if country.max() > 0.97 * country.sum()
        else "mostly in "
        if country.max() > country.sum() / 2
        else "led by "
    )
    return {
        "tonnes": quantity(tonnes),
        "pollutant": subject.long_name,
        "symbol": subject.pollutant,
        "where": f"in {subject.selection.area.name}"
        if subject.selection.area
        else f"{mostly}{country.idxmax()}",
        "when": f"{_day(rows['day'].min())} to {_day(rows['day'].max())}",
        "range": " to ".join(
            quantity(max(tonnes * (1 + side * uncertainty_pct / 100), 0)) for side in (-1, 1)
        ),
        "cards": [
            (
                "Burned area",
                f"{quantity(rows['area_km2'].sum())} km²",
                f"{quantity(rows['dry_matter_kg'].sum() / 1e9)} Mt of dry matter",
            ),
            ("Leading place", *leader("province" if rows["province"].notna().any() else "country")),
            ("Leading cover", *leader("cover")),
            ("Peak day", _day(days.idxmax()), f"{quantity(days.max())} t"),
        ],
        "basis": summary.basis_of(rows),
    }


def _map_data(subject: Subject) -> dict[str, Any]:
    """Daily boxes as packed arrays, sorted by day, for `map.js`. The period's sums follow as one more day."""
    (daily, sums), target, basemap = subject.boxes_for_the_page(), subject.boxes[0], subject.basemap
    boxes = pd.concat([daily.drop(columns="day"), sums])
    days = pd.date_range(subject.rows["day"].min(), subject.rows["day"].max())
    column, row = (np.array(boxes[axis].min() if len(boxes) else 0) for axis in ("column", "row"))

    def packed(values: Any, dtype: str) -> str:
        return base64.b64encode(np.asarray(values, dtype).tobytes()).decode()

    return {
        "firstDay": f"{days[0]:%Y-%m-%d}",
        "starts": [*daily["day"].searchsorted(days).tolist(), len(daily), len(boxes)],
        "dailyKg": packed(subject.total("day").reindex(days, fill_value=0) * 1000, "<f4"),
        "dailyShare": percent(daily["kg"].sum() / sums["kg"].sum())
        if len(daily) < (subject.boxes[1]["kg"] > 0).sum()
        else None,
        "column": packed(boxes["column"] - column, "<u2"),
        "row": packed(boxes["row"] - row, "<u2"),
        "kg": packed(boxes["kg"], "<f4"),
        "grid": [
            float(target.lon_edge(column)),
            float(target.lat_edge(row)),
            target.dlon,
            target.dlat,
        ],
        "bounds": list(map(float, basemap.bounds)),
        "squeeze": basemap.squeeze,
        **{
            name: [packed(line, "<f4") for line in getattr(basemap, name)]
            for name in ("land", "borders", "provinces")
        },
        "colours": {"heat": style.HEAT, "land": style.LAND, "sea": style.SEA},
        "pollutant": subject.pollutant,
    }
