"""The command `fires`: list an area's largest or active fires, or describe one fire."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

import fireledger
from fireledger import figures
from fireledger.cli.flags import OUTPUT, Db, FromDay, Inventory, Region, ToDay, argument, option
from fireledger.cli.program import opened
from fireledger.cli.querying import Box, command
from fireledger.cli.terminal import note
from fireledger.settings.options import SELECTION

if TYPE_CHECKING:
    import pandas as pd

_USUAL_LIMIT = 20

FireId = Annotated[str | None, argument("[ID]", "A fire's id, current or earlier.")]
Active = Annotated[
    bool, option("--active", "", "Only fires that grew in the last days of the data.", SELECTION)
]
Limit = Annotated[
    int | None, option("--limit", "N", f"The most fires to list. Default: {_USUAL_LIMIT}.", OUTPUT)
]


@command
def fires(
    fire_id: FireId = None,
    active: Active = False,
    region: Region = None,
    bbox: Box = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    inventory: Inventory = None,
    limit: Limit = None,
    db: Db = None,
) -> None:
    """List the largest or the active fires, or tell one fire's story.

    The list is a table on a terminal, and CSV when piped. The last day and week end on the newest
    day with data, or on --to.

    Example:
      fireledger fires --active --region "Sakha (Yakutia)"
    """
    is_limited = limit is not None
    if fire_id is not None and any([active, region, bbox, from_day, to_day, is_limited]):
        raise typer.BadParameter("an ID can be combined only with --inventory")
    with opened(db) as ledger:
        for caveat in ledger.caveats():
            note(caveat)
        if fire_id is not None:
            _tell(ledger.fire(fire_id, inventory))
            return
        found = ledger.fires(
            inventory,
            active=active,
            from_day=from_day,
            to_day=to_day,
            region=region,
            bbox=bbox,
            limit=_USUAL_LIMIT if limit is None else limit,
        )
    if not sys.stdout.isatty():
        found.to_csv(sys.stdout, index=False, lineterminator="\n")
    elif found.empty:
        print("No such fire is recorded.")
    else:
        _list(found)
    for words in found.attrs["notes"]:
        note(words)


def _list(found: "pd.DataFrame") -> None:
    from fireledger.cli import display

    unit, unit_kg = figures.mass_unit(found["bc_kg"].fillna(0).median())
    shown = found.assign(
        place=found["province"].fillna(found["country"]), bc=found["bc_kg"].astype(float) / unit_kg
    )
    headings = {
        "fire_id": "fire",
        "place": "place",
        "last_day": "last grew",
        "area_km2": "km²",
        "last_day_km2": "last day",
        "last_week_km2": "last week",
        "bc": f"BC, {unit}",
    }
    display.frame(shown[list(headings)].rename(columns=headings))
    counts = {
        "Provisional, from near-real-time detections": found["is_provisional"].sum(),
        "Cut off by the data": found["cut_off"].ne("").sum(),
        "Probably clusters of fires": found["is_cluster"].sum(),
    }
    for words, count in counts.items():
        if count:
            note(f"{words}: {count} of {len(found)}.")


def _tell(story: "fireledger.Findings") -> None:
    from fireledger.cli import display

    fire = story["fire"].iloc[0]
    place = ", ".join(filter(None, [fire.province, fire.country]))
    lat = f"{abs(fire.lat):.2f}°{'S' if fire.lat < 0 else 'N'}"
    lon = f"{abs(fire.lon):.2f}°{'W' if fire.lon < 0 else 'E'}"
    when = f"from {fire.first_day} to {fire.last_day}"
    if fire.first_day == fire.last_day:
        when = f"on {fire.first_day}"
    area = f"{figures.rounded(fire.area_km2)} km²"
    if fire.area_low_km2 is not None:
        low, high = map(figures.rounded, (fire.area_low_km2, fire.area_high_km2))
        area += f" (68 % range {low} to {high})"
    masses = [f"{figures.mass(kg)} of {name}" for name, kg in story["emissions"].dropna().values]
    emitted = f", and emitted {display.listed(masses)}" if masses else ""

    display.paragraph(f"Fire {fire.fire_id} of {fire.inventory}, in {place}, at {lat} {lon}")
    print()
    display.paragraph(
        f"It burned {area} {when}, mostly {fire.cover}. "
        f"It consumed {figures.mass(fire.dry_matter_kg)} of dry matter{emitted}."
    )
    for words in story.notes:
        display.paragraph(words)
    if len(story["days"]):
        print()
        _show_days(story["days"])


def _show_days(days: "pd.DataFrame") -> None:
    from fireledger.cli import display

    unit, unit_kg = figures.mass_unit(days["bc_kg"].fillna(0).median())
    headings = {
        "day": "day",
        "area_km2": "new km²",
        "cumulative_area_km2": "km² so far",
        "bc": f"BC, {unit}",
        "plume_top_m": "plume top, m",
    }
    shown = days.assign(bc=days["bc_kg"].astype(float) / unit_kg)
    display.frame(shown[list(headings)].rename(columns=headings))
