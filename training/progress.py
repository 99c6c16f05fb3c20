"""Progress of long work, on standard error, so that standard output can be JSON."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from rich.console import Console
from rich.markup import escape
from rich.progress import track

Item = TypeVar("Item")


def say(text: str) -> None:
    Console(stderr=True).print(text, markup=False, highlight=False, soft_wrap=True)


def with_progress(items: Sequence[Item], description: str) -> Iterator[Item]:
    """A bar on a terminal; nothing in a log."""
    console = Console(stderr=True)
    yield from track(items, escape(description), console=console, transient=True, disable=not console.is_terminal)
