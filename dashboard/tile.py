"""The little of a night's log that the ward view needs. A browser that joins gets this, and not every bed's log."""

import json
import re
import sys
from typing import Any

_KIND = re.compile(r'\{\s*"kind":\s*"(\w+)"')
_ONLY_THE_LATEST = ("night", "window", "estimate", "end")
_FOLDED = ("epoch", "correction", "alarm", "acknowledgement")


class Tile:
    def __init__(self) -> None:
        self._latest: dict[str, str] = {}
        self._onset_s = 0.0
        self._stages: list[str] = []
        self._corrections: dict[float, str] = {}
        self._alarms: dict[str, dict[str, str]] = {}  # active ones, by id: the alarm's line and its acknowledgement's

    def add(self, lines: list[str]) -> list[str]:
        """Returns the lines that matter to the ward."""
        kept = []
        for line in lines:
            kind = match[1] if (match := _KIND.match(line)) else None
            if kind in _ONLY_THE_LATEST:
                self._latest[kind] = line
            elif kind in _FOLDED:
                try:
                    self._fold(json.loads(line), line)
                except (ValueError, KeyError):
                    continue
            else:
                continue
            kept.append(line)
        return kept

    @property
    def hypnogram(self) -> dict[str, Any]:
        return {"onset_s": self._onset_s, "stages": self._stages}

    @property
    def lines(self) -> list[str]:
        """With `hypnogram`, these say what all that `add` has returned says."""
        alarms = (line for lines in self._alarms.values() for line in lines.values())
        return [*self._latest.values(), *self._corrections.values(), *alarms]

    @property
    def n_alarms(self) -> int:
        return 0 if "end" in self._latest else len(self._alarms)

    def _fold(self, record: dict[str, Any], line: str) -> None:
        match record["kind"]:
            case "epoch":
                if not self._stages:
                    self._onset_s = record["onset_s"]
                self._stages.append(sys.intern(record["stage"]))
            case "correction":
                self._corrections[record["onset_s"]] = line
            case "alarm" if record["active"]:
                self._alarms.setdefault(record["id"], {})["alarm"] = line
            case "alarm":
                self._alarms.pop(record["id"], None)
            case "acknowledgement" if record["alarm_id"] in self._alarms:
                self._alarms[record["alarm_id"]]["acknowledgement"] = line
