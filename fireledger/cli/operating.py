"""The commands that keep an inventory current: fetch, update, remove and status."""

from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer

import fireledger
from fireledger.cli import help_pages
from fireledger.cli.flags import (
    OUTPUT,
    Db,
    FromDay,
    Inventories,
    Json,
    Overwrite,
    ToDay,
    argument,
    option,
)
from fireledger.cli.program import app, commands_under, given_url, opened
from fireledger.cli.terminal import complain, note, progress_bar
from fireledger.settings.options import SELECTION

_HEADING = "Keep it current"
command = commands_under(_HEADING)

_SOURCES = "Where new files come from"  # a heading of `--help`
_NEEDS_ATTENTION = 3  # an exit code
_WRONG_USAGE = 2  # Click's exit code for wrong arguments
_PRODUCTS = (
    "VIIRS_NOAA20, VIIRS_NOAA21, VIIRS_SNPP or MODIS from FIRMS; or a product such as MCD64A1."
)

Products = Annotated[list[str], argument("SOURCE...", _PRODUCTS)]
Bbox = Annotated[
    str | None, option("--bbox", "W,S,E,N", "In degrees. Default: Northern Eurasia.", SELECTION)
]
Country = Annotated[
    str | None,
    option("--country", "NAME", "Get FIRMS's yearly files of a country. Needs no key.", SELECTION),
]
Out = Annotated[Path, option("--out", "DIR", "Where the files go.", OUTPUT)]
FollowedProducts = Annotated[
    list[str] | None, option("--source", "NAME", f"{_PRODUCTS} May be repeated.", _SOURCES)
]
DropFolder = Annotated[
    Path | None, option("--drop", "DIR", "A folder whose files are loaded too.", _SOURCES)
]
WindowDays = Annotated[
    int,
    option(
        "--window-days",
        "DAYS",
        "How many recent days to fetch again, as they may change.",
        _SOURCES,
    ),
]
BulletinFolder = Annotated[
    Path | None, option("--bulletin", "DIR", "Afterwards, write the bulletin there.", OUTPUT)
]
BulletinRegion = Annotated[
    list[str] | None,
    option("--region", "NAME", "The bulletin's area. May be repeated. Default: all.", OUTPUT),
]
LoadedFiles = Annotated[list[str], argument("FILE...", "Names, paths or ids, as in fire.files.")]
Yes = Annotated[
    bool, option("--yes", "", "Allow a path such as . or /, which may name every file.")
]
MaxAgeDays = Annotated[
    float | None,
    option(
        "--max-age-days",
        "DAYS",
        "How old data may be. Default: 2, once `update` has run.",
    ),
]


@command
def fetch(
    sources: Products,
    from_day: FromDay = None,
    to_day: ToDay = None,
    bbox: Bbox = None,
    country: Country = None,
    out: Out = Path("downloads"),
    overwrite: Overwrite = False,
) -> None:
    """Download files from NASA, by default today's. Nothing is loaded.

    Example:
      fireledger fetch VIIRS_NOAA20 --country Kazakhstan --from 2023-01-01
    """
    with progress_bar() as progress:
        files = fireledger.fetch(
            sources,
            out,
            from_day=from_day,
            to_day=to_day,
            bbox=bbox,
            country=country,
            strict=False,
            overwrite=overwrite,
            progress=progress,
        )
    has_failed = files["status"] == "failed"
    fetched = files[~has_failed]
    for path in fetched["file"]:
        print(path)
    for lost in files[has_failed].itertuples():
        complain(f"{Path(lost.file).name}: {lost.message}")
    if len(fetched) or not has_failed.any():
        note(f"{len(fetched):,} of {len(files):,} files are in {out}.")
    if has_failed.any():
        raise typer.Exit(1)


class _Job(help_pages.Command):
    """A command that runs unattended, so that `status` must report even a mistyped option."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse the options, and record a usage error as a failed update."""
        words = [part for word in args for part in word.split("=", word.startswith("--db="))]
        following = dict(pairwise(words))
        try:
            return super().parse_args(ctx, args)
        except Exception as error:
            if getattr(error, "exit_code", None) == _WRONG_USAGE:
                database = fireledger.Database(given_url(following.get("--db")))
                with suppress(fireledger.FireledgerError), database.preparing_update():
                    raise fireledger.InputError("its options were not understood") from error
            raise


@app.command(cls=_Job, rich_help_panel=_HEADING)
def update(
    products: FollowedProducts = None,
    bbox: Bbox = None,
    drop: DropFolder = None,
    window_days: WindowDays = 7,
    from_day: FromDay = None,
    inventory: Inventories = None,
    bulletin: BulletinFolder = None,
    region: BulletinRegion = None,
    db: Db = None,
) -> None:
    """Fetch what is new, load it and recompute what it changes.

    Readers see all of that at once. It ends by saying how the fires changed.

    Example:
      fireledger update --source VIIRS_NOAA20 --drop incoming
    """
    with ExitStack() as stack:
        with fireledger.Database(given_url(db)).preparing_update():
            from fireledger.cli import outcomes

            if region and not bulletin:
                raise fireledger.InputError(
                    "--region is the area of --bulletin, so give that too. --bbox limits downloads"
                )
            ledger = stack.enter_context(opened(db))
        done = ledger.update(
            products,
            bbox=bbox,
            drop=drop,
            window_days=window_days,
            from_day=from_day,
            inventory=inventory,
            strict=False,
        )
    a_file_failed = outcomes.show_loaded(done["files"])
    outcomes.show_redone(done["computed"])
    an_inventory_failed = outcomes.show_failed_inventories(done["computed"])
    outcomes.show_changes(done["changes"], done["computed"])
    if bulletin:
        _write_bulletin(db, bulletin, region, done["computed"]["inventory"].tolist())
    if a_file_failed or an_inventory_failed:
        raise typer.Exit(1)


def _write_bulletin(
    db: str | None, out: Path, region: list[str] | None, updated: list[str]
) -> None:
    """Write the bulletin of `standard` if it was updated, or else of the first one updated."""
    inventory = "standard" if "standard" in updated else updated[0]
    try:
        with opened(db) as ledger:
            page = ledger.bulletin(out, inventory, region=region)
    except fireledger.FireledgerError as error:
        complain(f"the update is stored, but the bulletin was not written: {error}")
        raise typer.Exit(1) from error
    print(page)


@command
def remove(files: LoadedFiles, yes: Yes = False, db: Db = None) -> None:
    """Take loaded files out of the database, with their effects. The files on disk stay.

    Example:
      fireledger remove modis_2006_Ukraine.csv
    """
    from fireledger.cli import outcomes

    with opened(db) as ledger:
        done = ledger.remove(files, yes=yes)
    for origin in done["files"]["origin"]:
        note(f"Removed {origin}")
    outcomes.show_redone(done["computed"])
    outcomes.show_failed_inventories(done["computed"])  # the files are gone all the same: exit 0


@command
def status(as_json: Json = False, max_age_days: MaxAgeDays = None, db: Db = None) -> None:
    """Show coverage, gaps, failures and staleness.

    The exit code is 3 if something needs attention.

    Example:
      fireledger status --json
    """
    from fireledger.cli.status import show, show_json

    with opened(db) as ledger:
        found = ledger.status(max_age_days)
    if as_json:
        show_json(found)
    else:
        show(found)
    if found.problems:
        raise typer.Exit(_NEEDS_ATTENTION)
