"""The commands that change the inventory: get, build, load, compute, inventories and demo."""

from pathlib import Path
from typing import Annotated, Any

import typer

import fireledger
from fireledger.cli.flags import (
    OUTPUT,
    Db,
    FromDay,
    Inventories,
    Overwrite,
    ToDay,
    argument,
    option,
    with_options,
)
from fireledger.cli.program import commands_under, given_url, opened
from fireledger.cli.terminal import note
from fireledger.settings.options import SELECTION, LoadOptions

command = commands_under("Build an inventory")

_CORES = "More cores"  # a heading of `--help`

Files = Annotated[list[str], argument("FILE...", "Files, folders, archives or URLs.")]
Place = Annotated[
    str, argument("PLACE", "A country, a province, or an area such as Siberia or Arctic.")
]
Years = Annotated[str, argument("YEARS", "A year, or a span such as 2019/2021.")]
Out = Annotated[
    Path | None, option("--out", "DIR", "Also write the report to this folder.", OUTPUT)
]
WorkerCount = Annotated[
    int | None, option("--workers", "N", "How many local processes share the work.", _CORES)
]
Scheduler = Annotated[
    str | None,
    option("--scheduler", "ADDRESS", "Use the workers of this Dask scheduler instead.", _CORES),
]
Force = Annotated[bool, option("--force", "", "Redo results that are up to date too.", SELECTION)]
DryRun = Annotated[
    bool, option("--dry-run", "", "Say how each file would be read, and store nothing.")
]
Drop = Annotated[
    list[str] | None,
    option("--drop", "NAME", "Delete an inventory and its results. May be repeated."),
]


@command
def get(
    place: Place,
    years: Years,
    inventory: Inventories = None,
    out: Out = None,
    overwrite: Overwrite = False,
    workers: WorkerCount = None,
    db: Db = None,
) -> None:
    """Download a place's fires from NASA FIRMS, and build them.

    Past years need no account. The current year needs FIRMS_MAP_KEY, which is free. Downloads are
    kept, so a second run carries on where the first one stopped.

    Example:
      fireledger get Kazakhstan 2021 --out report
    """
    from fireledger.cli import outcomes, summary

    with opened(db) as ledger:
        answer = ledger.get(
            place,
            years,
            out,
            inventory,
            overwrite=overwrite,
            workers=workers,
            strict=False,
            say=note,
        )
        outcomes.show_loaded(answer["files"])
        computed = answer["computed"]
        succeeded = computed["inventory"][computed["failure"] == ""]
        print()
        summary.show_kept(ledger, list(succeeded), None, False, answer.selection)
    if answer.report:
        print(f"Report: {answer.report}")
    if outcomes.show_failed_inventories(computed):
        raise typer.Exit(1)


@command
@with_options(LoadOptions)
def build(
    files: Files,
    inventory: Inventories = None,
    out: Out = None,
    overwrite: Overwrite = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    db: Db = None,
    **options: Any,
) -> None:
    """Load files, compute emissions and print a summary.

    Most files need no option. If one does, the error names it.

    Example:
      fireledger build modis_2006_Ukraine.csv --out report
    """
    from fireledger.cli import outcomes, summary

    with opened(db) as ledger:
        chosen = ledger.inventories_to_build(inventory)  # fail early on a wrong name
        loaded = ledger.load(files, strict=False, workers=workers, scheduler=scheduler, **options)
        a_file_failed = outcomes.show_loaded(loaded)
        if loaded["status"].isin(["failed", "skipped"]).all():
            raise typer.Exit(1)
        computed = ledger.compute(chosen, workers=workers, scheduler=scheduler, strict=False)
        leading_inventory = summary.show_computed(ledger, computed)
        an_inventory_failed = outcomes.show_failed_inventories(computed)
        if out and leading_inventory:
            page = ledger.report(out, leading_inventory, overwrite=overwrite)
            print(f"Report: {page}")
    if a_file_failed or an_inventory_failed:
        raise typer.Exit(1)


@command
@with_options(LoadOptions)
def load(
    files: Files,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    dry_run: DryRun = False,
    db: Db = None,
    **options: Any,
) -> None:
    """Load files. What each holds is recognised from its content.

    Most files need no option. If one does, the error names it.

    Example:
      fireledger load modis_2006_Estonia.csv --dry-run
    """
    from fireledger.cli import outcomes

    with opened(db) as ledger:
        loaded = ledger.load(
            files, strict=False, workers=workers, scheduler=scheduler, dry_run=dry_run, **options
        )
    a_file_failed = outcomes.show_loaded(loaded)
    if dry_run:
        note("This was a dry run: nothing was stored.")
    if a_file_failed:
        raise typer.Exit(1)


@command
def compute(
    inventory: Inventories = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    force: Force = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    db: Db = None,
) -> None:
    """Compute whatever the loaded files have changed.

    Example:
      fireledger compute --inventory hotspot
    """
    from fireledger.cli import outcomes, summary

    with opened(db) as ledger:
        computed = ledger.compute(
            inventory,
            from_day=from_day,
            to_day=to_day,
            workers=workers,
            scheduler=scheduler,
            force=force,
            strict=False,
        )
        summary.show_computed(ledger, computed)
    an_inventory_failed = outcomes.show_failed_inventories(computed)
    if an_inventory_failed:
        raise typer.Exit(1)


@command
def inventories(drop: Drop = None, db: Db = None) -> None:
    """List the inventories that are kept here, or drop some.

    Example:
      fireledger inventories --drop hotspot
    """
    from fireledger.cli import outcomes

    with opened(db) as ledger:
        if drop:
            ledger.drop(drop)
            note(f"Dropped {', '.join(drop)}.")
        outcomes.show_inventories(ledger.inventories())


@command
def demo(out: Out = None, overwrite: Overwrite = False, db: Db = None) -> None:
    """Write a synthetic Siberian fire season, and build it.

    Example:
      fireledger demo --out demo-report
    """
    season = fireledger.Demo(given_url(db))
    if season.is_separate:
        note(
            "Your database holds your own files, so the demo goes into another. "
            f"Reach it with --db '{season.url}'"
        )
    note(f"Writing a SYNTHETIC fire season to {season.folder}")
    files = [str(path) for path in season.write()]
    build(files=files, out=out, overwrite=overwrite, db=season.url)
