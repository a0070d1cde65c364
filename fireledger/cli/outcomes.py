"""Telling the user what became of files and inventories."""

from typing import Any

import pandas as pd

from fireledger.cli import display
from fireledger.cli.terminal import complain, note

_FILES_LISTED = 12


def show_loaded(files: pd.DataFrame) -> bool:
    """Say what became of the files, by name if they are few. Returns whether any failed."""
    has_failed = files["status"] == "failed"
    good = files[~has_failed]
    are_few = len(good) <= _FILES_LISTED
    for file in good.itertuples():
        if are_few or file.message:
            note(_about_one(file))
    if not are_few:
        for (kind, status), alike in good.groupby(["kind", "status"]):
            note(_about_many(alike, kind, status))
    for file in files[has_failed].itertuples():
        complain(f"{file.file}: {file.message.rstrip('.')}. Nothing of it was stored.")
    return bool(has_failed.any())


def _about_one(file: Any) -> str:
    name = file.file.rpartition("/")[2]
    what = "loaded already"
    if file.status == "loaded":
        what = f"{file.records:,} records of {file.kind} ({file.product})"
    return f"{name}: {what}. {file.message}".strip()


def _about_many(files: pd.DataFrame, kind: str, status: str) -> str:
    noun = "file" if len(files) == 1 else "files"
    what = "loaded already"
    if status == "loaded":
        what = f"{files['records'].sum():,} records"
    return f"{len(files):,} {noun} of {kind}: {what}."


def show_redone(computed: pd.DataFrame) -> None:
    """Print how many tile-years were redone of each inventory that did not fail."""
    succeeded = computed[computed["failure"] == ""]
    for row in succeeded.itertuples():
        redone = row.computed + row.removed
        print(f"{row.inventory}: {redone:,} tile-years redone, {row.unchanged:,} unchanged")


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
