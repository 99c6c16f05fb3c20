import edfio
import numpy as np
import pytest
import scipy.signal

from somnoscope.core.errors import InputError
from somnoscope.formats.recording import Recording
from somnoscope.models.stager.baseline import shape_of
from somnoscope.models.stager.layout import groups_of
from somnoscope.processor.offline import windows_of
from somnoscope.training.stager import recipe
from somnoscope.training.stager.raw_signals import read_fragments, read_noise
from somnoscope.training.stager.recipe import Effort, train_stager
from somnoscope.training.stager.sources import Reading
from support.stagers import CARD, write_tables


def coloured(seed, shape):
    return scipy.signal.lfilter([5], [1, -0.95], np.random.default_rng(seed).standard_normal(shape))


def write_headband(path, labels, seconds=65):
    path.parent.mkdir(exist_ok=True)
    signals = [
        edfio.EdfSignal(coloured(at, 250 * seconds), 250, label=label, physical_dimension="uV")
        for at, label in enumerate(labels)
    ]
    edfio.Edf(signals).write(path)


def test_only_forehead_pairs_and_marked_leads_are_noise(tmp_path):
    write_headband(tmp_path / "ann_night1.edf", ["EEG Fp1-O1", "EEG Fp1-O2", "EEG Fp1-F7"])
    write_headband(tmp_path / "bob_night1.edf", ["EEG Fp1-O1"])
    write_headband(tmp_path / "short.edf", ["EEG Fp1-F7"], seconds=20)
    (tmp_path / "index.csv").write_text("file,bad_leads\nann_night1.edf,EEG Fp1-O2\nbob_night1.edf,\n")
    assert [(lead.person, lead.log_power.shape) for lead in read_noise(tmp_path, CARD)] == [("ann", (4, 5))] * 2
    with pytest.raises(InputError, match="holds no noisy EEG lead"):
        read_noise(tmp_path / "bob_night1.edf", CARD)


def test_noise_is_measured_as_the_engine_would(tmp_path):
    write_headband(tmp_path / "one.edf", ["EEG Fp1-F7"])
    windows = np.array([window.signals[0] for window in windows_of(Recording(tmp_path / "one.edf"), CARD)])
    (lead,) = read_noise(tmp_path, CARD)
    np.testing.assert_allclose(shape_of(lead.log_power), shape_of(groups_of(CARD)[0].band_powers(windows)), atol=0.02)


def test_flat_and_broken_epochs_leave_a_fragment_with_their_stages(tmp_path):
    eeg = coloured(0, (4, 3840))
    eeg[1] = 7
    eeg[2, 100] = np.nan
    np.savez(tmp_path / "ann.npz", eeg=eeg, stage=[0, 1, 2, 3])
    (fragment,) = read_fragments(tmp_path, CARD)
    assert (fragment.person, fragment.labels.tolist()) == ("ann", [0, 3])


@pytest.mark.parametrize(
    "fields", [{"stage": [0]}, {"stage": [0, 5]}, {"stage": ["W", "W"]}, {"eeg": np.zeros((2, 30))}, {"eeg": 1.0}]
)
def test_a_malformed_fragment_is_refused(tmp_path, fields):
    np.savez(tmp_path / "ann.npz", **{"eeg": np.zeros((2, 3000)), "stage": [0, 3]} | fields)
    with pytest.raises(InputError, match=r"ann\.npz is no fragment"):
        read_fragments(tmp_path, CARD)


def test_each_lstm_leaves_out_people_of_every_source_and_the_card_credits_them(tmp_path, monkeypatch):
    (tmp_path / "fragments").mkdir()
    for number in range(2):
        write_headband(tmp_path / "noise" / f"DL00{number}_night01.edf", ["EEG Fp1-F7"])
        np.savez(tmp_path / "fragments" / f"ucddb00{number}.npz", eeg=coloured(number, (2, 3840)), stage=[0, 3])
    seen = []
    cold_starts = recipe.ColdStarts

    def spy(nights, card, noise, fragments):
        seen.append({each.person for each in (*nights, *noise, *fragments)})
        return cold_starts(nights, card, noise, fragments)

    monkeypatch.setattr(recipe, "ColdStarts", spy)
    effort = Effort(n_members=2, steps=2, noise=tmp_path / "noise", fragments=tmp_path / "fragments")
    card = train_stager(write_tables(tmp_path / "tables", 2), tmp_path / "out", Reading(), effort)
    assert [len(people) for people in seen] == [3, 3] and seen[0].isdisjoint(seen[1])
    assert "LODE" in card.training["credit"] and "UCDDB is therefore no new" in card.training["credit"]
