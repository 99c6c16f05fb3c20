"""Other electrodes, amplifiers and people, imitated on band powers. This is what makes the stager transfer."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.channels import Role
from ...models.stager.baseline import Floats
from ...models.stager.layout import Group
from .night import Night
from .raw_signals import NoisyLead

_THETA_HZ = 6.0

# Shares of the sequences.
_BLEND_SHARE = 0.5  # an EEG lead lies between the two recorded ones
_EYES_SHARE = 0.12  # an EEG lead picks up the eyes, as on the forehead
_BRAIN_SHARE = 0.6  # the EOG picks up the EEG, as against a mastoid
_NOISE_SHARE = 0.4  # white noise, as from a poor amplifier or a tense muscle under the reference
_REAL_NOISE_SHARE = 0.4  # the noise of real electrodes, where some is given
_SINGLE_SHARE = 0.55  # one of the two EEG leads is absent
_ABSENT_SHARE = 0.5  # a lead that is no EEG is absent
_CHANGE_SHARE = 0.1  # a lead comes or goes in mid-sequence

# Standard deviations of log power, drawn for each lead.
_OFFSET = 0.17  # of each band
_TILT = 0.3  # of the highest band against the middle one
_STRETCH = 0.1  # of each band's swing between stages
_COUPLING = 0.03  # of a band to each other band's swing, as when alpha rides on slow waves

_MEAN_TILT = 0.15  # clinical leads against a mastoid have flatter spectra than Sleep-EDF's

# Real noise above the first band, against the EEG's usual theta: the mean of the log power ratio, and its spread.
_REAL_NOISE_LEVEL = -1.0
_REAL_NOISE_SPREAD = 1.0


class RealNoise:
    """The band powers of noisy leads. It never sees a stage, so every stage gets the same noise."""

    def __init__(self, leads: Sequence[NoisyLead]) -> None:
        levels = [np.logaddexp.reduce(np.median(lead.log_power, axis=0)[1:]) for lead in leads]
        levelled = np.concatenate([lead.log_power - level for lead, level in zip(leads, levels, strict=True)])
        self._power = np.exp(levelled.clip(-20, 8)).astype(np.float32)
        self._lengths = np.array([len(lead.log_power) for lead in leads])
        self._starts = np.cumsum(self._lengths) - self._lengths

    def draw(self, shape: tuple[int, ...], random: np.random.Generator) -> Floats:
        """Linear power of this shape: (sequences, epochs, leads, bands). Each lead keeps one source and one level."""
        n_sequences, n_epochs, n_leads, _ = shape
        sources = random.integers(len(self._starts), size=(n_sequences, 1, n_leads))
        windows = (random.random((n_sequences, n_epochs, 1)) * self._lengths[sources]).astype(np.int64)
        levels = random.lognormal(_REAL_NOISE_LEVEL, _REAL_NOISE_SPREAD, (n_sequences, 1, n_leads, 1))
        levels *= random.random((n_sequences, 1, 1, 1)) < _REAL_NOISE_SHARE
        return self._power[self._starts[sources] + windows] * levels.astype(np.float32)


class Montages:
    """Holds the linear band powers of all nights, one row an epoch. The EOG's bands are the first of the EEG's."""

    def __init__(self, nights: Sequence[Night], groups: Sequence[Group], noise: Sequence[NoisyLead] = ()) -> None:
        self._groups = groups
        self._noise = RealNoise(noise) if noise else None
        levelled = [
            np.concatenate([_levelled(night.log_power[place], group) for night in nights])
            for place, group in enumerate(groups)
        ]
        self._power = [np.exp(log_power) for log_power in levelled]
        self._typical = [_mean(log_power, axis=(0, 1)) for log_power in levelled]

    def draw(self, rows: NDArray[np.int64], random: np.random.Generator) -> list[Floats]:
        """(sequences, epochs) -> each group's log power (sequences, epochs, leads, bands); NaN if absent."""
        power = self._mixed([power.take(rows, axis=0) for power in self._power], random)
        pairs = zip(power, self._typical, strict=True)
        log_power = [_distorted(np.log(group), typical, random) for group, typical in pairs]
        _drop_leads(log_power, random)
        return log_power

    def _mixed(self, power: list[Floats], random: np.random.Generator) -> list[Floats]:
        eeg = power[0]

        def amount(share: float, of: Floats) -> Floats:
            each = (len(of), 1, of.shape[2], 1)
            return random.random(each, np.float32) * (random.random(each) < share)

        eeg += amount(_BLEND_SHARE, eeg) * _or_zero(eeg[:, :, ::-1] - eeg)
        for group, eog in zip(self._groups, power, strict=True):
            if group.role is Role.EOG:
                shared = eeg[..., : eog.shape[-1]]
                from_brain = 3 * amount(_BRAIN_SHARE, eog) * _or_zero(shared[:, :, :1])
                shared += amount(_EYES_SHARE, eeg) * _or_zero(eog) / 2
                eog += from_brain
        widths_hz = np.diff(self._groups[0].bands_hz).ravel().astype(np.float32)
        eeg += amount(_NOISE_SHARE, eeg) ** 2 * widths_hz / 40
        if self._noise:
            eeg += self._noise.draw(eeg.shape, random)
        return power


def _distorted(log_power: Floats, typical: Floats, random: np.random.Generator) -> Floats:
    n_sequences, _, n_leads, n_bands = log_power.shape

    def normal(*shape: int) -> Floats:
        return random.standard_normal((n_sequences, n_leads, *shape), np.float32)

    slope = np.linspace(-1, 1, n_bands, dtype=np.float32)
    offset = _OFFSET * normal(1, n_bands) + (_MEAN_TILT + _TILT * normal(1, 1)) * slope
    swing = np.eye(n_bands, dtype=np.float32) * np.exp(_STRETCH * normal(1, n_bands))
    swing += _COUPLING * (5 / n_bands) ** 0.5 * normal(n_bands, n_bands)
    return ((log_power - typical).swapaxes(1, 2) @ swing + typical + offset).swapaxes(1, 2)


def _drop_leads(log_power: list[Floats], random: np.random.Generator) -> None:
    eeg, *others = log_power
    n_sequences, n_epochs, n_leads, _ = eeg.shape

    def dropped(share: float) -> NDArray[np.bool_]:
        at_first, changes, change_at = random.random((3, n_sequences, 1))
        changed = (changes < _CHANGE_SHARE) & (np.arange(n_epochs) >= change_at * n_epochs)
        return (at_first < share) ^ changed

    if n_leads > 1:
        spare = dropped(_SINGLE_SHARE) & ~np.isnan(eeg[..., 0]).any(axis=-1)
        first = random.random((n_sequences, 1)) < 0.4
        eeg[:, :, 0][spare & first] = np.nan
        eeg[:, :, 1][spare & ~first] = np.nan
    for group in others:
        group[dropped(_ABSENT_SHARE)] = np.nan


def _levelled(log_power: Floats, group: Group) -> Floats:
    """Every lead with a mean theta power of 1, so that leads can be mixed."""
    theta = np.abs(np.mean(group.bands_hz, axis=1) - _THETA_HZ).argmin()
    return (log_power - _mean(log_power[..., theta, None], axis=0)).clip(-30, 30).astype(np.float32)


def _mean(values: Floats, axis: int | tuple[int, ...]) -> Floats:
    """Of the values that are there; 0 when there are none."""
    return (_or_zero(values).sum(axis) / np.maximum((~np.isnan(values)).sum(axis), 1)).astype(np.float32)


def _or_zero(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0, values)
