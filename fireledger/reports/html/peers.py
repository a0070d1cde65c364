"""The report's comparison with other inventories, as in Figures 2, 3 and 9 to 11 of Hao et al. 2016."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from fireledger.db.frames import frame
from fireledger.geo import lonlat
from fireledger.reports.figures import plotting
from fireledger.reports.html.charts import grouped_bars
from fireledger.reports.html.content import Exhibit, Subject
from fireledger.reports.queries import borders

_AREA = "burned area"
_COVER_GROUPS = {"forest": "forest", "cropland": "cropland", "all": "not split"}
_SMALLEST_COUNTRY_SHARE = 0.005
_MARGIN_DEGREES = 0.125


def _peer_rows(subject: Subject) -> pd.DataFrame:
    """Only where and when we have fires loaded, or a peer's whole continent would stand against our one country."""
    selection, area_km2 = subject.selection, subject.total("country", "area_km2")
    countries = list(area_km2.index[area_km2 >= _SMALLEST_COUNTRY_SHARE * area_km2.sum()])
    own_countries = borders.Borders(selection.conn).own_countries
    boxes = frame(
        selection.conn,
        """SELECT peer AS source, date_part('year', first_day)::int AS year, region, country, cover, quantity,
                  lon, lat, sum(amount) AS amount
           FROM fire_support.peer_boxes
           WHERE quantity IN (%s, %s) AND last_day >= %s AND first_day <= %s AND date_part('year', first_day) = ANY (%s)
             AND (country = ANY (%s) OR %s) GROUP BY 1, 2, 3, 4, 5, 6, 7, 8""",
        [
            _AREA,
            subject.pollutant,
            selection.first_day,
            selection.last_day,
            subject.years,
            countries,
            bool(own_countries),  # they may put any box in one of our countries
        ],
    )
    lon, lat = boxes["lon"].to_numpy(float), boxes["lat"].to_numpy(float)
    around = np.add(selection.bounds, np.array([-1, -1, 1, 1]) * _MARGIN_DEGREES)
    boxes = boxes[
        selection.area.holds(lon, lat) if selection.area else lonlat.within(tuple(around), lon, lat)
    ]
    boxes = _relabelled(boxes, own_countries)
    boxes = boxes[boxes["country"].isin(countries)]
    if selection.area and "region" in selection.area.labels:
        boxes = boxes[boxes["region"] == selection.area.labels["region"]]
    return boxes.assign(amount=boxes["amount"] / np.where(boxes["quantity"] == _AREA, 1, 1000))


def _relabelled(boxes: pd.DataFrame, own_countries: list[borders.Border]) -> pd.DataFrame:
    """Peers are stored with the built-in borders. The users' own must hold for them as for our cells."""
    lon = boxes["lon"].to_numpy(float)
    lat = boxes["lat"].to_numpy(float)
    own = np.full(len(boxes), None)
    for border in reversed(own_countries):  # so that the first wins
        own[shapely.intersects_xy(border.shape, lon, lat)] = border.name
    country = pd.Series(own, boxes.index)
    region = country.map(borders.region_of_country())
    region = region.astype(object).where(region.notna(), boxes["region"])
    in_region = lonlat.within(borders.domain(), lon, lat) | (region == "Russia")
    return boxes.assign(
        country=country.where(country.notna(), boxes["country"]),
        region=region.where(in_region, borders.ELSEWHERE),
    )


def items(subject: Subject) -> Iterator[Exhibit]:
    if (peers := _peer_rows(subject)).empty:
        return
    keys = ["year", "region", "cover"]
    ours = [
        each.total(keys, column)
        .rename("amount")
        .reset_index()
        .assign(source=each.selection.inventory, quantity=quantity)
        for each in subject.inventories
        for quantity, column in ((_AREA, "area_km2"), (subject.pollutant, "t"))
    ]
    rows = pd.concat([*ours, peers]).astype(dict.fromkeys(keys[1:], str))
    rows["cover"] = rows["cover"].map(_COVER_GROUPS).fillna("other non-forest")
    caption = "The others are cut to our countries, the box round our fires and our months, as their steps allow."
    for quantity, theirs in peers.groupby("quantity"):
        part = rows[(rows["quantity"] == quantity) & rows["year"].isin(theirs["year"])]
        label = "Burned area, km²" if quantity == _AREA else f"{quantity}, t"
        splits = [["year"], ["region"], *([["cover"]] if (theirs["cover"] != "all").any() else [])]
        figure, panels = plotting.panels(len(splits), 1, 2.3 * len(splits) + 0.4)
        for axes, by in zip(panels, splits, strict=True):
            grouped_bars(
                axes,
                part.groupby([*by, "source"])["amount"]
                .sum()
                .unstack(fill_value=0)[part["source"].unique()],
            )
            plotting.value_axis(axes, label)
        plotting.legend(figure, panels[0])
        table = (
            part.groupby(["source", *keys], as_index=False)["amount"]
            .sum()
            .rename(columns={"amount": label})
        )
        name = "peers_area" if quantity == _AREA else "peers_emissions"
        yield Exhibit(
            name,
            f"{label.partition(',')[0]} by year, region{' and cover' * (len(splits) > 2)}",
            caption,
            figure,
            table,
        )
