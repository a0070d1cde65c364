"""Printing the outcome of loading each file and of computing each inventory."""

from pathlib import PurePath
from typing import Any

import pandas as pd

from fireledger import figures
from fireledger.cli import display
from fireledger.cli.terminal import complain, note

_FILES_LISTED = 12


def show_loaded(files: pd.DataFrame) -> bool:
    """Say how each file was read, and return whether any failed.

    If there are many files, those that were read in the same way share a line.
    """
    has_failed = files["status"] == "failed"
    good = files[~has_failed].fillna({"kind": "", "product": ""})
    alike_in = ["status", "kind", "product", "sensor", "message"]
    if len(good) <= _FILES_LISTED:
        alike_in.append("file")
    for _, alike in good.groupby(alike_in, sort=False):
        note(_reading(alike))
    for file in files[has_failed].itertuples():
        complain(f"{file.file}: {file.message.rstrip('.')}. Nothing of it was stored.")
    return bool(has_failed.any())


def _reading(files: pd.DataFrame) -> str:
    """What some files hold, from which sensor and period, and what was assumed."""
    first = files.iloc[0]
    names = PurePath(first["file"]).name
    if len(files) > 1:
        names += f" and {len(files) - 1:,} more"
    if first["status"] == "skipped":
        return f"{names}: passed over, as {first['message'].rstrip('.')}."
    amount = f"{files['records'].sum():,} records of"
    if first["status"] == "unchanged":
        amount = "loaded already, as"
    facts = [f"{amount} {first['kind']} ({first['product']})", first["sensor"], _period(files)]
    sentences = [f"{names}: {', '.join(filter(None, facts))}.", *_covered(files), first["message"]]
    return " ".join(sentences).strip()


def _covered(files: pd.DataFrame) -> list[str]:
    """Sentences on the area and days that some files cover, and on gaps in that coverage."""
    of_fires = files[files["covers"] != ""]
    if of_fires.empty:
        return []
    inferred = len(of_fires) - of_fires["stated"].sum()
    if len(files) > 1:
        words = (
            f"What they cover is stated for {len(of_fires) - inferred:,} "
            f"and inferred for {inferred:,}: see fire.observed."
        )
    elif inferred:
        words = f"Taken to cover {files['covers'].iloc[0]} (inferred; --covers can state it)."
    else:
        words = f"Covers {files['covers'].iloc[0]} (stated)."
    with_gaps = files[files["gaps"] != ""]
    gaps = [f"Gaps in {PurePath(each.file).name}: {each.gaps}." for each in with_gaps.itertuples()]
    if len(files) == 1:
        gaps = [f"Gaps: {days}." for days in with_gaps["gaps"]]
    return [words, *gaps]


def _period(files: pd.DataFrame) -> str:
    days = pd.concat([files["first_day"], files["last_day"]]).dropna()
    if days.empty:
        return ""
    if days.min() == days.max():
        return str(days.min())
    return f"{days.min()} to {days.max()}"


def show_redone(computed: pd.DataFrame) -> None:
    """Print how many tile-years were redone of each inventory that did not fail."""
    succeeded = computed[computed["failure"] == ""]
    for row in succeeded.itertuples():
        redone = row.computed + row.removed
        print(f"{row.inventory}: {redone:,} tile-years redone, {row.unchanged:,} unchanged")
    show_scene_warnings(succeeded.set_index("inventory")["scene_warning"].to_dict())


def show_changes(changes: pd.DataFrame, computed: pd.DataFrame) -> None:
    """Print what an update changed in fires, area and mass, unless an inventory failed outright."""
    is_shown = (computed["failure"] == "") | (computed["computed"] > 0)
    for row in changes[is_shown].itertuples():
        print(f"{row.inventory}: {_change(row)}")


def _change(row: Any) -> str:
    counts = {"grown": row.grown_fires, "merged": row.merged_fires, "gone": row.gone_fires}
    # Sums of the same cells in another order may differ in their last digits.
    area_km2, mass_kg = round(row.area_km2, 6), round(row.mass_kg, 6)
    if not (row.new_fires or any(counts.values()) or area_km2 or mass_kg):
        return "no fire changed"
    fires = [f"{row.new_fires:,} new {'fire' if row.new_fires == 1 else 'fires'}"]
    fires += [f"{count:,} {what}" for what, count in counts.items() if count or what == "grown"]
    amounts = f"{_signed(area_km2)} km², {_signed(mass_kg / 1000)} t of {row.pollutant}"
    return f"{', '.join(fires)}; {amounts}"


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'}{figures.rounded(abs(value))}"


def show_scene_warnings(warnings: dict[str, str]) -> None:
    """Print each distinct scene warning once, naming all the inventories that have it."""
    for words in dict.fromkeys(filter(None, warnings.values())):
        names = [name for name, own in warnings.items() if own == words]
        display.paragraph(f"WARNING for {display.listed(names)}: {words}")


def show_failed_inventories(computed: pd.DataFrame) -> bool:
    """Say why any inventory failed. Returns whether one did."""
    failed = computed[computed["failure"] != ""]
    for row in failed.itertuples():
        complain(f"inventory {row.inventory}: {row.failure}")
    if failed["stale"].any():
        note("To give up an inventory: fireledger inventories --drop NAME")
    return len(failed) > 0


def show_inventories(inventories: pd.DataFrame) -> None:
    """Print the state of each inventory that is kept."""
    if inventories.empty:
        print("No inventory is computed.")
        return
    states = inventories["stale"].map({True: "out of date", False: "up to date"})
    states = states.mask(inventories["failure"].notna(), "failed")
    computed_at = pd.to_datetime(inventories["computed_at"], utc=True)
    times = computed_at.dt.strftime("%Y-%m-%d %H:%M").fillna("")
    rows = zip(inventories["inventory"], states, times, inventories["description"], strict=True)
    display.table(["inventory", "state", "computed, UTC", "description"], rows)
