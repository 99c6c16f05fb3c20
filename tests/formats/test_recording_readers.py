"""A further format is one class: everything else about a recording comes from `Recording`."""

import numpy as np
import pytest
from click.testing import CliRunner

from somnoscope import InputError, Recording
from somnoscope.cli.main import somnoscope as cli
from somnoscope.formats.recordings.reader import Contents, Part, Signal
from somnoscope.formats.recordings.readers import READERS
from somnoscope.training.recordings import find_recordings
from support.sleepers import hypnogram_in, simulated


class ToyReader:
    """An .npz file with one array of (parts, signals, samples)."""

    names = ("Toy",)
    suffixes = (".npz",)

    @classmethod
    def recognises(cls, path):
        return path.suffix == ".npz" and b"toy_samples" in path.read_bytes()[:100]

    def __init__(self, path):
        with np.load(path) as file:
            self._samples = file["toy_samples"]
            rate_hz = float(file["rate_hz"])
            self.contents = Contents(
                signals=[Signal(str(label), rate_hz, "uV") for label in file["labels"]],
                parts=[Part(float(onset_s), self._samples.shape[2] / rate_hz) for onset_s in file["onsets_s"]],
            )

    def read(self, part, signals, first, end):
        return self._samples[part, signals, first:end]

    def annotations(self):
        return []


@pytest.fixture(autouse=True)
def toy_format():
    READERS.append(ToyReader)
    yield
    READERS.remove(ToyReader)


def write_toy(path, samples, *, labels=("C4-M1",), rate_hz=100, onsets_s=(0,)):
    np.savez(path, toy_samples=samples, labels=labels, rate_hz=rate_hz, onsets_s=onsets_s)
    return path


def test_a_toy_format_scores_as_the_same_signal_does_in_edf(tmp_path):
    edf = Recording(simulated(montage="eeg", rate_hz=128))
    labels = [channel.label for channel in edf.channels if channel.stream == 0]
    toy = write_toy(tmp_path / "toy.npz", edf.read(0, edf.duration_s)[0].samples[None], labels=labels, rate_hz=128)
    for path in (toy, edf.path):
        result = CliRunner().invoke(cli, ["score", str(path), "--out", str(tmp_path)])
        assert result.exit_code == 0, result.output
    assert len(set(hypnogram_in(tmp_path / "toy"))) > 1
    assert hypnogram_in(tmp_path / "toy") == hypnogram_in(tmp_path / edf.path.stem)


def test_a_reader_gets_roles_gaps_and_chunks_for_nothing(tmp_path):
    samples = np.arange(12.0).reshape(3, 2, 2)
    recording = Recording(write_toy(tmp_path / "a.npz", samples, labels=["C4", "C4"], rate_hz=1, onsets_s=[0, 2, 5]))
    assert isinstance(recording, Recording)
    assert (recording.duration_s, recording.gaps, recording.date_is_known) == (7, [(4, 1)], False)
    assert [channel.role for channel in recording.channels] == ["eeg", "eeg"]
    assert len({channel.label for channel in recording.channels}) == 2
    read = np.hstack([chunk.samples for (chunk,) in recording.chunks(start_s=1, chunk_s=4)])
    np.testing.assert_array_equal(read[0], [1, 4, 5, np.nan, 8, 9])


@pytest.mark.parametrize("fields", [{"rate_hz": 1e9}, {"onsets_s": [1e9]}])
def test_the_limits_hold_for_every_format(tmp_path, fields):
    with pytest.raises(InputError, match=r"at most|limit"):
        Recording(write_toy(tmp_path / "a.npz", np.zeros((1, 1, 10)), **fields))


def test_training_finds_a_format_but_not_other_files_with_its_suffix(tmp_path):
    toy = write_toy(tmp_path / "a.npz", np.zeros((1, 1, 10)))
    np.savez(tmp_path / "table.npz", features=np.zeros(3))
    assert find_recordings(tmp_path) == [toy]
    with pytest.raises(InputError, match=r"not an EDF, BDF, .* or Toy file"):
        Recording(tmp_path / "table.npz")
