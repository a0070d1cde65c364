"""The report's comparison with the inventories of others, our peers.

It follows Figures 2, 3 and 9 to 11 of Hao et al. 2016, and sets `fei-ne` beside their Table 1.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from fireledger.geo import lonlat
from fireledger.reports.figures import plotting
from fireledger.reports.html import charts
from fireledger.reports.html.content import Exhibit, Subject
from fireledger.reports.queries import borders, report_rows
from fireledger.reports.queries.gaps import is_whole
from fireledger.reports.queries.report_rows import BURNED_AREA
from fireledger.reports.queries.selection import Selection

_KEYS = ["year", "region", "cover"]
_COVER_GROUPS = {"forest": "forest", "cropland": "cropland", "all": "not split"}
_SMALLEST_COUNTRY_SHARE = 0.005  # of our burned area
_MARGIN_DEGREES = 0.125
_CAPTION = (
    "The others are cut to our countries, the box round our fires and our months, "
    "as their steps allow."
)
_PUBLISHED = "Hao et al. 2016, as published"
_OURS = "fei-ne, on the loaded inputs"
_PUBLISHED_CAPTION = (
    "The published figures are Table 1 of that paper, which rounds each cover to 1 kt. fei-ne is "
    "its method, run here on the loaded inputs, and is not its dataset. Only regions and years "
    "that were observed whole are shown."
)


def published(subject: Subject) -> list[Exhibit]:
    """A table of `fei-ne` beside Hao's Table 1 and, if it has several rows, a chart of it."""
    selection = subject.selection
    rows = report_rows.published(selection)
    regions = [region for region in rows["region"].unique() if _holds_region(selection, region)]
    if not regions or "BC" not in selection.pollutants:
        return []
    rows = rows[rows["region"].isin(regions)].reset_index(drop=True)
    kt = rows.groupby(["region", "year"])[["published_kg", "ours_kg"]].sum() / 1e6
    kt = kt.set_axis([_PUBLISHED, _OURS], axis=1).rename_axis(["Region", "Year"])
    readable = kt.add_suffix(", kt").assign(Ratio=kt[_OURS] / kt[_PUBLISHED]).reset_index()
    title = "Black carbon beside the paper's own figures"
    table = Exhibit("published", title, _PUBLISHED_CAPTION, table=rows, readable=readable)
    if len(kt) == len(regions):
        return [table]

    figure, panels = plotting.panels(len(regions), 1, height=2.3 * len(regions) + 0.4)
    for axes, region in zip(panels, regions, strict=True):
        charts.grouped_bars(axes, kt.loc[region])
        plotting.value_axis(axes, f"{region}: BC, kt")
    plotting.legend(figure, panels[0])
    caption = "The table above, by year."
    return [
        table,
        Exhibit("published_by_year", f"{title}, by year", caption, figure, pollutant="BC"),
    ]


def _holds_region(selection: Selection, region: str) -> bool:
    """Whether the selected area takes in all of a region's land in the paper's box."""
    if not selection.area:
        return True
    land = borders.Borders(selection.conn).region(region, coast=False)
    land &= shapely.box(*borders.domain())
    return bool(is_whole((land & selection.area.shape).area / land.area))


def comparisons(subject: Subject) -> list[Exhibit]:
    """A chart of burned km² and one of mass, each only if some peer gives that quantity."""
    theirs = _peer_rows(subject)
    if theirs.empty:
        return []
    rows = pd.concat([*_our_rows(subject), theirs]).astype({"region": str, "cover": str})
    rows["cover"] = rows["cover"].map(_COVER_GROUPS).fillna("other non-forest")
    days = report_rows.peer_days(subject.selection)
    exhibits = []
    for quantity, peers in theirs.groupby("quantity"):
        comparable = (rows["quantity"] == quantity) & rows["year"].isin(peers["year"])
        by_cover = (peers["cover"] != "all").any()
        exhibit = _comparison(subject, rows[comparable], quantity, by_cover)
        their_days = days[days["quantity"] == quantity].merge(
            peers[["inventory", "year"]].drop_duplicates()
        )
        exhibits.append(_with_days(exhibit, their_days, subject))
    return exhibits


def _with_days(exhibit: Exhibit, days: pd.DataFrame, subject: Subject) -> Exhibit:
    """Add each peer's number of days to the table, and a warning to the caption if ours differs."""
    period = pd.date_range(subject.selection.first_day, subject.selection.last_day)
    ours = subject.burns.coverage.is_covered[period].groupby(period.year).sum()
    days = days.assign(ours=days["year"].map(ours))
    warnings = [
        f"{peer.inventory} covers {peer.days} of the days of {peer.year}, and ours {peer.ours}."
        for peer in days[days["days"] != days["ours"]].itertuples()
    ]
    warnings += [
        f"{peer.inventory} has only some hours of {peer.part_days} other days of {peer.year}."
        for peer in days[days["part_days"] > 0].itertuples()
    ]
    by_source = days.rename(columns={"inventory": "source"})[["source", "year", "days"]]
    assert exhibit.table is not None
    table = exhibit.table.merge(by_source.astype({"days": "Int64"}), how="left")
    return replace(exhibit, caption=" ".join([exhibit.caption, *warnings]), table=table)


