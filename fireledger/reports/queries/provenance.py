"""What an output says of where it came from. It is built from what the stored results recorded."""

from datetime import UTC, datetime
from typing import Any

from fireledger.db.connection import dicts
from fireledger.reports.queries import freshness
from fireledger.reports.queries.selection import Selection
from fireledger.support.release import program


def provenance(selection: Selection) -> dict[str, Any]:
    """The record that goes with an output, ready for JSON. `stale` is None, or says what is out of date."""
    conn = selection.conn
    query = "SELECT description, synthetic, uncertainty_pct, definition FROM fire.inventories WHERE inventory = %s"
    (inventory,) = dicts(conn, query, [selection.inventory])
    stale = selection.staleness
    units = _units(selection)
    title = (
        f"{stamp(inventory | {'stale': stale})} Wildfire emissions, inventory {selection.inventory}"
    )
    return {
        "title": title.strip(),
        "program": program(),
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "inventory": selection.inventory,
        **{key: inventory[key] for key in ("description", "synthetic", "uncertainty_pct")},
        "stale": stale,
        "first_day": str(selection.first_day),
        "last_day": str(selection.last_day),
        "asked": selection.asked,
        "days": "UTC",
        "area": selection.area and selection.area.name,
        "totals_kg": selection.totals_in_sql(),
        "definition": _as_computed(units[-1]["definition"], inventory["definition"]),
        "computed_by": _computed_by(units, inventory["definition"]),
        "inputs": dicts(
            conn,
            """SELECT name, kind, product, sha256 FROM fire_support.known_files
               WHERE id = ANY (%s::int[]) ORDER BY kind, name""",
            [file_ids(selection)],
        ),
    }


def stamp(record: dict[str, Any]) -> str:
    """SYNTHETIC, STALE, both or nothing: what every title, figure and table of an output is marked with."""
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
    """The files that the selected results were made from."""
    return sorted({file_id for unit in _units(selection) for file_id in unit["file_ids"]})


def _units(selection: Selection) -> list[dict[str, Any]]:
    """The tiles and years behind a selection, oldest computation first."""
    query = """SELECT * FROM fire.provenance
               WHERE inventory = %s AND last_day >= %s AND first_day <= %s ORDER BY computed_at"""
    units = dicts(
        selection.conn, query, [selection.inventory, selection.first_day, selection.last_day]
    )
    within = selection.area.shape if selection.area else None
    tiles = {tile for tile in {unit["tile"] for unit in units} if freshness.touches(tile, within)}
    return [unit for unit in units if unit["tile"] in tiles]


def _as_computed(definition: dict[str, Any], current: dict[str, Any]) -> dict[str, Any]:
    """The description and the uncertainty apply when results are read, so they are the current ones."""
    return definition | {key: current[key] for key in ("description", "uncertainty")}


def _computed_by(units: list[dict[str, Any]], current: dict[str, Any]) -> list[dict[str, Any]]:
    """Each release, set of methods and definition that had a part. Current results have one set of methods."""
    makers: list[dict[str, Any]] = []
    for unit in units:
        maker = {key: unit[key] for key in ("program", "methods")}
        maker["definition"] = _as_computed(unit["definition"], current)
        if maker not in makers:
            makers.append(maker)
    return makers
