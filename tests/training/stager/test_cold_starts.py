from dataclasses import replace

import numpy as np

from somnoscope.training.stager.cold_starts import ColdStarts
from somnoscope.training.stager.raw_signals import NoisyLead
from support.stagers import CARD, night


def drawn(cold_starts):
    """The labels, and the features of the EEG leads, which are NaN where a lead is absent."""
    batches = [cold_starts.draw(np.random.default_rng(seed)) for seed in range(40)]
    eeg = np.concatenate([batch.features[0] for batch in batches])
    return np.concatenate([batch.labels for batch in batches]), np.where(eeg[..., :1] > 0, eeg, np.nan)


def test_most_begin_in_sleep_however_much_wake_the_nights_hold_and_none_has_a_past():
    wakeful = night(0, n_epochs=600)
    wakeful.labels[:450] = 0
    labels, eeg = drawn(ColdStarts([wakeful], CARD))
    assert 0.2 < np.mean(labels[:, 0] == 0) < 0.35
    assert np.nanmax(np.abs(eeg[:, 0, :, 7:12])) < 1e-4  # the z-scores


def test_noise_changes_wake_as_much_as_sleep():
    steady = night(0)
    steady.log_power[0][:] = 0
    muscle = [NoisyLead("a.edf", "ann", np.array([[0.0, 0, 0, 0, 5]]))]
    labels, noisy = drawn(ColdStarts([steady], CARD, muscle))
    quiet = np.nanmean(drawn(ColdStarts([steady], CARD))[1][..., 6])  # the top band's share
    rises = [np.nanmean(noisy[labels == label][..., 6]) - quiet for label in (0, 2, 4)]
    assert min(rises) > 0.08 and np.ptp(rises) < 0.06


def test_a_sequence_from_a_fragment_keeps_to_one_stage():
    whole = night(0)
    whole.labels[:] = 2
    fragment = replace(night(1).only_eeg_lead(0), labels=np.tile([0, 3, -1], 50))
    labels, _ = drawn(ColdStarts([whole], CARD, fragments=[fragment]))
    assert {tuple(np.unique(row)) for row in labels} == {(0,), (2,), (3,)}
