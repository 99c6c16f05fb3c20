"""The stage as an LSL stream, for closed-loop experiments.

The stream `<bed>/stage` has one sample for each estimate: `time_s`, `stage` (an index among the probabilities, or -1
for unscorable), `warming_up`, and then `p_<stage>` for each stage.
"""

import logging
from collections.abc import Iterator, Sequence
from uuid import uuid4

import numpy as np

from ..core.errors import InputError
from ..core.records import Estimate
from ..core.stages import UNSCORED
from .lsl import lsl, why_hidden

log = logging.getLogger(__name__)

_TYPE = "SleepStage"
_LEADING = ("time_s", "stage", "warming_up")


class StageOutlet:
    def __init__(self, bed: str, stages: Sequence[str]) -> None:
        self.stages = list(stages)
        labels = [*_LEADING, *(f"p_{stage}" for stage in stages)]
        info = lsl().StreamInfo(f"{bed}/stage", _TYPE, len(labels), 0.0, "float64", uuid4().hex)
        info.set_channel_names(labels)
        self._outlet = lsl().StreamOutlet(info, max_buffered=10)
        if reason := why_hidden(self._outlet):
            log.warning("%s: %s", bed, reason)

    def push(self, estimate: Estimate) -> None:
        index = self.stages.index(estimate.stage) if estimate.stage != UNSCORED else -1
        probabilities = (estimate.probabilities.get(stage, np.nan) for stage in self.stages)
        self._outlet.push_sample(np.array([estimate.time_s, index, estimate.warming_up, *probabilities]))


def subscribe(bed: str = "bed-1", *, timeout_s: float = 60.0) -> Iterator[Estimate]:
    """The bed's estimates as they are made, until its processor stops.

    Args:
        bed: The bed's name.
        timeout_s: Seconds to wait for the bed's stream. The wait begins when the first estimate is asked for.

    Yields:
        An estimate for every 10 s of signal. `time_s` is in seconds of the recording. `probabilities` maps each stage
        to a number from 0 to 1, and is empty when `stage` is "?". `unfamiliar` and `leads` do not travel over LSL.

    Raises:
        InputError: No processor, or more than one, publishes this bed.

    Example:
        >>> for estimate in subscribe("bed-1"):
        ...     print(estimate.time_s, estimate.stage, estimate.probabilities.get("N3"))
    """
    found = [info for info in lsl().resolve_streams(timeout_s, name=f"{bed}/stage") if info.stype == _TYPE]
    if len(found) != 1:
        raise InputError(f"{len(found)} processors publish the stage of {bed!r}; start exactly one for that bed")
    inlet = lsl().StreamInlet(found[0], recover=False)
    inlet.open_stream(timeout_s)
    stages = [label.removeprefix("p_") for label in inlet.get_sinfo(timeout_s).get_channel_names()[len(_LEADING) :]]
    while True:
        try:
            sample, stamp = inlet.pull_sample(timeout=0.5)
        except RuntimeError:  # mne-lsl's LostError
            return
        if stamp is not None:
            time_s, index, warming_up, *probabilities = sample.tolist()
            yield Estimate(
                time_s=time_s,
                stage=stages[int(index)] if index >= 0 else UNSCORED,
                probabilities=dict(zip(stages, probabilities, strict=True)) if index >= 0 else {},
                warming_up=bool(warming_up),
            )
