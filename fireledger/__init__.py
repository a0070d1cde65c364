"""A daily, 500 m wildfire emission inventory for Northern Eurasia, in PostGIS.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from typing import TYPE_CHECKING, Any

from fireledger.errors import DatabaseError, FireledgerError, InputError

if TYPE_CHECKING:
    from fireledger.api.ledger import Export, Findings, Ledger, Status, connect

__all__ = ["DatabaseError", "Export", "Findings", "FireledgerError", "InputError", "Ledger", "Status", "connect"]


def __getattr__(name: str) -> Any:
    """Import pandas and the driver only when they are wanted, so that `--help` is instant."""
    if name not in __all__:
        raise AttributeError(f"module 'fireledger' has no attribute {name!r}")
    from fireledger.api import ledger

    return getattr(ledger, name)
