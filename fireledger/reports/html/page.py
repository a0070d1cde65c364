"""Putting the report together: one page that needs no network, with CSV and PNG files beside it."""

import base64
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from fireledger.reports.figures import plotting, style
from fireledger.reports.folders import output
from fireledger.reports.folders.output import Destination
from fireledger.reports.html import (
    charts,
    coverage_chart,
    headline,
    maps,
    methods,
    observed,
    peers,
    tables,
    time_charts,
    why_they_differ,
)
from fireledger.reports.html.boxes import PLANT_LEVELS
from fireledger.reports.html.content import Burns, Exhibit, Subject
from fireledger.reports.html.interactive_map import map_data
from fireledger.reports.queries import provenance
from fireledger.reports.queries.selection import Selection
from fireledger.support.figures import rounded

PAGE = "report.html"
_PROVENANCE = "report_provenance.json"
_TEMPLATE = Path(__file__).with_name("report.html.j2")

# One item of a section. A function makes a table for each pollutant. None means nothing to show.
Part = Exhibit | Callable[[Subject], Exhibit | None] | None
# What the template shows of a part, by pollutant. A fixed exhibit has only the first pollutant.
Versions = dict[str, dict[str, Any] | None]


def write(selection: Selection, pollutant: str, out: Destination) -> Path:
    """Write the report into a folder, and return the path of its page.

    The page opens on `pollutant`, which is also that of the figures and the files.
    """
    burns = Burns(selection)
    leading = Subject(burns, pollutant)
    others = [Subject(burns, name) for name in selection.pollutants if name != pollutant]
    subjects = [leading, *others]
    record = provenance.provenance(selection, pollutant, burns.files)
    stamp = provenance.stamp(record)
    with output.staged(out, "report") as stage, plotting.styled():
        sections: dict[str, list[Versions]] = {}
        for title, parts in _sections(leading).items():
            shown = [_shown(part, subjects, stage.folder, stamp) for part in parts]
            sections[title] = [versions for versions in shown if versions]
        page = style.template(_TEMPLATE).render(
            record=record,
            leading=pollutant,
            warning=burns.satellite_warning,
            when=observed.days_with_data(leading, most_runs=4),
            observed=observed.extent(leading),
            basis=headline.basis(leading),
            headlines={each.pollutant: headline.headline(each, record) for each in subjects},
            differences=_shown(why_they_differ.table, subjects, stage.folder, stamp),
            map=map_data(leading),
            sections=sections,
            methods=methods.methods(subjects, record),
        )
        (stage.folder / PAGE).write_text(page, "utf-8")
        mentions = [output.Mention(PAGE, _PROVENANCE, _PROVENANCE)]
        for table in stage.folder.glob("*.csv"):
            mentions.append(output.Mention(PAGE, f'{table.name}" download', table.name))
        published = stage.publish(record | {"pollutant": pollutant}, mentions)
        return published.paths[PAGE]


def _sections(subject: Subject) -> dict[str, list[Part]]:
    """The page's exhibits in order, under their headings."""
    with_species = _first_with_factors(subject, PLANT_LEVELS)
    by_plant = with_species or _first_with_factors(subject, ["shipped land cover"])
    return {
        "Where": [
            maps.emission_map(subject),
            tables.provinces,
            tables.own_regions,
            maps.yearly_maps(subject),
            tables.largest_fires,
            tables.largest_clusters,
        ],
        "When": [
            time_charts.daily(subject),
            coverage_chart.days_covered(subject),
            time_charts.yearly(subject),
            time_charts.through_the_year(subject),
            time_charts.seasons(subject),
            tables.table1,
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
        "Against other inventories": [*peers.published(subject), *peers.comparisons(subject)],
        "Inputs": [tables.inputs(subject)],
    }


def _first_with_factors(subject: Subject, levels: list[str]) -> Subject | None:
    """The first of the report's inventories that has an emission factor at one of these levels."""
    for inventory in subject.inventories:
        if inventory.rows["factor_level"].isin(levels).any():
            return inventory
    return None


def _shown(part: Part, subjects: list[Subject], folder: Path, stamp: str) -> Versions:
    """Write a part's files, for the first subject, and return what the template shows of it."""
    leading = subjects[0].pollutant
    if callable(part):
        exhibits = {subject.pollutant: part(subject) for subject in subjects}
    else:
        exhibits = {leading: part}
    saved = exhibits[leading]
    image = _save(saved, folder, stamp) if saved else None
    csv = f"{saved.name}.csv" if saved and saved.table is not None else None

    shown: Versions = dict.fromkeys(exhibits)
    for pollutant, exhibit in exhibits.items():
        if exhibit and exhibit.on_page:
            shown[pollutant] = {
                "title": exhibit.title,
                "caption": exhibit.caption,
                "stays_on": exhibit.pollutant,
                "image": image,
                "table": None if image else _table_as_text(exhibit),
                "csv": csv,
                "csv_is_of_another": pollutant != leading,
            }
    return shown if any(shown.values()) else {}


def _save(exhibit: Exhibit, folder: Path, stamp: str) -> str | None:
    """Write an exhibit's files, and return its figure, if it has one, in base 64."""
    if exhibit.table is not None:
        stamped = exhibit.table.assign(data=stamp) if stamp else exhibit.table
        stamped = pd.concat([stamped, exhibit.appended], axis=1)
        output.write_csv(stamped, folder / f"{exhibit.name}.csv")
    if not exhibit.figure:
        return None
    image = plotting.png(exhibit.figure, stamp)
    (folder / f"{exhibit.name}.png").write_bytes(image)
    return base64.b64encode(image).decode()


def _table_as_text(exhibit: Exhibit) -> dict[str, Any]:
    table = exhibit.table if exhibit.readable is None else exhibit.readable
    assert table is not None
    texts = table.astype(object).map(_value_as_text)
    return {
        "header": list(table.columns),
        "numeric": [dtype.kind in "if" for dtype in table.dtypes],
        "rows": texts.to_numpy().tolist(),
        "fires": exhibit.fires,
    }


def _value_as_text(value: Any) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    if 0 < value < 0.01:
        return "<0.01"
    return rounded(value)
