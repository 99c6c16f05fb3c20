"""Commands that are imported only when they run, so that --help answers at once."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import click


class LazyGroup(click.Group):
    """`table` gives each name its module, which has the function `command`, and its line of help."""

    def __init__(self, *arguments: Any, table: Mapping[str, tuple[str, str]], heading: str, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._table = table
        self._heading = heading

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._table)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f".{self._table[cmd_name][0]}", __package__).command if cmd_name in self._table else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section(self._heading):
            formatter.write_dl([(name, purpose) for name, (_, purpose) in self._table.items()])
