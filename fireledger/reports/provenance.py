"""What an output says of where it came from."""

from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from fireledger.db.connection import dicts
from fireledger.reports.selection import Selection


def provenance(selection: Selection) -> dict[str, Any]:
    (inventory,) = dicts(selection.conn, "SELECT * FROM fire.inventories WHERE inventory = %s", [selection.inventory])
    inputs = dicts(
        selection.conn,
        """SELECT name, kind, product, sha256 FROM fire.files
           WHERE first_day IS NULL OR (first_day <= %s AND last_day >= %s) ORDER BY kind, name""",
        [selection.last_day, selection.first_day],
    )
    return {
        "title": f"{'SYNTHETIC ' if inventory['synthetic'] else ''}Wildfire emissions, inventory {selection.inventory}",
        "program": f"fireledger {version('fireledger')}",
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        **{key: inventory[key] for key in ("inventory", "description", "synthetic", "uncertainty_pct")},
        "first_day": str(selection.first_day),
        "last_day": str(selection.last_day),
        "days": "UTC",
        "area": selection.area and selection.area.name,
        "totals_kg": selection.totals_in_sql(),
        "definition": inventory["definition"],
        "inputs": inputs,
    }
