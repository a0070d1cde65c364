"""The Typer application that holds the commands, and the flags that go before a command."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, cast

import typer

import fireledger
from fireledger.cli import help_pages
from fireledger.cli.flags import Command, Db
from fireledger.cli.terminal import ProgressBar, log_shown

app = typer.Typer(
    cls=help_pages.Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_global_flags: dict[str, str | None] = {}


def commands_under(heading: str) -> Callable[[Command], Command]:
    """A decorator that registers a function as a command, listed under `heading` in `--help`."""
    return app.command(cls=help_pages.Command, rich_help_panel=heading)


def _show_versions(wanted: bool) -> None:
    if not wanted:
        return
    from importlib.metadata import version

    print(f"fireledger {version('fireledger')}", flush=True)

    import pyogrio
    import pyproj
    import rasterio

    # Each of these packages may bring its own copy of a library.
    raster_gdal = rasterio.__gdal_version__
    vector_gdal = pyogrio.__gdal_version_string__
    print(f"GDAL {raster_gdal} (rasterio), {vector_gdal} (pyogrio)")
    print(f"PROJ {pyproj.proj_version_str} (pyproj), {rasterio.__proj_version__} (rasterio)")
    try:
        from pyhdf.HDF import getlibversion
    except ImportError:
        print("HDF4 is missing (pyhdf)")
    else:
        major, minor, release, _ = getlibversion()
        print(f"HDF4 {major}.{minor}.{release} (pyhdf)")
    raise typer.Exit


Verbose = Annotated[
    bool,
    typer.Option("--verbose", help="Say on standard error what is done, and how long it takes."),
]
Version = Annotated[
    bool,
    typer.Option(
        "--version",
        callback=_show_versions,
        help="Show the version, and those of GDAL, PROJ and HDF4.",
    ),
]


@app.callback()
def _before_any_command(
    context: typer.Context, db: Db = None, verbose: Verbose = False, version: Version = False
) -> None:
    """A daily, 500 m wildfire emission inventory for Northern Eurasia, in PostGIS.

    Example:
      fireledger demo
      fireledger build --help
    """
    _global_flags["db"] = db
    if verbose:
        context.with_resource(log_shown())


def given_url(db: str | None) -> str | None:
    """The URL from the command's own `--db`, or else from a `--db` given before the command."""
    return db or _global_flags.get("db")


@contextmanager
def opened(db: str | None) -> Iterator["fireledger.Ledger"]:
    """Open the database, and yield a `Ledger` whose slow methods show a progress bar."""
    bar = ProgressBar()
    with bar.working():
        ledger = fireledger.connect(given_url(db), progress=bar)
    with ledger:
        yield cast("fireledger.Ledger", _Watched(ledger, bar))


class _Watched:
    """Wraps a `Ledger` to show a progress bar only while one of its methods runs.

    The bar is therefore gone by the time a command prints its results.
    """

    def __init__(self, ledger: "fireledger.Ledger", bar: ProgressBar) -> None:
        self.ledger = ledger
        self.bar = bar

    def __getattr__(self, method: str) -> Any:
        return self.bar.working()(getattr(self.ledger, method))
