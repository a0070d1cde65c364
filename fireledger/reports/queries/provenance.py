"""What an output says of where it came from, built from what the stored results recorded."""

from datetime import UTC, datetime
from typing import Any

from fireledger.db.connection import dicts
from fireledger.reports.queries import freshness
from fireledger.reports.queries.selection import Selection
from fireledger.support.release import program

_INVENTORY = """
SELECT description, synthetic, uncertainty_pct, definition FROM fire.inventories
WHERE inventory = %s"""

_INPUT_FILES = """
SELECT name, kind, product, sha256 FROM fire_support.known_files
WHERE id = ANY (%s::int[])
ORDER BY kind, name"""

_UNITS = """
SELECT * FROM fire.provenance
WHERE inventory = %s AND last_day >= %s AND first_day <= %s
ORDER BY computed_at"""


def provenance(selection: Selection) -> dict[str, Any]:
    """The record that goes with an output, ready for JSON.

    Its `stale` is None, or says what is out of date.
    """
    (inventory,) = dicts(selection.conn, _INVENTORY, [selection.inventory])
    current_definition = inventory["definition"]
    units = _units(selection)
    marks = stamp({"synthetic": inventory["synthetic"], "stale": selection.staleness})
    title = f"{marks} Wildfire emissions, inventory {selection.inventory}"
    return {
        "title": title.strip(),
        "program": program(),
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "inventory": selection.inventory,
        "description": inventory["description"],
        "synthetic": inventory["synthetic"],
        "uncertainty_pct": inventory["uncertainty_pct"],
        "stale": selection.staleness,
        "first_day": str(selection.first_day),
        "last_day": str(selection.last_day),
        "asked": selection.asked,
        "days": "UTC",
        "area": selection.area and selection.area.name,
        "totals_kg": selection.totals_in_sql(),
        "definition": _as_computed(units[-1]["definition"], current_definition),
        "computed_by": _computed_by(units, current_definition),
        "inputs": dicts(selection.conn, _INPUT_FILES, [file_ids(selection)]),
    }


def stamp(record: dict[str, Any]) -> str:
    """SYNTHETIC, STALE, both or nothing: the mark on every title, figure and table of an output."""
    return " ".join(word.upper() for word in ("synthetic", "stale") if record[word])


def warnings(record: dict[str, Any]) -> list[str]:
    """What a reader must be told before any figure of an output."""
    notes = []
    if record["synthetic"]:
        notes.append("SYNTHETIC: made from generated data.")
    if record["stale"]:
        notes.append(f"STALE: {record['stale']}.")
    return notes


def file_ids(selection: Selection) -> list[int]:
    """The ids, in order, of the files that the selected results were made from."""
    ids: set[int] = set()
    for unit in _units(selection):
        ids.update(unit["file_ids"])
    return sorted(ids)


def _units(selection: Selection) -> list[dict[str, Any]]:
    """The tiles and years behind a selection, oldest computation first."""
    params = [selection.inventory, selection.first_day, selection.last_day]
    units = dicts(selection.conn, _UNITS, params)
    within = selection.area.shape if selection.area else None
    tiles = {unit["tile"] for unit in units}
    selected_tiles = {tile for tile in tiles if freshness.touches(tile, within)}
    return [unit for unit in units if unit["tile"] in selected_tiles]


def _as_computed(definition: dict[str, Any], current: dict[str, Any]) -> dict[str, Any]:
    """A unit's definition with the current description and uncertainty, which apply on reading."""
    return definition | {key: current[key] for key in ("description", "uncertainty")}


def _computed_by(units: list[dict[str, Any]], current: dict[str, Any]) -> list[dict[str, Any]]:
    """Each release, set of methods and definition that had a part.

    Current results have one set of methods.
    """
    computations: list[dict[str, Any]] = []
    for unit in units:
        computation = {
            "program": unit["program"],
            "methods": unit["methods"],
            "definition": _as_computed(unit["definition"], current),
        }
        if computation not in computations:
            computations.append(computation)
    return computations
