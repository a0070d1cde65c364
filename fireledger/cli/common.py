"""What the commands share. Nothing heavy is imported until a command runs."""

import dataclasses
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fireledger.support.progress import Progress, silent

if TYPE_CHECKING:
    from fireledger.api.ledger import Ledger

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Db = Annotated[
    str | None,
    typer.Option(
        "--db",
        metavar="URL",
        help="A PostGIS database. Default: FIRELEDGER_DB, else a private one.",
    ),
]
Inventories = Annotated[
    list[str] | None,
    typer.Option(
        "--inventory", metavar="NAME", help="An inventory, or a TOML file. May be repeated."
    ),
]
Inventory = Annotated[
    str | None,
    typer.Option("--inventory", metavar="NAME", help="Default: standard, if it is computed."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Overwrite = Annotated[
    bool,
    typer.Option("--overwrite", help="Replace files in the folder that fireledger did not write."),
]
FromDay = Annotated[
    str | None, typer.Option("--from", metavar="DAY", help="The first UTC day, as YYYY-MM-DD.")
]
ToDay = Annotated[str | None, typer.Option("--to", metavar="DAY", help="The last UTC day.")]

_global_options: dict[str, str | None] = {}


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"fireledger {version('fireledger')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    db: Db = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """A daily, 500 m wildfire emission inventory for Northern Eurasia, in PostGIS."""
    _global_options["db"] = db


def given_url(db: str | None) -> str | None:
    """`--db`, before or after the command, or else `FIRELEDGER_DB`."""
    from fireledger.db import connection

    return connection.given_url(db or _global_options.get("db"))


@contextmanager
def opened(db: str | None) -> Iterator["Ledger"]:
    from fireledger.api.ledger import connect
    from fireledger.db.connection import reported

    with (
        progress_bars() as progress,
        connect(given_url(db), progress=progress) as ledger,
        reported(),
    ):
        yield ledger


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar on a terminal, gone when its work is done. Logs of scheduled jobs get none."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import console, progress

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    bar = progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
    )
    task = bar.add_task("")

    def show(label: str, done: int, total: int) -> None:
        bar.update(task, description=label, completed=done, total=total)
        bar.start() if done < total else bar.stop()

    try:
        yield show
    finally:
        bar.stop()


Command = Callable[..., None]


def with_options(options: Any) -> Callable[[Command], Command]:
    """Give a command one flag for each field of a dataclass, in place of its `**options`."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [
            parameter
            for parameter in signature.parameters.values()
            if parameter.kind != parameter.VAR_KEYWORD
        ]
        for field in dataclasses.fields(options):
            flag = typer.Option(
                field.metadata["flag"] or f"--{field.name.replace('_', '-')}",
                help=field.metadata["help"],
            )
            annotation = Annotated[field.type, flag]  # type: ignore[name-defined]
            own.append(
                inspect.Parameter(
                    field.name,
                    inspect.Parameter.KEYWORD_ONLY,
                    default=field.default,
                    annotation=annotation,
                )
            )
        command.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in own}
        return command

    return decorate


def printable(text: str) -> str:
    """Text from a file must not send control codes to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " if c.isspace() else "?" for c in text)


def note(message: str) -> None:
    print(printable(message), file=sys.stderr)


def complain(message: str) -> None:
    note(f"error: {message}")
