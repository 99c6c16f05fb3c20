"""Raw blocks in, frames out: referencing, scaling, gap filling, notch, band-pass, resampling and grading."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.channels import Channel, Role
from ...core.chunks import Samples, sample_at
from ...core.records import Quality
from ...core.state import Stateful
from .calibration import POSSIBLE, Calibration
from .filters import Block as Array
from .filters import SectionFilter, band_pass_sections
from .frame import STANDARD_EEG, Conditioning, Frame, Lead, Trace
from .framing import Block
from .leads import MIN_ELECTRICAL_RATE_HZ
from .mains import MainsNotch
from .quality import MAX_MISSING, MIN_SIGNAL_TO_HUM, grade_samples, is_noise
from .resampling import Resampler
from .spectrum import BIN_HZ, power_density


class Cleaner(Stateful):
    """`needs` lists, for some leads, the conditionings that models ask for."""

    state_fields = ("_groups",)

    def __init__(
        self,
        channels: Sequence[Channel],
        leads: Sequence[Lead],
        needs: Mapping[Lead, Sequence[Conditioning]],
        *,
        mains_hz: float | None = None,
    ) -> None:
        self._leads = leads
        streams = [channel.stream for channel in channels]
        self._places = [(stream, streams[:at].count(stream)) for at, stream in enumerate(streams)]
        electrical = [lead for lead in leads if lead.role in POSSIBLE and lead.rate_hz >= MIN_ELECTRICAL_RATE_HZ]
        self._groups = [
            _ElectricalLeads([lead for lead in electrical if lead.rate_hz == rate_hz], needs, mains_hz)
            for rate_hz in sorted({lead.rate_hz for lead in electrical})
        ]

    @property
    def doubted(self) -> list[Lead]:
        """Leads whose unit is unknown or impossible."""
        pairs = (pair for group in self._groups for pair in zip(group.leads, group.calibrations, strict=True))
        return [lead for lead, calibration in pairs if calibration.is_doubted]

    def process(self, block: Block) -> Frame:
        traces: dict[Lead, Trace] = {}
        for group in self._groups:
            raw = np.array([self._derive(block, lead) for lead in group.leads], np.float64)
            # The electrode itself is graded: a dead one, less its living reference, would look like EEG.
            grades = grade_samples(
                np.array([self._samples(block, lead.channel) for lead in group.leads]), np.isnan(raw)
            )
            traces.update(zip(group.leads, group.process(raw, grades, block.onset_s, block.end_s), strict=True))
        ordered = (traces.get(lead) or self._as_sent(block, lead) for lead in self._leads)
        return Frame(block.onset_s, block.end_s, tuple(ordered))

    def _samples(self, block: Block, channel: int) -> Samples:
        stream, row = self._places[channel]
        return block.chunks[stream].samples[row]

    def _derive(self, block: Block, lead: Lead) -> Samples:
        samples = self._samples(block, lead.channel)
        return samples if lead.reference is None else samples - self._samples(block, lead.reference)

    def _as_sent(self, block: Block, lead: Lead) -> Trace:
        samples = self._derive(block, lead)
        absent = np.count_nonzero(np.isnan(samples)) > MAX_MISSING * len(samples)
        return Trace(lead, sample_at(block.onset_s, lead.rate_hz), samples, "missing" if absent else "good", False, {})


class _Conditioner(Stateful):
    state_fields = ("band_pass", "_resampler")

    def __init__(self, conditioning: Conditioning, rate_hz: float, rows: list[int]) -> None:
        self.conditioning, self.rows, self._rate_hz = conditioning, rows, rate_hz
        self.band_pass = SectionFilter(band_pass_sections(conditioning.band_hz, rate_hz), len(rows))
        self._resampler = Resampler(rate_hz, conditioning.rate_hz, len(rows))

    def process(self, notched: Array, onset_s: float, end_s: float) -> Array:
        wanted = range(sample_at(onset_s, self.conditioning.rate_hz), sample_at(end_s, self.conditioning.rate_hz))
        filtered = self.band_pass.process(notched[self.rows])
        return self._resampler.process(filtered, sample_at(onset_s, self._rate_hz), wanted)


class _ElectricalLeads(Stateful):
    """The EEG, EOG and EMG leads of one rate, filtered as one array."""

    state_fields = ("calibrations", "_last", "_notch", "_conditioners")

    def __init__(self, leads: list[Lead], needs: Mapping[Lead, Sequence[Conditioning]], mains_hz: float | None) -> None:
        self.leads, self._rate_hz = leads, leads[0].rate_hz
        self.calibrations = [Calibration(lead.role, has_unit=lead.microvolts_per_unit is not None) for lead in leads]
        self._to_microvolts = np.array([[lead.microvolts_per_unit or 1.0] for lead in leads])
        self._last = np.full(len(leads), np.nan)
        self._notch = MainsNotch(mains_hz, self._rate_hz, len(leads))
        rows: dict[Conditioning, list[int]] = {}
        for row, lead in enumerate(leads):
            standard = [STANDARD_EEG] if lead.role in (Role.EEG, Role.EOG) else []
            for conditioning in dict.fromkeys([*standard, *needs.get(lead, ())]):
                rows.setdefault(conditioning, []).append(row)
        self._conditioners = [_Conditioner(conditioning, self._rate_hz, at) for conditioning, at in rows.items()]

    def process(self, raw: Array, grades: list[Quality], onset_s: float, end_s: float) -> list[Trace]:
        absent = np.isnan(raw)
        filled = self._bridge(raw * self._to_microvolts, absent)
        notched = self._notch.process(filled)
        conditioned: list[dict[Conditioning, Array]] = [{} for _ in self.leads]
        densities: dict[int, Array] = {}
        for conditioner in self._conditioners:
            output = conditioner.process(notched, onset_s, end_s)
            for row, samples in zip(conditioner.rows, output, strict=True):
                conditioned[row][conditioner.conditioning] = samples
            if conditioner.conditioning == STANDARD_EEG and (density := power_density(output)) is not None:
                densities = dict(zip(conditioner.rows, density, strict=True))
        traces = []
        for row, (lead, calibration) in enumerate(zip(self.leads, self.calibrations, strict=True)):
            quality = grades[row]
            if quality == "good":
                quality = self._grade(row, filled[row], notched[row], densities.get(row))
            scale = calibration.scale
            samples = (notched[row] * scale).astype(np.float32)
            samples[absent[row]] = np.nan
            outputs = {key: (value * scale).astype(np.float32) for key, value in conditioned[row].items()}
            density = densities[row] * scale**2 if row in densities else None
            first = sample_at(onset_s, self._rate_hz)
            traces.append(Trace(lead, first, samples, quality, calibration.calibrated, outputs, density))
        return traces

    def _grade(self, row: int, filled: Array, notched: Array, density: Array | None) -> Quality:
        if self.leads[row].role in (Role.CHIN, Role.LEG):
            return self.calibrations[row].judge(_root_mean_square(np.diff(notched)) / np.sqrt(2))
        if density is None:
            return "missing"
        amplitude = math.sqrt(density.sum() * BIN_HZ)
        if is_noise(density, self._rate_hz) or amplitude < MIN_SIGNAL_TO_HUM * _root_mean_square(filled - notched):
            return "noisy"
        return self.calibrations[row].judge(amplitude)

    def _bridge(self, samples: Array, absent: np.ndarray) -> Array:
        """Fills gaps with straight lines. After a block that ended in a long gap, the filters start afresh."""
        if not samples.shape[1]:
            return samples
        fresh = np.isnan(self._last)
        if fresh.any():
            self._notch.restart(fresh)
            for conditioner in self._conditioners:
                conditioner.band_pass.restart(fresh[conditioner.rows])
        for row in np.flatnonzero(absent.any(axis=1)):
            known = np.flatnonzero(~absent[row])
            at, values = known, samples[row, known]
            if not fresh[row]:
                at, values = np.append(-1, at), np.append(self._last[row], values)
            samples[row] = np.interp(np.arange(samples.shape[1]), at, values) if len(at) else 0.0
        self._last = np.where(absent[:, -round(self._rate_hz) :].all(axis=1), np.nan, samples[:, -1])
        return samples


def _root_mean_square(samples: Array) -> float:
    return math.sqrt(samples @ samples / len(samples))
