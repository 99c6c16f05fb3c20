"""CAP."""

import numpy as np

from ...core.channels import Role
from ...core.declarations import EventType, Index
from ..detectors import rules
from ..summary.night_so_far import NightSoFar, Values
from .analysis import Analysis, Indices


class Cap(Analysis):
    name = "cap"
    label = "Cyclic alternating pattern"
    reads = (Role.EEG,)
    events = (
        EventType("cap_a", label="CAP A phase", lane="CAP", role=Role.EEG, colour="teal", is_frequent=True),
        EventType("cap_sequence", label="CAP sequence", lane="CAP", role=Role.EEG, colour="teal", is_series=True),
    )
    indices = (
        Index("cap_rate", label="CAP rate", form="share"),
        Index("cap_a_index", label="CAP A phases", unit="/h"),
        Index("cap_cycles", label="CAP cycles"),
        Index("cap_sequences", label="CAP sequences"),
    )

    def summarise(self, night: NightSoFar) -> Indices:
        a_index = night.rate(night.count("cap_a"), "eeg_s", night.stages.nrem)
        if a_index.value is None:
            return {}
        # NREM seconds up to each epoch's edge, so that a sequence counts only as far as it still lies in NREM.
        nrem_s = np.append(0, a_index.seconds.cumsum())
        edges_s = np.arange(len(nrem_s)) * night.epoch_s
        onsets_s, ends_s = self._sequences(night)
        cap_s = np.interp(ends_s, edges_s, nrem_s) - np.interp(onsets_s, edges_s, nrem_s)
        phases_s, _ = night.spans("cap_a")
        cycles = np.searchsorted(phases_s, ends_s) - np.searchsorted(phases_s, onsets_s)
        return {
            "cap_rate": cap_s.sum() / nrem_s[-1],
            "cap_a_index": a_index,
            "cap_cycles": cycles.dot(cap_s > 0),
            "cap_sequences": float(np.count_nonzero(cap_s)),
        }

    def _sequences(self, night: NightSoFar) -> tuple[Values, Values]:
        """Onsets and ends. A sequence that has lost an A phase is formed again from the phases that stand."""
        onsets_s, ends_s = night.spans("cap_sequence")
        rejected_s, _ = night.spans("cap_a", rejected=True)
        if not len(rejected_s):
            return onsets_s, ends_s
        phases = np.column_stack(night.spans("cap_a"))
        spans = []
        for onset_s, end_s in zip(onsets_s, ends_s, strict=True):
            if not ((rejected_s >= onset_s) & (rejected_s <= end_s)).any():
                spans.append((onset_s, end_s))
                continue
            inside = phases[(phases[:, 0] >= onset_s) & (phases[:, 0] <= end_s)]
            breaks = np.flatnonzero(inside[1:, 0] - inside[:-1, 1] > rules.CAP_PHASE_S[1]) + 1
            trains = np.split(inside[:, 0], breaks)
            spans += [(train[0], train[-1]) for train in trains if len(train) > rules.CAP_MIN_CYCLES]
        onsets_s, ends_s = np.reshape(spans, (-1, 2)).T
        return onsets_s, ends_s
