"""Processes that work through tasks. One that dies costs only its own task.

`concurrent.futures` fails every task when one process dies, and cannot say whose fault it was.
"""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any, NamedTuple, TypeVar

from ...core.errors import InputError
from ...processor.heap import favour_speed

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Pipe = Any  # its class depends on the system


class Crash(NamedTuple):
    exit_code: int | None


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    def __init__(self, count: int) -> None:
        self.count = min(count, 61) if os.name == "nt" else count  # Windows waits on at most 63 handles
        self._processes: dict[Pipe, BaseProcess] = {}

    def run(self, function: Callable[[Task], Answer], tasks: Sequence[Task]) -> Iterator[tuple[int, Answer | Crash]]:
        """Each task's number and answer, as they finish. An InputError or OSError of `function` is raised here."""
        waiting = deque(enumerate(tasks))
        busy: dict[Pipe, int] = {}
        while waiting or busy:
            while waiting and len(busy) < self.count:
                pipe = next((pipe for pipe in self._processes if pipe not in busy), None) or self._start()
                busy[pipe], task = waiting.popleft()
                with suppress(OSError):  # a death shows below
                    pipe.send((function, task))
            for pipe in wait(list(busy)):
                yield busy.pop(pipe), self._answer(pipe)

    def close(self) -> None:
        for pipe in list(self._processes):
            self._end(pipe)

    def _start(self) -> Pipe:
        # Each has one core, so further threads only get in each other's way.
        os.environ.setdefault("OMP_NUM_THREADS", "1")
        context = multiprocessing.get_context("spawn")  # a fork is unsafe with threads, or with a GPU
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,))
        process.start()
        theirs.close()
        self._processes[ours] = process
        return ours

    def _answer(self, pipe: Pipe) -> Any:
        try:
            answer = pipe.recv()
        except (EOFError, OSError):
            self._processes[pipe].join(5)
            return Crash(self._end(pipe))
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _end(self, pipe: Pipe) -> int | None:
        process = self._processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()
        return process.exitcode


def _serve(pipe: Pipe) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends us
    favour_speed()
    with suppress(EOFError, ConnectionError):
        while True:
            function, task = pipe.recv()
            try:
                answer = function(task)
            except (InputError, OSError) as error:
                answer = error
            pipe.send(answer)
