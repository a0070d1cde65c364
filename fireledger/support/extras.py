"""Libraries that come with an extra, and what to say if one is missing."""

import importlib
from importlib.util import find_spec
from types import ModuleType

from fireledger.errors import FireledgerError


def analysis(name: str) -> ModuleType:
    """A module of the extra `analysis`."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise _missing(name.partition(".")[0], "analysis") from error


def require_web() -> None:
    """Refuse to go on without the libraries of the extra `web`."""
    for library in ("tipg", "uvicorn", "maplibre"):
        if not find_spec(library):
            raise _missing(library, "web")


def _missing(library: str, extra: str) -> FireledgerError:
    return FireledgerError(
        f"this needs {library}. In fireledger's folder, run: pip install '.[{extra}]'"
    )
