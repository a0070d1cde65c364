"""A daily, 500 m wildfire emission inventory for Northern Eurasia, in PostGIS.

Start with `connect`, which returns a `Ledger`. Only the names in `__all__` are stable between
releases. Each step and its duration is logged at level INFO to the logger "fireledger".
"""

import importlib
from typing import TYPE_CHECKING, Any

from fireledger.errors import DatabaseError, FetchError, FireledgerError, InputError
from fireledger.support import figures

if TYPE_CHECKING:
    from fireledger.api.database import Database
    from fireledger.api.demo import Demo
    from fireledger.api.fetching import fetch
    from fireledger.api.ledger import Ledger, connect
    from fireledger.api.text_result import TextResult
    from fireledger.operations.health import Status
    from fireledger.reports.exports.exporting import Export
    from fireledger.support.findings import Findings

__all__ = [
    "Database",
    "DatabaseError",
    "Demo",
    "Export",
    "FetchError",
    "Findings",
    "FireledgerError",
    "InputError",
    "Ledger",
    "Status",
    "TextResult",
    "connect",
    "fetch",
    "figures",
]

_MODULE_OF = {
    "Database": "fireledger.api.database",
    "Demo": "fireledger.api.demo",
    "Export": "fireledger.reports.exports.exporting",
    "Findings": "fireledger.support.findings",
    "Ledger": "fireledger.api.ledger",
    "Status": "fireledger.operations.health",
    "TextResult": "fireledger.api.text_result",
    "connect": "fireledger.api.ledger",
    "fetch": "fireledger.api.fetching",
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that `--help` need not load pandas or psycopg."""
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'fireledger' has no attribute {name!r}")
    module = importlib.import_module(_MODULE_OF[name])
    return getattr(module, name)
