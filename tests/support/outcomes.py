"""What "nothing lost" means: a night, compared with an undisturbed run of the same recording."""

from functools import cache

import numpy as np

from somnoscope import Recording
from somnoscope.formats.night.folder import NightFolder
from somnoscope.processor.offline import engine_for, score_into
from somnoscope.processor.setup import Setup

from .sleepers import agreement, hypnogram_in, stager, table


@cache
def undisturbed(path):
    recording = Recording(path)
    return score_into(path.with_suffix(".scored"), recording, engine_for(recording, Setup([stager()])))[0]


def gaps_in(night):
    rows = (row for row in table(night / "events.csv") if row["event"] == "gap")
    return [(float(row["onset_s"]), float(row["onset_s"]) + float(row["duration_s"])) for row in rows]


def assert_identical(night, path):
    """Stages, probabilities, events and every sample."""
    expected = undisturbed(path)
    assert hypnogram_in(night) == hypnogram_in(expected)
    ours, theirs = (
        [[float(v or 0) for v in list(row.values())[2:]] for row in table(n / "hypnogram.csv")]
        for n in (night, expected)
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
    assert table(night / "events.csv") == table(expected / "events.csv")
    recording = Recording(path)
    for sent, recorded in zip(recording.read(0, 1e6), NightFolder(night).signal(0, recording.duration_s), strict=True):
        np.testing.assert_array_equal(recorded.samples, sent.samples)


def assert_only_a_gap(night, path):
    """One row for every epoch: unchanged before the one gap, `?` inside it, and 95 % equal after it."""
    ((start_s, end_s),) = gaps_in(night)
    rows, stages, expected = table(night / "hypnogram.csv"), hypnogram_in(night), hypnogram_in(undisturbed(path))
    assert [float(row["onset_s"]) for row in rows] == [30 * at for at in range(len(expected))]
    before, after = int(start_s // 30), int(end_s // 30) + 1
    assert before > 0 and stages[:before] == expected[:before]
    assert set(stages[before + 1 : after - 1]) == {"?"}
    assert agreement(stages[after:], expected[after:]) >= 0.95
