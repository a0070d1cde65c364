"""Putting the report together: one page that needs no network, with CSV and PNG files beside it."""

import base64
from pathlib import Path
from typing import Any

import pandas as pd

from fireledger.reports.figures import plotting, style
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.reports.html import charts, maps, peers, tables, time_charts
from fireledger.reports.html.boxes import PLANT_LEVELS
from fireledger.reports.html.content import Exhibit, Subject
from fireledger.reports.html.headline import headline
from fireledger.reports.html.interactive_map import map_data
from fireledger.reports.queries import provenance
from fireledger.reports.queries.selection import Selection
from fireledger.reports.queries.summary import quantity

PAGE = "report.html"
_PROVENANCE = "report_provenance.json"
_TEMPLATE = Path(__file__).with_name("report.html.j2")


def write(selection: Selection, pollutant: str, out: Destination) -> Path:
    """Write the report on one pollutant into a folder, and return the path of its page."""
    subject = Subject(selection, pollutant)
    record = provenance.provenance(selection, pollutant)
    stamp = provenance.stamp(record)
    with output.staged(out, "report") as stage, plotting.styled():
        sections = {}
        for title, exhibits in _sections(subject).items():
            sections[title] = [_save(each, stage.folder, stamp) for each in exhibits if each]
        page = style.template(_TEMPLATE).render(
            record=record,
            headline=headline(subject, record),
            sections=sections,
            map=map_data(subject),
        )
        (stage.folder / PAGE).write_text(page, "utf-8")
        mention = output.Mention(PAGE, _PROVENANCE, _PROVENANCE)
        published = stage.publish(record | {"pollutant": pollutant}, [mention])
        return published.paths[PAGE]


def _sections(subject: Subject) -> dict[str, list[Exhibit | None]]:
    """The page's exhibits in order, under their headings. None is one with nothing to show."""
    with_species = _first_with_factors(subject, PLANT_LEVELS)
    by_plant = with_species or _first_with_factors(subject, ["shipped land cover"])
    return {
        "Where": [
            maps.emission_map(subject),
            tables.provinces(subject),
            tables.own_regions(subject),
            maps.yearly_maps(subject),
            tables.largest_fires(subject),
        ],
        "When": [
            time_charts.daily(subject),
            time_charts.yearly(subject),
            time_charts.through_the_year(subject),
            time_charts.seasons(subject),
            tables.table1(subject),
        ],
        "What burned": [
            maps.area_and_fuel_maps(subject),
            charts.area_by_source(subject),
            charts.fuel(subject),
            charts.plants(by_plant) if by_plant else None,
            maps.factor_map(with_species) if with_species else None,
        ],
        "Inventories side by side": [
            tables.side_by_side(subject),
            charts.inventories(subject, by="year"),
            charts.inventories(subject, by="region"),
            charts.inventories(subject, by="cover"),
        ],
        "Against other inventories": [*peers.comparisons(subject)],
        "Inputs": [tables.inputs(subject)],
    }


def _first_with_factors(subject: Subject, levels: list[str]) -> Subject | None:
    """The first of the report's inventories that has an emission factor at one of these levels."""
    for inventory in subject.inventories:
        if inventory.rows["factor_level"].isin(levels).any():
            return inventory
    return None


def _save(exhibit: Exhibit, folder: Path, stamp: str) -> dict[str, Any]:
    """Write an exhibit's files, and return what the template shows of it."""
    shown: dict[str, Any] = {
        "title": exhibit.title,
        "caption": exhibit.caption,
        "image": None,
        "table": None,
    }
    if exhibit.table is not None:
        stamped = exhibit.table.assign(data=stamp) if stamp else exhibit.table
        output.write_csv(stamped, folder / f"{exhibit.name}.csv")
    if exhibit.figure:
        image = plotting.png(exhibit.figure, stamp)
        (folder / f"{exhibit.name}.png").write_bytes(image)
        shown["image"] = base64.b64encode(image).decode()
    elif exhibit.table is not None:
        shown["table"] = _table_as_text(exhibit.table)
    return shown


def _table_as_text(table: pd.DataFrame) -> dict[str, Any]:
    texts = table.astype(object).map(_value_as_text)
    return {
        "header": list(table.columns),
        "numeric": [dtype.kind in "if" for dtype in table.dtypes],
        "rows": texts.to_numpy().tolist(),
    }


def _value_as_text(value: Any) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    if 0 < value < 0.01:
        return "<0.01"
    return quantity(value)
