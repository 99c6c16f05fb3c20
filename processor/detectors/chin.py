"""The chin: seconds of atonia (Ferri 2010), and the rises that an arousal from REM needs."""

import numpy as np

from ...core.channels import Role
from ...core.state import Stateful
from ..signal.frame import Frame
from . import rules
from .emg import TICK_HZ, Emg
from .ticks import Runs, Values

_HALF = rules.ATONIA_HALF_WINDOW_S
_AROUND = np.arange(2 * _HALF + 1)[:, None]
_DIP_S = 0.3
_KEPT_RISES = 32


class Chin(Stateful):
    """Its measures are of the window half a minute earlier, because each second is judged against those around it."""

    state_fields = ("label", "emg", "seconds", "runs", "rises")

    def __init__(self) -> None:
        self.label = ""
        self.emg = Emg()
        self.seconds: Values = np.full(2 * _HALF, np.nan)
        self.runs = Runs(TICK_HZ, bridge_s=_DIP_S)
        self.rises: list[tuple[float, float]] = []

    def process(self, frame: Frame) -> dict[str, float]:
        trace = frame.best(Role.CHIN) or frame.of(Role.CHIN)[0]
        if trace.lead.label != self.label:
            self.label, self.emg = trace.lead.label, Emg()
        amplitude = self.emg.process(frame, trace)
        seconds = np.full(int(frame.end_s - frame.onset_s + 1e-6), np.nan)
        if amplitude is None:
            ended = self.runs.close()
        else:
            ended = self.runs.process(frame.onset_s, amplitude > rules.CHIN_RISE_RATIO * self.emg.rest)
            if trace.calibrated and trace.lead.rate_hz >= rules.ATONIA_MIN_RATE_HZ:
                per_second = round(TICK_HZ)
                seconds = amplitude[: len(seconds) * per_second].reshape(-1, per_second).sum(axis=1) / per_second
        self.rises += [(run.onset_s, run.end_s) for run in ended if run.duration_s >= rules.CHIN_RISE_MIN_S]
        del self.rises[:-_KEPT_RISES]
        return self._atonia(seconds)

    def rose(self, onset_s: float, end_s: float) -> bool:
        lasting = [(run.onset_s, run.end_s) for run in self.runs.current() if run.duration_s >= rules.CHIN_RISE_MIN_S]
        return any(start_s < end_s and onset_s < stop_s for start_s, stop_s in self.rises + lasting)

    def _atonia(self, new_seconds: Values) -> dict[str, float]:
        seconds = np.concatenate([self.seconds, new_seconds])
        self.seconds = seconds[-2 * _HALF :]
        around = seconds[_AROUND + np.arange(len(new_seconds))]
        above_floor = (around[_HALF] - np.fmin.reduce(around, axis=0)).tolist()
        counts = {
            "atonia_s": sum(level <= rules.ATONIA_MAX_UV for level in above_floor),
            "tone_s": sum(level > rules.ATONIA_UNDECIDED_MAX_UV for level in above_floor),
        }
        return {name: count for name, count in counts.items() if count}
