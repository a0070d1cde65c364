"""Printing the status of a database, as text or as JSON. It is imported only when needed."""

import json
from typing import Any

import pandas as pd

from fireledger import Status
from fireledger.cli import display
from fireledger.cli.terminal import printable


def show(status: Status) -> None:
    """Print the tables that have rows, then the current inventories and any problems."""
    print(f"{status.database}, schema version {status.schema_version}")
    if status.inputs["synthetic"].any():
        print(f"\n{display.SYNTHETIC}")
    tables = {
        "Loaded": status.inputs.drop(columns="synthetic"),
        "Followed": status.feeds,
        "Gaps": status.gaps,
        "Read by an older reader": status.outdated_files[["id", "origin", "options"]],
        "Guessed: load again with --as KIND to confirm, or remove": status.guessed_files,
    }
    for title, rows in tables.items():
        if len(rows):
            print(f"\n{title}")
            display.frame(rows)

    print()
    if status.last_update:
        print(f"Last update: {status.last_update:%Y-%m-%d %H:%M} UTC")
    if status.inputs.empty:
        print("No file is loaded. Try: fireledger demo")
    elif status.inventories.empty:
        print("Nothing is computed yet. Run: fireledger compute")
    current = status.inventories[status.inventories["stale"] == 0]
    state = "up to date" if status.failures.empty else "computed from what is loaded"
    for name in current["inventory"]:
        print(f"{name}: {state}")
    for problem in status.problems:
        print(printable(f"PROBLEM: {problem}"))


def show_json(status: Status) -> None:
    """Print one object: `ok`, and then each field, with a table as a list of rows."""
    fields: dict[str, Any] = {"ok": not status.problems}
    for name, value in vars(status).items():
        if isinstance(value, pd.DataFrame):
            with_nulls = value.astype(object).where(value.notna(), None)
            value = with_nulls.to_dict("records")
        fields[name] = value
    print(json.dumps(fields, indent=1, default=lambda time: time.isoformat()))
