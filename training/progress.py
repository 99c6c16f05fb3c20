"""Progress of long work, on standard error, so that standard output can be JSON."""

import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

from rich.console import Console
from rich.markup import escape
from rich.progress import track

Item = TypeVar("Item")

LOG_INTERVAL_S = 60.0


def say(text: str) -> None:
    Console(stderr=True).print(text, markup=False, highlight=False, soft_wrap=True)


def with_progress(items: Sequence[Item], description: str) -> Iterator[Item]:
    """A bar on a terminal; in a log, a line now and then."""
    console = Console(stderr=True)
    if console.is_terminal:
        yield from track(items, escape(description), console=console, transient=True)
        return
    said_at = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - said_at >= LOG_INTERVAL_S:
            say(f"{description}: {done} of {len(items)}")
            said_at = time.monotonic()
        yield item