def _comparison(subject: Subject, rows: pd.DataFrame, quantity: str, by_cover: bool) -> Exhibit:
    if quantity == BURNED_AREA:
        name = "peers_area"
        label = "Burned area, km²"
    else:
        name = "peers_emissions"
        label = f"{quantity}, t"
    possible = _KEYS if by_cover else ["year", "region"]
    telling = [by for by in possible if charts.are_several(rows.groupby(by)["amount"].sum())]
    splits = telling or ["year"]
    title = f"{label.partition(',')[0]} by {' and '.join(splits)}"

    ours_first = rows["inventory"].unique()
    figure, panels = plotting.panels(len(splits), 1, height=2.3 * len(splits) + 0.4)
    for axes, by in zip(panels, splits, strict=True):
        amounts = rows.groupby([by, "inventory"])["amount"].sum().unstack(fill_value=0)
        heading, unit = (label, 1) if quantity == BURNED_AREA else subject.unit_for(amounts)
        charts.grouped_bars(axes, amounts[ours_first] / unit)
        plotting.value_axis(axes, heading)
    plotting.legend(figure, panels[0])

    table = rows.groupby(["inventory", *_KEYS], as_index=False)["amount"].sum()
    table = table.rename(columns={"inventory": "source", "amount": label})
    pollutant = None if quantity == BURNED_AREA else quantity
    return Exhibit(name, title, _CAPTION, figure, table, pollutant=pollutant)


def _our_rows(subject: Subject) -> list[pd.DataFrame]:
    """The km² and the tonnes of each of our inventories, in the columns of the peers' rows."""
    tables = []
    for ours in subject.inventories:
        for quantity, column in ((BURNED_AREA, "area_km2"), (subject.pollutant, "t")):
            amounts = ours.total(_KEYS, column).rename("amount").reset_index()
            tables.append(amounts.assign(inventory=ours.selection.inventory, quantity=quantity))
    return tables


def _peer_rows(subject: Subject) -> pd.DataFrame:
    """Return the peers' boxes, in km² or tonnes, for only the area and years of our own fires.

    Otherwise a peer's whole continent would be compared with our one country.
    """
    selection = subject.selection
    area_km2 = subject.total("country", "area_km2")
    countries = list(area_km2.index[area_km2 >= _SMALLEST_COUNTRY_SHARE * area_km2.sum()])
    own_countries = borders.Borders(selection.conn).own_countries
    # Loaded borders may move any box into one of our countries, so then read all countries.
    stored_countries = None if own_countries else countries
    boxes = report_rows.peer_boxes(selection, subject.pollutant, subject.years, stored_countries)

    boxes = _relabelled(boxes, own_countries)
    boxes = boxes[_in_area(boxes, selection) & boxes["country"].isin(countries)]
    per_unit = np.where(boxes["quantity"] == BURNED_AREA, 1, 1000)  # km² stay; kg become t
    return boxes.assign(amount=boxes["amount"] / per_unit)


def _in_area(boxes: pd.DataFrame, selection: Selection) -> np.ndarray:
    """Whether each box is centred in the selected area or, without one, near our fires.

    Near means within their bounding box, widened by `_MARGIN_DEGREES`.
    """
    lon = boxes["lon"].to_numpy(float)
    lat = boxes["lat"].to_numpy(float)
    if selection.area:
        is_held = np.zeros(len(boxes), bool)
        for part in selection.area.parts:
            in_region = boxes["region"] == part.labels.get("region", boxes["region"])
            is_held |= part.holds(lon, lat) & in_region.to_numpy(bool)
        return is_held
    margins = np.array([-1, -1, 1, 1]) * _MARGIN_DEGREES
    around_fires = tuple(np.add(selection.bounds, margins))
    return lonlat.within(around_fires, lon, lat)


def _relabelled(boxes: pd.DataFrame, own_countries: list[borders.Border]) -> pd.DataFrame:
    """Relabel the boxes' country and region by the borders that users loaded, as our cells are.

    Peers are stored with the labels of the built-in borders.
    """
    lon = boxes["lon"].to_numpy(float)
    lat = boxes["lat"].to_numpy(float)
    names = np.full(len(boxes), None)
    for border in reversed(own_countries):  # so that the first wins
        names[shapely.intersects_xy(border.shape, lon, lat)] = border.name
    own_country = pd.Series(names, boxes.index)
    own_region = own_country.map(borders.region_of_country()).astype(object)

    country = own_country.where(own_country.notna(), boxes["country"])
    region = own_region.where(own_region.notna(), boxes["region"])
    in_region = lonlat.within(borders.domain(), lon, lat) | (region == "Russia")
    return boxes.assign(country=country, region=region.where(in_region, borders.ELSEWHERE))
