"""Tells how the demo's nights are going, from their folders."""

import contextlib
import threading
from pathlib import Path

import click

from ..core.errors import InputError
from ..core.summary import Summary
from ..formats.night.folder import NightFolder, find_nights

_LOOK_INTERVAL_S = 0.5
_STEPS = 6  # lines of progress in a night


class DemoProgress:
    """Prints each raised card, the time that is scored, and `at_end` once all `n_nights` are complete."""

    def __init__(self, out: Path, n_nights: int, at_end: str) -> None:
        self._out = out
        self._n_nights = n_nights
        self._at_end = at_end
        self._earlier = set(find_nights(out))
        self._told: set[str] = set()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> None:
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()

    def _run(self) -> None:
        while self._at_end not in self._told and not self._stop.wait(_LOOK_INTERVAL_S):
            with contextlib.suppress(InputError, OSError, ValueError):  # a folder that is just being made
                self._look()

    def _look(self) -> None:
        folders = [NightFolder(path) for path in find_nights(self._out) if path not in self._earlier]
        summaries: list[Summary] = []
        for folder in folders:
            if summary := folder.summary():
                summaries.append(summary)
                for card in summary.disorders.values():
                    if card.level in ("possible", "present tonight"):
                        self._tell_once(f"{folder.header.bed}: card: {card.title}, {card.level}")
        if len(summaries) < self._n_nights:
            return
        whole_s = folders[0].header.planned_end_s or 1.0
        step = int(_STEPS * min(summary.time_s for summary in summaries) / whole_s)
        if 0 < step < _STEPS:
            self._tell_once(f"{step * whole_s / _STEPS / 60:.3g} of {whole_s / 60:.4g} min scored")
        # Ctrl-C completes the nights too, but they are not played to their end, and do not stay open.
        elif step and all(summary.complete for summary in summaries):
            self._tell_once(self._at_end)

    def _tell_once(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            click.echo(text)
