"""One opened LSL stream, which never makes the loop that serves all beds wait."""

import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.chunks import Samples
from ...transport.lsl import StreamInfo, lsl, pull_as_text
from .background import release_queue
from .source import NotReadyError

OPEN_TIMEOUT_S = 5.0
_PULL_VALUES = 16_384
_MAX_PULLS = 256  # at a time, so that one flooding stream cannot hold up the other beds


class Inlet:
    """An opened stream. Opening blocks for half a second or more.

    liblsl's own recovery is off: it hides a loss, and may attach to another host.
    """

    def __init__(self, info: StreamInfo, *, buffer_s: int) -> None:
        self.is_lost = False
        inlet = lsl().StreamInlet(info, max_buffered=buffer_s, recover=False)
        self._inlet: Any = weakref.proxy(inlet)
        # Destroying an inlet can take seconds, so it is done off the loop that serves all beds.
        self._dispose = weakref.finalize(self, release_queue().put, [inlet])
        self._dispose.atexit = False
        del inlet
        try:
            self._inlet.open_stream(OPEN_TIMEOUT_S)
            self.info: StreamInfo = self._inlet.get_sinfo(OPEN_TIMEOUT_S)
        except (TimeoutError, RuntimeError):
            raise NotReadyError(
                f"the stream {info.name!r} is visible but does not answer; "
                "restart its sender, and allow that program through its machine's firewall"
            ) from None
        self._max_samples = max(16, _PULL_VALUES // info.n_channels)

    @property
    def has_samples(self) -> bool:
        """Asking this costs a fraction of a pull, but does not notice a loss."""
        return self._inlet.samples_available > 0

    def pull(self) -> tuple[Samples, NDArray[np.float64]] | None:
        """Samples as (channels, samples), and their stamps in the sender's clock."""
        pieces = []
        while not self.is_lost and len(pieces) < _MAX_PULLS:
            samples, stamps = self._pull_chunk(self._max_samples)
            if len(stamps):
                with np.errstate(over="ignore"):
                    pieces.append((samples.astype(np.float32), stamps.copy()))  # both buffers are reused
            if len(stamps) < self._max_samples:
                break
        if not pieces:
            return None
        samples, stamps = pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces, strict=True))
        return samples.T, stamps

    def pull_texts(self) -> list[str]:
        return [sample[0] for sample, _ in self.pull_stamped_texts()]

    def pull_stamped_texts(self) -> list[tuple[list[str], float]]:
        """Samples as a text for each channel, each with its stamp in the sender's clock."""
        samples = []
        try:
            while not self.is_lost and len(samples) < _MAX_PULLS and (sample := pull_as_text(self._inlet)):
                samples.append(sample)
        except RuntimeError:
            self.is_lost = True
        return samples

    def clock_offset_s(self, timeout_s: float = 0.0) -> float | None:
        """What turns the sender's clock into ours; None while it is unknown."""
        try:
            return self._inlet.time_correction(timeout_s)
        except (TimeoutError, RuntimeError):
            return None

    def close(self) -> None:
        self._dispose()

    def _pull_chunk(self, max_samples: int) -> tuple[Any, Any]:
        try:
            return self._inlet.pull_chunk(0.0, max_samples)
        except RuntimeError:  # mne-lsl's LostError
            self.is_lost = True
            return [], []
