"""Raw frames in, a block out: referencing, scaling, gap filling, notch, band-pass, resampling and grading."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Channel, Role
from ...core.chunks import Samples
from ...core.records import Quality
from ...core.state import Stateful
from .block import STANDARD_EEG, Block, Conditioning, Edges, Lead, Trace
from .calibration import POSSIBLE, Calibration
from .filters import LeadSamples, SectionFilter, band_pass_sections
from .framing import RawFrames, by_frame, sample_edges
from .gap_filling import GapFiller
from .leads import MIN_ELECTRICAL_RATE_HZ
from .mains import MainsNotch
from .quality import MIN_SIGNAL_TO_HUM, grade_ecg, grade_electrodes, grade_presence, is_noise
from .resampling import Resampler
from .spectrum import BIN_HZ, power_density

Floats = NDArray[np.float64]

_NOISE_BINS = slice(round(20 / BIN_HZ), round(35 / BIN_HZ))  # a sleeping brain makes little there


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
    def doubted_at_s(self) -> dict[str, float]:
        """By label, the end of the frame in which a lead's unit was first found to be unknown or impossible."""
        return {label: time_s for group in self._groups for label, time_s in group.doubted_at_s.items()}

    def process(self, raw: RawFrames) -> Block:
        traces: dict[Lead, Trace] = {}
        for group in self._groups:
            derived = np.array([self._derive(raw, lead) for lead in group.leads])
            electrodes = np.array([self._samples(raw, lead.channel) for lead in group.leads])
            traces.update(zip(group.leads, group.process(derived, electrodes, raw.edges_s), strict=True))
        return Block(raw.edges_s, tuple(traces.get(lead) or self._as_sent(raw, lead) for lead in self._leads))

    def _samples(self, raw: RawFrames, channel: int) -> Samples:
        stream, row = self._places[channel]
        return raw.chunks[stream].samples[row]

    def _derive(self, raw: RawFrames, lead: Lead) -> Samples:
        samples = self._samples(raw, lead.channel)
        return samples if lead.reference is None else samples - self._samples(raw, lead.reference)

    def _as_sent(self, raw: RawFrames, lead: Lead) -> Trace:
        samples = self._derive(raw, lead)
        first, edges = sample_edges(raw.edges_s, lead.rate_hz)
        quality = grade_ecg(samples, edges, lead.rate_hz) if lead.role is Role.ECG else grade_presence(samples, edges)
        return Trace(lead, first, samples, edges, quality, np.zeros(len(quality), bool), {})


class _Conditioner(Stateful):
    """One conditioning of some `rows` of a group of leads."""

    state_fields = ("band_pass", "resampler")

    def __init__(self, conditioning: Conditioning, rate_hz: float, rows: list[int]) -> None:
        self.conditioning = conditioning
        self.rows = rows
        self.band_pass = SectionFilter(band_pass_sections(conditioning.band_hz, rate_hz), len(rows))
        self.resampler = Resampler(rate_hz, conditioning.rate_hz, len(rows))


