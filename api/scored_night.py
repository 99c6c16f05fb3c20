"""What `score` returns."""

import html
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError
from ..core.records import Epoch
from ..core.scoring import ScoredEvent, Scoring
from ..core.summary import Summary
from ..formats.night.edf_annotations import Annotation, scored_annotations
from ..formats.night.folder import REPORT, NightFolder

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from mne import Annotations
    from pandas import DataFrame

_DOWNWARDS = ("W", "REM", "N1", "N2", "NREM", "N3")  # as hypnograms are drawn


@dataclass(frozen=True, eq=False, repr=False)
class ScoredNight:
    """A scored night. In a notebook it shows as its report. Times are seconds from the first sample, gaps included.

    Attributes:
        stages: One for each epoch, such as "W", "N2" or "REM", and "?" where none could be scored.
        probabilities: With the shape (epochs, `stage_names`). NaN for "?" and for stages that were given.
        stage_names: The stages that the stager tells apart.
        epoch_s: The length of an epoch.
        events: In order, each with `onset_s`, `duration_s`, `event`, `channel` and `subtype`.
        summary: The fields of `summary.json`, such as `sleep`, `indices` and `disorders`.
        notices: What was guessed, repaired or doubted.
        report: The report, as one page of HTML.
        folder: The night's folder, if `out` was given.

    Example:
        >>> night = score(raw)
        >>> raw.set_annotations(night.to_mne())
        >>> night.to_pandas("events").query("event == 'apnea'")
    """

    stages: list[str]
    probabilities: NDArray[np.float64]
    stage_names: list[str]
    epoch_s: float
    events: list[ScoredEvent]
    summary: Summary
    notices: list[str]
    report: str
    folder: Path | None
    _annotations: list[Annotation] = field(default_factory=list)
    _lanes: dict[str, str] = field(default_factory=dict)  # by event

    def to_pandas(self, table: Literal["epochs", "events", "summary"] = "epochs") -> "DataFrame":
        """With the columns of `hypnogram.csv` or of `events.csv`; or the statistics and indices as one row."""
        try:
            from pandas import DataFrame
        except ImportError:
            raise InputError("pandas is not installed; run `pip install pandas`") from None
        if table == "epochs":
            columns = {f"p_{name.lower()}": self.probabilities[:, at] for at, name in enumerate(self.stage_names)}
            return DataFrame({"onset_s": np.arange(len(self.stages)) * self.epoch_s, "stage": self.stages, **columns})
        if table == "events":
            return DataFrame.from_records(self.events, columns=list(ScoredEvent._fields))
        if table == "summary":
            return DataFrame([self.summary.sleep | self.summary.indices], dtype=float)
        raise InputError(f"there is no table {table!r}; ask for epochs, events or summary")

    def to_mne(self) -> "Annotations":
        """The stages, events and lights for `Raw.set_annotations`, in the standard texts of EDF+."""
        from mne import Annotations

        return Annotations(
            [each.onset_s for each in self._annotations],
            [each.duration_s for each in self._annotations],
            [each.text for each in self._annotations],
        )

    def plot(self) -> "Figure":
        """A new pyplot figure of the hypnogram, the probabilities and the events."""
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(11, 5.5), layout="constrained")
        stages, probabilities, events = figure.subplots(3, sharex=True, height_ratios=(3, 2, 2))
        edges_h = np.arange(len(self.stages) + 1) * self.epoch_s / 3600
        names = list(dict.fromkeys([*(name for name in _DOWNWARDS if name in self.stage_names), *self.stage_names]))
        levels = [names.index(stage) if stage in names else np.nan for stage in self.stages]
        stages.plot(np.repeat(edges_h, 2)[1:-1], np.repeat(levels, 2), color="black", linewidth=1)
        stages.set(yticks=range(len(names)), yticklabels=names, ylim=(len(names) - 0.5, -0.5))
        stages.set_title("Simulated night" if self.summary.simulated else "", loc="right")
        shares = np.repeat(np.nan_to_num(self.probabilities), 2, axis=0).T
        probabilities.stackplot(np.repeat(edges_h, 2)[1:-1], shares, labels=self.stage_names, linewidth=0)
        probabilities.set(ylabel="Probability", ylim=(0, 1))
        probabilities.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        lanes = list(dict.fromkeys(self._lanes[event.event] for event in self.events))
        for row, lane in enumerate(lanes):
            own = (event for event in self.events if self._lanes[event.event] == lane)
            spans_h = [(event.onset_s / 3600, event.duration_s / 3600) for event in own]
            events.broken_barh(spans_h, (row - 0.4, 0.8), color="dimgrey", linewidth=0.3)
        events.set(yticks=range(len(lanes)), yticklabels=lanes, xlabel="Hours from the start")
        events.set_xlim(0, edges_h[-1] or None)
        return figure

    def __repr__(self) -> str:
        return f"<ScoredNight: {len(self.stages)} epochs of {self.epoch_s:g} s, {len(self.events)} events>"

    def _repr_html_(self) -> str:
        """In a frame, so that the report's styles leave the notebook's alone."""
        size = "width: 100%; height: 1100px; border: 0"
        return f'<iframe title="Sleep report" sandbox style="{size}" srcdoc="{html.escape(self.report)}"></iframe>'


def read_scored_night(folder: NightFolder, notices: list[str], *, is_kept: bool) -> ScoredNight:
    header = folder.header
    records = list(folder.records())
    scoring = Scoring.of(header, records)
    epochs = [record for record in records if isinstance(record, Epoch)]
    probabilities = [[epoch.probabilities.get(name, np.nan) for name in header.stages] for epoch in epochs]
    events = list(scoring.events.standing().in_order())
    types = header.event_types
    summary = folder.summary()
    assert summary is not None
    return ScoredNight(
        stages=[epoch.stage for epoch in epochs],
        probabilities=np.array(probabilities, float).reshape(len(epochs), len(header.stages)),
        stage_names=header.stages,
        epoch_s=header.epoch_s,
        events=events,
        summary=summary,
        notices=[*notices, *summary.cautions],
        report=(folder.path / REPORT).read_text(encoding="utf-8"),
        folder=folder.path if is_kept else None,
        _annotations=list(scored_annotations(scoring)),
        _lanes={event.event: types[event.event].lane if event.event in types else event.event for event in events},
    )
