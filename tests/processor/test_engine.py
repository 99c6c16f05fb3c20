import numpy as np
import pytest

from somnoscope import Channel, Chunk, Engine, Epoch, Estimate, InputError, Recording
from somnoscope.core.channels import Role
from somnoscope.core.hypnogram import Hypnogram
from somnoscope.core.records import Window
from somnoscope.processor.inference import run_together
from support.sleepers import eeg, of_kind, score, simulated, stager, stages
from support.steps import check_causality, check_chunking, check_restore, cut

CHANNEL = Channel("EEG", 128, "uV", Role.EEG)


@pytest.fixture(scope="module")
def bed():
    """A full montage with apneas, and a gap."""
    recording = Recording(simulated(0.5, disorder="sdb", rate_hz=128))
    whole = recording.read(0, recording.duration_s)
    whole[0].samples[:, 1000 * 128 : 1042 * 128] = np.nan
    return recording.channels, whole


def feed(engine, chunks):
    return engine.process(chunks)


def finish(engine):
    return [*engine.finish(), engine.summary(complete=True)]


def test_any_chunking_gives_the_same_results(bed):
    channels, whole = bed
    uneven = cut(whole, channels, np.cumsum(np.random.default_rng(0).exponential(3, 700)))
    stream_after_stream = [[chunk] for chunk in reversed(whole)]
    check_chunking(lambda: Engine(channels, models=[stager()]), [[whole], uneven, stream_after_stream], feed, finish)


def test_changing_the_future_leaves_the_past_identical(bed):
    channels, whole = bed
    changed = [Chunk(chunk.stream, 0, chunk.samples.copy()) for chunk in whole]
    for chunk in changed:
        chunk.samples[:, chunk.samples.shape[1] * 2 // 3 :] *= 0.3  # from 1200 s
    items, others = cut(whole, channels, [1200]), cut(changed, channels, [1200])
    check_causality(lambda: Engine(channels, models=[stager()]), items, others, feed, shared=1)
    # Given everything at once, the engine could peek, and must not.
    past = Engine(channels, models=[stager()]).process(items[0])
    assert Engine(channels, models=[stager()]).process(changed)[: len(past)] == past


def test_save_and_restore_equals_an_unbroken_run(bed):
    channels, whole = bed
    items = cut(whole, channels, np.arange(7.3, 1800, 53))
    check_restore(lambda: Engine(channels, models=[stager()]), items, feed, finish, breaks=set(range(len(items))))


def test_the_stage_is_refreshed_every_ten_seconds_and_the_grid_writes_the_hypnogram():
    results = score(eeg()[: 128 * 125])
    estimates, epochs = of_kind(results, Estimate), of_kind(results, Epoch)
    assert [estimate.time_s for estimate in estimates] == list(range(30, 121, 10))
    assert [epoch.onset_s for epoch in epochs] == [0, 30, 60, 90]
    assert [epoch.probabilities for epoch in epochs] == [estimate.probabilities for estimate in estimates[::3]]
    assert estimates[0].warming_up
    assert sum(of_kind(results, Window)[0].band_power.values()) == pytest.approx(1, abs=0.01)


def test_a_start_at_an_offset_is_no_gap():
    engine = Engine([CHANNEL], models=[stager()], start_s=600)
    results = engine.process([Chunk(0, 600 * 128, eeg()[None, 600 * 128 : 900 * 128])])
    assert [epoch.onset_s for epoch in of_kind(results, Epoch)] == list(range(600, 900, 30))
    assert stages(results) == stages(score(eeg()[600 * 128 : 900 * 128]))


def test_given_stages_take_the_stagers_place():
    assert stages(score(eeg()[: 128 * 120], hypnogram=Hypnogram(("REM", "?", "N3")))) == ["REM", "?", "N3", "?"]


def test_beds_share_forward_passes_and_a_failing_bed_disturbs_no_other():
    class Counting:
        card, new_memory, batches = stager().card, stager().new_memory, []

        def step(self, memories, windows):
            if any(np.ptp(signals[0]) > 1500 for signals in windows):
                raise FloatingPointError
            self.batches.append(len(windows))
            return stager().step(memories, windows)

    model, signals = Counting(), {"a": eeg()[:38400], "b": eeg()[-38400:], "bad": eeg()[:38400].copy()}
    signals["bad"][20000:20020] = 3000
    engines = {name: Engine([CHANNEL], models=[model]) for name in signals}
    for name, engine in engines.items():
        engine.receive([Chunk(0, 0, signals[name][None])])
    outcomes = run_together({name: engine.work() for name, engine in engines.items()})
    assert isinstance(outcomes["bad"], FloatingPointError)
    assert (model.batches[0], model.batches[-1]) == (3, 2)
    for name in "ab":
        together, alone = of_kind(outcomes[name], Epoch), of_kind(score(signals[name]), Epoch)
        assert stages(together) == stages(alone)
        assert together[-1].probabilities == pytest.approx(alone[-1].probabilities, abs=1e-4)


def test_a_chunk_of_the_wrong_shape_is_named():
    with pytest.raises(InputError, match=r"shape \(100, 1\)"):
        Engine([CHANNEL], models=[stager()]).process([Chunk(0, 0, np.zeros((100, 1), np.float32))])
