"""Importing optional libraries, with an error that says how to install a missing one.

They are those of the extras `analysis` and `web`, and pyhdf.
"""

import importlib
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from fireledger.errors import FireledgerError, InputError


def analysis(name: str) -> ModuleType:
    """Import and return a module that the extra `analysis` installs."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise _missing(name.partition(".")[0], "analysis") from error


def require_web() -> None:
    """Raise an error unless the libraries of the extra `web` are installed."""
    for library in ("tipg", "uvicorn", "maplibre"):
        if not find_spec(library):
            raise _missing(library, "web")


def _missing(library: str, extra: str) -> FireledgerError:
    return FireledgerError(
        f"this needs {library}. In fireledger's folder, run: pip install '.[{extra}]'"
    )


# pyhdf, which cannot be installed on every platform and so is imported only when needed


def hdf4() -> ModuleType:
    """The module `pyhdf.SD`, with its `SD`, `SDC` and `HDF4Error`."""
    try:
        return import_module("pyhdf.SD")
    except ImportError:
        raise InputError(
            "HDF4 files need the package pyhdf. Install it with "
            "`conda install -c conda-forge pyhdf`, or with `pip install pyhdf`, which may need a "
            "compiler and the HDF4 library (on Debian: gcc, python3-dev and libhdf4-dev)"
        ) from None
