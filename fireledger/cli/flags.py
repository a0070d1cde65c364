"""The flags that several commands share, and flags made from the options of the Python API."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from fireledger.settings.options import flag_of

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

Command = Callable[..., None]


def with_options(options: Any) -> Callable[[Command], Command]:
    """A decorator that gives a command a flag for each field of a dataclass, for `**options`."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        parameters = [each for each in signature.parameters.values() if each.name != "options"]
        parameters += [_as_parameter(field) for field in dataclasses.fields(options)]
        # Typer reads both of these.
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def _as_parameter(field: dataclasses.Field[Any]) -> inspect.Parameter:
    flag = typer.Option(flag_of(field), help=field.metadata["help"])
    annotation = Annotated[field.type, flag]  # type: ignore[name-defined]
    return inspect.Parameter(
        field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=annotation
    )
