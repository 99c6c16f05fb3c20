"""Writes segments of samples as EDF+, one segment in memory at a time."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
import pyedflib

from ...formats.edf_header import SIMULATOR_MARK
from .montage import Lead
from .waveforms import Values

_DIGITAL_LIMIT = 30_000  # round, so that every physical limit fits the header's 8 characters exactly


def write_edf(
    path: Path,
    segments: Iterable[Mapping[str, Values]],
    *,
    leads: Sequence[Lead],
    rates_hz: Mapping[str, int],
    started_at: datetime,
) -> None:
    with pyedflib.EdfWriter(str(path), len(leads)) as writer:
        writer.setSignalHeaders([_signal_header(lead, rates_hz[lead.label]) for lead in leads])
        writer.setEquipment(SIMULATOR_MARK.decode())
        writer.setStartdatetime(started_at)
        for segment in segments:
            steps = np.hstack(
                [segment[lead.label].reshape(-1, rates_hz[lead.label]) / lead.resolution for lead in leads]
            )
            for record in np.clip(np.rint(steps), -_DIGITAL_LIMIT, _DIGITAL_LIMIT).astype(np.int16):
                if writer.blockWriteDigitalShortSamples(record) < 0:
                    raise OSError("a record could not be written")


def _signal_header(lead: Lead, rate_hz: int) -> dict[str, str | int | float | None]:
    limit = round(_DIGITAL_LIMIT * lead.resolution)
    return {
        "label": lead.label,
        "dimension": lead.unit,
        "sample_frequency": rate_hz,
        "physical_min": -limit,
        "physical_max": limit,
        "digital_min": -_DIGITAL_LIMIT,
        "digital_max": _DIGITAL_LIMIT,
        "transducer": lead.transducer,
        "prefilter": "",
    }
