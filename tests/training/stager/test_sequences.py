import numpy as np

from somnoscope.training.stager.sequences import Sequences
from support.stagers import CARD, night


def batches(nights, count=20):
    sequences = Sequences(nights, CARD)
    return [sequences.draw(np.random.default_rng(seed)) for seed in range(count)]


def test_every_set_of_leads_with_an_eeg_is_drawn_and_none_without():
    patchy = night(1)
    patchy.log_power[0][20:60, 0] = patchy.log_power[0][50:90, 1] = patchy.log_power[1][:] = np.nan
    drawn = batches([night(0), patchy])
    assert all(np.isfinite(group).all() for batch in drawn for group in batch.features)
    present = np.concatenate([np.concatenate([group[..., 0] for group in batch.features], -1) for batch in drawn])
    assert np.unique(present.reshape(-1, 3), axis=0).tolist() == [
        [first, second, eog] for first, second in [(0, 1), (1, 0), (1, 1)] for eog in (0, 1)
    ]


def test_labels_stay_with_their_epochs_and_sequences_start_in_every_stage():
    drawn = batches([night(0), night(1)])
    labels, eeg = (
        np.concatenate([batch.labels for batch in drawn]),
        np.concatenate([batch.features[0] for batch in drawn]),
    )
    delta_share = eeg[..., 2].sum(axis=-1) / eeg[..., 0].sum(axis=-1)
    assert np.quantile(delta_share[labels == 3], 0.05) > np.quantile(delta_share[labels == 0], 0.95)
    assert set(labels[:, 0]) == set(range(5))
