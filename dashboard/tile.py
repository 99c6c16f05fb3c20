"""The little of a night that the ward view needs. A browser that joins gets this, and not every bed's log."""

import contextlib
import json
import re
import sys
from typing import Any, TypedDict

from ..core.records import NightStarted

_KIND = re.compile(r'\{\s*"kind":\s*"(\w+)"')
_ONLY_THE_LATEST = ("night", "window", "estimate")
_FOLDED = ("epoch", "correction", "range_correction", "alarm", "acknowledgement", "end")
_RAISED_LEVELS = ("present tonight", "possible")


class Missed(TypedDict):
    """A bed's urgent alarms of one kind that ended unacknowledged. All but `count` is of the latest."""

    alarm: str
    id: str
    text: str
    time_s: float  # when it ended
    night: str
    count: int


class Tile:
    """`before` is the tile that this one replaces. Its missed alarms outlive their night."""

    def __init__(self, night: str = "", before: "Tile | None" = None) -> None:
        self._night = night
        self._latest: dict[str, str] = {}
        self._advisory: set[str] = set()  # the alarms that the night declares not to be urgent
        self._onset_s = 0.0
        self._stages: list[str] = []
        self._corrections: dict[tuple[float, int], str] = {}  # by onset and number of epochs, oldest first
        self._alarms: dict[str, dict[str, str]] = {}  # active ones, by id: the alarm's line and its acknowledgement's
        self._findings: dict[str, Any] = {"cards": [], "ahi": None, "ahi_recording": None}
        self._inherited: dict[str, Missed] = {}
        if before:
            # The log of a resumed night is read again, and brings its own missed alarms back.
            self._inherited = before._inherited if before._night == night else before._missed
        self._missed = dict(self._inherited)  # by kind

    def add(self, lines: list[str]) -> list[str]:
        """Returns the lines that matter to the ward."""
        kept = []
        for line in lines:
            kind = match[1] if (match := _KIND.match(line)) else None
            if kind == "night":
                self._read_header(line)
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

    def summarise(self, summary_json: str) -> None:
        """Keeps the few values of a summary that a tile shows. One that cannot be read changes nothing."""
        try:
            summary = json.loads(summary_json)
            indices = summary.get("indices", {})
            cards = [
                {"title": card["title"], "level": level}
                for level in _RAISED_LEVELS
                for card in summary.get("disorders", {}).values()
                if card["level"] == level
            ]
            self._findings = {"cards": cards, "ahi": indices.get("ahi"), "ahi_recording": indices.get("ahi_recording")}
        except (ValueError, KeyError, TypeError, AttributeError):
            return

    @property
    def brief(self) -> dict[str, Any]:
        return {**self._findings, "missed": list(self._missed.values())}

    @property
    def hypnogram(self) -> dict[str, Any]:
        return {"onset_s": self._onset_s, "stages": self._stages}

    @property
    def lines(self) -> list[str]:
        """With `hypnogram` and `brief`, these say what all that `add` has returned says."""
        alarms = (line for lines in self._alarms.values() for line in lines.values())
        return [*self._latest.values(), *self._corrections.values(), *alarms]

    @property
    def n_alarms(self) -> int:
        return len(self._alarms)

    @property
    def n_missed(self) -> int:
        return sum(missed["count"] for missed in self._missed.values())

    def _read_header(self, line: str) -> None:
        with contextlib.suppress(ValueError):
            analyses = NightStarted.model_validate_json(line).analyses
            self._advisory = {alarm.name for analysis in analyses for alarm in analysis.alarms if not alarm.urgent}

    def _fold(self, record: dict[str, Any], line: str) -> None:
        match record["kind"]:
            case "epoch":
                if not self._stages:
                    self._onset_s = record["onset_s"]
                self._stages.append(sys.intern(record["stage"]))
            case "correction" | "range_correction":
                span = (record["onset_s"], sum(count for _, count in record.get("runs", [(None, 1)])))
                self._corrections.pop(span, None)
                self._corrections[span] = line
            case "alarm" if record["active"]:
                self._alarms.setdefault(record["id"], {})["alarm"] = line
            case "alarm":
                self._end_alarm(record["id"], record["time_s"])
            case "acknowledgement":
                self._acknowledge(record["alarm_id"], line)
            case "end":
                self._latest["end"] = line
                for alarm_id in list(self._alarms):
                    self._end_alarm(alarm_id, record["time_s"])

    def _end_alarm(self, alarm_id: str, time_s: float) -> None:
        lines = self._alarms.pop(alarm_id, None)
        if lines is None or "acknowledgement" in lines:
            return
        alarm = json.loads(lines["alarm"])
        kind = alarm["alarm"]
        if kind not in self._advisory:
            count = self._missed[kind]["count"] + 1 if kind in self._missed else 1
            self._missed[kind] = Missed(
                alarm=kind, id=alarm_id, text=alarm["text"], time_s=time_s, night=self._night, count=count
            )

    def _acknowledge(self, alarm_id: str, line: str) -> None:
        """The page shows a kind's alarms as one, so acknowledging the latest covers those before it."""
        if lines := self._alarms.get(alarm_id):
            lines["acknowledgement"] = line
            self._missed.pop(json.loads(lines["alarm"])["alarm"], None)
        else:
            self._missed = {kind: missed for kind, missed in self._missed.items() if missed["id"] != alarm_id}
