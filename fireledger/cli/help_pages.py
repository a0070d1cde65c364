"""The layout of `--help`: options under headings, full descriptions, and examples to copy.

A command's docstring is its help. Its first paragraph also appears in the list of commands, and the
lines after "Example:" end the page. We lay out the page ourselves because Typer can print headings
only with Rich, which is slow to import.
"""

import inspect
from copy import copy
from typing import Any, get_args

from typer.core import TyperArgument, TyperCommand, TyperGroup
from typer.models import ArgumentInfo

_EXAMPLE = "Example:"
_OTHER = "Other options"

Rows = list[tuple[str, str]]


# Contexts and formatters are `Any`: they are Click's in some versions of Typer, its own in others.
class Command(TyperCommand):
    """A command whose options are grouped by their `rich_help_panel`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse as Click does, but refuse two different values for a single-valued option."""
        _refuse_second_values(self, ctx, args)
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """What follows the command's name in the usage line."""
        return ["[OPTIONS]", *(name for name, _ in _arguments(self))]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the page."""
        options = _options(self, ctx)
        _write_page(self, ctx, formatter, {"Arguments": _arguments(self), **options})


class Group(TyperGroup):
    """A program whose commands are grouped by their `rich_help_panel`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse as Click does, but refuse two different values for a single-valued option."""
        _refuse_second_values(self, ctx, args)
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Write the page."""
        sections: dict[str, Rows] = {}
        for name, command in self.commands.items():
            first_paragraph = (command.help or "").partition("\n\n")[0]
            heading = _heading(command, "Commands")
            sections.setdefault(heading, []).append((name, first_paragraph))
        _write_page(self, ctx, formatter, sections | _options(self, ctx))


def _refuse_second_values(command: Any, context: Any, args: list[str]) -> None:
    """Fail if an option that takes one value was given several different ones.

    Click would silently keep the last. So the arguments are first parsed by a copy of the command
    in which every option collects all its values.
    """
    collector = copy(command)
    collector.params = [copy(each) for each in command.params]
    options = [each for each in collector.params if not isinstance(each, TyperArgument)]
    of_one_value = [each for each in options if not each.multiple and not each.is_flag]
    for option in of_one_value:
        option.multiple = True
    given, _, _ = collector.make_parser(context).parse_args(list(args))
    for option in of_one_value:
        values = given.get(option.name)
        if isinstance(values, list) and len(set(values)) > 1:  # not shown: --db may hold a secret
            context.fail(f"{option.opts[0]} takes one value, but was given {len(values)}.")


def _arguments(command: Any) -> Rows:
    """The name and help of each positional argument, read from the function's annotations.

    They are not taken from the command, because Typer 0.19 loses their help with a newer Click.
    """
    parameters = inspect.signature(command.callback).parameters.values()
    declared = [part for each in parameters for part in get_args(each.annotation)]
    arguments = [each for each in declared if isinstance(each, ArgumentInfo)]
    return [(each.metavar or "", each.help or "") for each in arguments]


def _options(command: Command | Group, context: Any) -> dict[str, Rows]:
    """The options by heading. Those that have none come last."""
    sections: dict[str, Rows] = {}
    for option in command.get_params(context):
        if not isinstance(option, TyperArgument):
            sections.setdefault(_heading(option, _OTHER), []).append(_row(option))
    others = sections.pop(_OTHER)
    return sections | {_OTHER if sections else "Options": others}


def _row(option: Any) -> tuple[str, str]:
    words = option.help
    if option.required:
        words += " Required."
    elif option.default and not option.is_flag:
        words += f" Default: {option.default}."
    return f"{option.opts[0]} {option.metavar or ''}".strip(), words


def _heading(member: Any, default: str) -> str:
    heading = getattr(member, "rich_help_panel", None)
    return heading if isinstance(heading, str) else default


def _write_page(
    command: Command | Group, context: Any, formatter: Any, sections: dict[str, Rows]
) -> None:
    description, _, example = (command.help or "").partition(_EXAMPLE)
    command.format_usage(context, formatter)
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(description.strip())
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)
    formatter.write(f"\n{_EXAMPLE}{example}\n")  # never wrapped, so that it can be pasted
