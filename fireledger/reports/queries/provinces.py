"""Every province of a selection, with or without fire, and the observed share of its years."""

from collections.abc import Iterator

import pandas as pd
import shapely

from fireledger.db.frames import frame
from fireledger.reports.queries.areas import SelectedArea
from fireledger.reports.queries.borders import (
    ELSEWHERE,
    NO_COUNTRY,
    Border,
    Borders,
    overlap,
    region_of_country,
)
from fireledger.reports.queries.coverage import Coverage, by_year

Place = tuple[str, str]  # a country and a province

_SLIVER = 0.02  # outlines from two sources overlap by this much where they should only touch
# A built-in province is dropped if loaded provinces leave less than this share of it uncovered.
_LEFT_OVER = 0.2

_SHARES = """
SELECT * FROM fire_support.observed_provinces(
    ARRAY(SELECT ST_GeomFromWKB(wkb, 4326) FROM unnest(%s::bytea[]) wkb), %s::text[], %s, %s, %s)"""


def observed_shares(coverage: Coverage, burned: set[Place]) -> pd.Series:
    """Return the observed share of each calendar year, indexed by year, country and province.

    If the selection has no area, every province is listed of each country that was at least partly
    observed. The provinces in `burned` are always listed.
    """
    selection = coverage.selection
    outlines = dict(_selected(Borders(selection.conn), selection.area, burned))
    params = [
        [border.shape.wkb for border in outlines.values()],
        [border.country for border in outlines.values()],
        coverage.days[0].date(),
        coverage.days[-1].date(),
        selection.inventory,
    ]
    rows = frame(selection.conn, _SHARES, params)
    table = rows.pivot(index="province", columns="year", values="observed_share")
    table = table.reindex(range(1, len(outlines) + 1), columns=coverage.days.year.unique())
    shares = dict(zip(outlines, table.astype(float).fillna(0).to_numpy(), strict=True))

    if not selection.area:
        seen = {country for (country, _), own in shares.items() if own.max() > 0}
        shares = {place: shares[place] for place in shares if place[0] in seen or place in burned}
    for country, province in burned - shares.keys():  # ground that has no outline
        shares[country, province] = by_year(coverage.share_of([country])).to_numpy()

    by_place = pd.DataFrame(shares, table.columns).T.stack()
    by_place = by_place.rename_axis(["country", "province", "year"]).rename("observed_share")
    return by_place.reorder_levels(["year", "country", "province"]).sort_index()


def _selected(
    borders: Borders, area: SelectedArea | None, burned: set[Place]
) -> Iterator[tuple[Place, Border]]:
    """Yield the provinces in an area, each clipped to the part that lies inside."""
    parts = area.parts if area else ()
    regions = region_of_country()
    for place, border in _provinces(borders):
        country, province = place
        labels = {"country": country, "province": province}.items()
        if not area or any(part.labels and part.labels.items() <= labels for part in parts):
            yield place, border
            continue
        # The domain of Hao et al. 2016 cuts through provinces, so regions are matched by shape.
        may_cut: tuple[dict, ...] = ({}, {"region": regions.get(country)}, {"region": ELSEWHERE})
        shapes = [part.shape for part in parts if part.labels in may_cut]
        shapely.prepare(shapes)
        shapes = [shape for shape in shapes if shape.intersects(border.shape)]
        if not shapes:
            continue
        inside = shapely.union_all([overlap(border.shape, shape) for shape in shapes])
        is_sliver = inside.area <= _SLIVER * min(border.shape.area, *shapely.area(shapes))
        if not is_sliver or (place in burned and inside.area):
            yield place, border._replace(shape=inside)


def _provinces(borders: Borders) -> Iterator[tuple[Place, Border]]:
    """Yield each province with the country and name that its cells would be labelled with.

    Loaded borders override the built-in ones wherever they overlap.
    """
    own = [border for border in borders.provinces if border.region is None]
    own_ground = shapely.union_all([border.shape for border in own])
    shapely.prepare(own_ground)
    pieces: dict[Place, list[Border]] = {}
    for border in borders.provinces:
        countries = borders.own_countries
        if border.region is None:
            countries = countries + borders.countries
        elif own_ground.intersects(border.shape):
            rest = border.shape - own_ground
            if rest.area < _LEFT_OVER * border.shape.area:
                continue
            border = border._replace(shape=rest)
        point = border.shape.point_on_surface()
        holders = (country.name for country in countries if country.shape.contains(point))
        country = next(holders, border.country or NO_COUNTRY)
        pieces.setdefault((country, border.name), []).append(border)
    for place, (first, *others) in pieces.items():
        shapes = [border.shape for border in (first, *others)]
        yield place, first._replace(shape=shapely.union_all(shapes)) if others else first
