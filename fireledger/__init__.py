"""A daily, 500 m wildfire emission inventory for Northern Eurasia, in PostGIS.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fireledger.errors import DatabaseError, FetchError, FireledgerError, InputError

if TYPE_CHECKING:
    from fireledger.api.fetching import fetch
    from fireledger.api.ledger import Export, Findings, Ledger, connect
    from fireledger.operations.health import Status

__all__ = [
    "DatabaseError",
    "Export",
    "FetchError",
    "Findings",
    "FireledgerError",
    "InputError",
    "Ledger",
    "Status",
    "connect",
    "fetch",
]


def __getattr__(name: str) -> Any:
    """Import pandas and the driver only when they are wanted, so that `--help` is instant."""
    if name not in __all__:
        raise AttributeError(f"module 'fireledger' has no attribute {name!r}")
    module = {"fetch": "api.fetching", "Status": "operations.health"}.get(name, "api.ledger")
    return getattr(importlib.import_module(f"fireledger.{module}"), name)
