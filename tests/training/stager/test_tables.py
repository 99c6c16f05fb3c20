import numpy as np
import pytest

from somnoscope.core.channels import Role
from somnoscope.core.errors import InputError
from somnoscope.core.montage import Montage
from somnoscope.core.stages import HUMAN_STAGES
from somnoscope.training.stager.design import SPECTRUM_BANDS_HZ, new_card
from somnoscope.training.stager.tables import read_tables
from somnoscope.training.table_files import find_tables
from support.stagers import CARD, table


def read(folder, fields, *, card=CARD, labels=None):
    np.savez(folder / "night.npz", **fields)
    (night,) = read_tables(find_tables(folder), folder, card, Montage(labels or {}))
    return night


def test_a_hole_and_a_flat_lead_become_absent(tmp_path):
    fields = table(0)
    fields["epoch"][10:] += 2
    fields["band_log_power"][3, 0, 1] = -np.inf
    night = read(tmp_path, fields)
    assert night.labels[9:13].tolist() == [0, -1, -1, fields["stage"][10]]
    assert np.flatnonzero(~night.has_eeg).tolist() == [10, 11]
    assert np.isnan(night.log_power[0][3]).all(axis=1).tolist() == [True, False]


def test_the_role_flags_choose_among_the_channels(tmp_path):
    eeg, eog = read(tmp_path, table(0), labels={Role.EEG: ["Pz-Oz"], Role.EOG: ["none"]}).log_power
    np.testing.assert_array_equal(eeg[:, 0], table(0)["band_log_power"][:, 1])
    assert np.isnan(eeg[:, 1]).all() and np.isnan(eog).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stage": np.full(150, 7)}, "malformed"),
        ({"stage": np.zeros(149, int)}, "malformed"),
        ({"epoch": np.arange(150)[::-1]}, "malformed"),
        ({"epoch": np.arange(150) * 10**9}, "malformed"),
        ({"band_log_power": np.zeros((150, 5))}, "malformed"),
        ({"subject": np.array([{}], object)}, "more than plain arrays"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, table(0) | change)


def test_tables_cannot_feed_a_model_of_the_whole_spectrum(tmp_path):
    with pytest.raises(InputError, match="more than feature tables hold"):
        read(tmp_path, table(0), card=new_card(classes=HUMAN_STAGES, epoch_s=30, bands_hz=SPECTRUM_BANDS_HZ))
