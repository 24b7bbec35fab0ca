"""Plainer help pages than typer writes by itself."""

import re
from collections.abc import Callable
from typing import Any

from typer.core import TyperCommand, TyperGroup

COMMANDS = {
    "Write a tube": "plan encode archive",
    "Read and keep it": "inspect decode verify list",
    "Try it without a lab": "simulate ber",
    "Decode on a cluster, in this order": "survey bin assemble decode-bins join",
}
FLAGS = {  # all others are a command's own
    "The oligos": "oligo-length density oligos primers pcr-primers max-homopolymer gc avoid format",
    "The lab": "preset error-rate depth exact-depth loss copies coverage-cv breaks years storage mix synthesis-error "
    "random-insertions flip foreign adapters read-length paired",
    "While the run goes on": "stop-early watch timeout",
    "General": "json report force threads temp-dir quiet verbose help",
}
FEWEST_IN_GROUP = 2  # flags; a lone one stays with the command's own

Row = tuple[str, str] | None  # of a help page: a parameter, and what it means


class PlainCommand(TyperCommand):
    """Shows no Python types, and no brackets around a default that is given in words."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        for parameter in self.params:
            parameter.get_help_record = _plain(parameter.get_help_record)  # type: ignore[method-assign, assignment]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        titles = {f"--{flag}": title for title, flags in FLAGS.items() for flag in flags.split()}
        groups: dict[str, list[Any]] = {title: [] for title in ("Arguments", "Options", *FLAGS)}
        for parameter in self.get_params(ctx):
            title = next((titles[each] for each in parameter.opts if each in titles), "Options")
            if row := parameter.get_help_record(ctx):
                groups["Arguments" if parameter.param_type_name == "argument" else title].append(row)
        for title in FLAGS:
            groups["Options"] += groups.pop(title) if len(groups[title]) < FEWEST_IN_GROUP else []
        for title, rows in groups.items():
            _section(formatter, title, rows)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Names each argument as the list of arguments does."""
        return ["[OPTIONS]", *(str(each.metavar) for each in self.params if each.param_type_name == "argument")]


class PlainGroup(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for title, names in COMMANDS.items():
            rows = [(name.ljust(width), self.commands[name].get_short_help_str(90)) for name in names.split()]
            _section(formatter, title, rows)


def _section(formatter: Any, title: str, rows: list[Any]) -> None:
    if rows:
        with formatter.section(title):
            formatter.write_dl(rows)


def _plain(make_row: Callable[[Any], Row]) -> Callable[[Any], Row]:
    def row(ctx: Any) -> Row:
        found = make_row(ctx)
        return found and (
            re.sub(r" <[\w\[\]]+>$", "", found[0]),
            re.sub(r"default: \((.*)\)", r"default: \1", found[1]),
        )

    return row
