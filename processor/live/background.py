"""Blocking work, kept off the loop that serves all beds."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from queue import SimpleQueue
from typing import TypeVar

Value = TypeVar("Value")


def in_background(work: Callable[[], Value]) -> Future[Value]:
    """Each call gets a thread, so a stream that hangs delays no other; and no such thread delays the exit."""
    future: Future[Value] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


@cache
def release_queue() -> SimpleQueue[list[object]]:
    """Put a list here, even from a finalizer, and its items are destroyed in a background thread."""
    queue: SimpleQueue[list[object]] = SimpleQueue()

    def run() -> None:
        while True:
            in_background(queue.get().clear)

    threading.Thread(target=run, daemon=True).start()
    return queue
