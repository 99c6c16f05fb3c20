"""Before Python 3.12, `asyncio.wait_for`, which redis-py sends with, can swallow a task's cancellation."""

import asyncio


def stop_if_cancelled() -> None:
    """For loops that talk to Redis, and would otherwise go on for ever."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
