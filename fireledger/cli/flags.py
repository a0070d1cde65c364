"""The flags that several commands share, and flags made from the options of the Python API."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from fireledger.settings.options import SELECTION, flag_of

OUTPUT = "Output"  # a heading of `--help`


def option(flag: str, metavar: str, help: str, heading: str | None = None) -> Any:
    """A flag that `--help` shows under `heading`. `metavar` stands for its value, if it has one."""
    return typer.Option(flag, metavar=metavar or None, help=help, rich_help_panel=heading)


def argument(metavar: str, help: str) -> Any:
    """A positional argument, which `--help` calls `metavar`."""
    return typer.Argument(metavar=metavar, help=help)


Db = Annotated[
    str | None,
    option("--db", "URL", "A PostGIS database. Default: FIRELEDGER_DB, else a private one."),
]
Inventories = Annotated[
    list[str] | None,
    option("--inventory", "NAME", "An inventory, or a TOML file. May be repeated.", SELECTION),
]
ComputedInventories = Annotated[
    list[str] | None,
    option("--inventory", "NAME", "An inventory. May be repeated. Default: all.", SELECTION),
]
Inventory = Annotated[
    str | None, option("--inventory", "NAME", "Default: standard, if it is computed.", SELECTION)
]
LeadingPollutant = Annotated[
    str | None,
    option("--pollutant", "NAME", "The pollutant to lead with. Default: the first, BC.", SELECTION),
]
Region = Annotated[
    list[str] | None,
    option(
        "--region",
        "NAME",
        "Only this place, such as Ukraine, Yakutia, Siberia or a loaded polygon. May be repeated.",
        SELECTION,
    ),
]
FromDay = Annotated[
    str | None, option("--from", "DAY", "The first UTC day, as YYYY-MM-DD.", SELECTION)
]
ToDay = Annotated[str | None, option("--to", "DAY", "The last UTC day.", SELECTION)]
Json = Annotated[bool, option("--json", "", "Print JSON, with all digits.", OUTPUT)]
Overwrite = Annotated[
    bool,
    option("--overwrite", "", "Replace files in the folder that fireledger did not write.", OUTPUT),
]

Command = Callable[..., None]


def with_options(options: Any) -> Callable[[Command], Command]:
    """A decorator that replaces a command's `**options` with a flag for each dataclass field."""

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
    shown = field.metadata
    flag = option(flag_of(field), shown["metavar"], shown["help"], shown["heading"])
    annotation = Annotated[field.type, flag]  # type: ignore[name-defined]
    return inspect.Parameter(
        field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=annotation
    )