class _ElectricalLeads(Stateful):
    """The EEG, EOG and EMG leads of one rate, filtered as one array."""

    state_fields = ("doubted_at_s", "_calibrations", "_gap_filler", "_notch", "_conditioners")

    def __init__(self, leads: list[Lead], needs: Mapping[Lead, Sequence[Conditioning]], mains_hz: float | None) -> None:
        self.leads = leads
        self.doubted_at_s: dict[str, float] = {}
        self._rate_hz = leads[0].rate_hz
        self._calibrations = [Calibration(lead.role, has_unit=lead.microvolts_per_unit is not None) for lead in leads]
        self._to_microvolts = np.array([[lead.microvolts_per_unit or 1.0] for lead in leads])
        self._gap_filler = GapFiller(self._rate_hz, len(leads))
        self._notch = MainsNotch(mains_hz, self._rate_hz, len(leads))
        self._muscle_rows = [row for row, lead in enumerate(leads) if lead.role in (Role.CHIN, Role.LEG)]
        rows: dict[Conditioning, list[int]] = {}
        for row, lead in enumerate(leads):
            standard = [] if row in self._muscle_rows else [STANDARD_EEG]
            for conditioning in dict.fromkeys([*standard, *needs.get(lead, ())]):
                rows.setdefault(conditioning, []).append(row)
        self._conditioners = [_Conditioner(conditioning, self._rate_hz, at) for conditioning, at in rows.items()]

    def process(self, derived: Samples, electrodes: Samples, edges_s: list[float]) -> list[Trace]:
        """Both arrays are (leads, samples): the leads, and their electrodes before the reference was subtracted."""
        first, edges = sample_edges(edges_s, self._rate_hz)
        absent = np.isnan(derived)
        # The electrode itself is graded: a dead one, less its living reference, would look like EEG.
        grades = grade_electrodes(electrodes, absent, edges)
        filled = np.multiply(derived, self._to_microvolts, dtype=np.float64)
        restarts = self._gap_filler.fill(filled, absent, edges)
        notched, band_passed = self._filter(filled, edges, restarts)
        conditioned, densities = self._resample(band_passed, edges_s)
        hum = by_frame(_root_mean_square, filled - notched, edges) if edges[-1] else np.zeros((len(filled), 1))
        amplitudes = self._measure(grades, hum, notched, densities, edges)
        traces = []
        for row, lead in enumerate(self.leads):
            scales, calibrated = self._calibrate(row, grades[row], amplitudes[row], edges_s)
            samples = _scaled(notched[row], scales, edges_s, self._rate_hz)
            samples[absent[row]] = np.nan
            outputs = {key: _scaled(value, scales, edges_s, key.rate_hz) for key, value in conditioned[row].items()}
            density = densities[row] * np.square(scales)[:, None] if row in densities else None
            factors = np.array(scales)
            noise = factors * amplitudes[row] if density is None else _noise(density)
            trace = Trace(
                lead=lead,
                first_sample=first,
                samples=samples,
                edges=edges,
                quality=grades[row],
                calibrated=np.array(calibrated),
                conditioned=outputs,
                density=density,
                hum=factors * hum[row],
                noise=noise,
                scales=factors,
            )
            traces.append(trace)
        return traces

    def _filter(
        self, filled: LeadSamples, edges: Edges, restarts: NDArray[np.bool_]
    ) -> tuple[LeadSamples, list[LeadSamples]]:
        """The notched leads, and each conditioner's band-passed ones. The block is split where a lead restarts."""
        splits = sorted({0, *restarts.nonzero()[1].tolist(), len(edges) - 1})
        notched = []
        band_passed: list[list[LeadSamples]] = [[] for _ in self._conditioners]
        for first, end in pairwise(splits):
            self._notch.restart(restarts[:, first])
            piece = self._notch.process(filled[:, edges[first] : edges[end]], edges[first : end + 1] - edges[first])
            notched.append(piece)
            for conditioner, pieces in zip(self._conditioners, band_passed, strict=True):
                conditioner.band_pass.restart(restarts[conditioner.rows, first])
                pieces.append(conditioner.band_pass.process(piece[conditioner.rows]))
        return _joined(notched), [_joined(pieces) for pieces in band_passed]

    def _resample(
        self, band_passed: list[LeadSamples], edges_s: list[float]
    ) -> tuple[list[dict[Conditioning, Floats]], dict[int, Floats]]:
        """Each row's conditioned samples, and the density of the rows that have one."""
        conditioned: list[dict[Conditioning, Floats]] = [{} for _ in self.leads]
        densities: dict[int, Floats] = {}
        for conditioner, filtered in zip(self._conditioners, band_passed, strict=True):
            resampled = conditioner.resampler.process(filtered, edges_s)
            for row, samples in zip(conditioner.rows, resampled, strict=True):
                conditioned[row][conditioner.conditioning] = samples
            if conditioner.conditioning == STANDARD_EEG:
                density = power_density(resampled.reshape(len(resampled), len(edges_s) - 1, -1))
                if density is not None:
                    densities = dict(zip(conditioner.rows, density, strict=True))
        return conditioned, densities

    def _measure(
        self,
        grades: list[list[Quality]],
        hum: Floats,
        notched: LeadSamples,
        densities: dict[int, Floats],
        edges: Edges,
    ) -> list[list[float]]:
        """The amplitude of each lead in each frame. An EEG or EOG of only noise or hum loses its good grade."""
        amplitudes = np.zeros((len(self.leads), len(edges) - 1))
        if not any("good" in of_lead for of_lead in grades):
            return amplitudes.tolist()
        if self._muscle_rows:
            amplitudes[self._muscle_rows] = by_frame(_muscle_amplitude, notched[self._muscle_rows], edges)
        rows = [row for row in range(len(self.leads)) if row not in self._muscle_rows]
        if not rows:
            return amplitudes.tolist()
        if densities:
            density = np.array([densities[row] for row in rows])
            amplitudes[rows] = np.sqrt(density.sum(axis=-1) * BIN_HZ)
            is_bad = is_noise(density, self._rate_hz) | (amplitudes < MIN_SIGNAL_TO_HUM * hum)[rows]
        else:
            is_bad = np.ones((len(rows), 1), bool)  # a last frame that is too short for a spectrum
        for at, frame in zip(*is_bad.nonzero(), strict=True):
            if grades[rows[at]][frame] == "good":
                grades[rows[at]][frame] = "noisy" if densities else "missing"
        return amplitudes.tolist()

    def _calibrate(
        self, row: int, grades: list[Quality], amplitudes: list[float], edges_s: list[float]
    ) -> tuple[list[float], list[bool]]:
        """For each frame, the lead's scale and whether it is in µV. An impossible amplitude loses its good grade."""
        calibration = self._calibrations[row]
        scales = []
        calibrated = []
        for frame, amplitude in enumerate(amplitudes):
            if grades[frame] == "good":
                grades[frame] = calibration.judge(amplitude)
            scales.append(calibration.scale)
            calibrated.append(calibration.calibrated)
            if not calibrated[-1] and calibration.is_doubted:
                self.doubted_at_s.setdefault(self.leads[row].label, edges_s[frame + 1])
        return scales, calibrated


def _joined(pieces: list[LeadSamples]) -> LeadSamples:
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)


def _scaled(samples: Floats, scales: list[float], edges_s: list[float], rate_hz: float) -> Samples:
    """Each frame times its own scale."""
    if set(scales) != {1.0}:
        _, edges = sample_edges(edges_s, rate_hz)
        samples = samples * np.repeat(scales, np.diff(edges))
    return samples.astype(np.float32)


def _root_mean_square(frames: Floats) -> Floats:
    return np.sqrt(np.vecdot(frames, frames) / frames.shape[-1])


def _noise(density: Floats) -> Floats:
    return np.sqrt(density[:, _NOISE_BINS].sum(axis=-1) * BIN_HZ)


def _muscle_amplitude(frames: Floats) -> Floats:
    """Differences leave out offset and drift."""
    return _root_mean_square(np.diff(frames)) / np.sqrt(2)
