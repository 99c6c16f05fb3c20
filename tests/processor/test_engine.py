import numpy as np
import pytest
from scipy.signal import sosfiltfilt

from somnoscope import Channel, Chunk, Engine, Epoch, Estimate, InputError, Recording
from somnoscope.core.channels import Role
from somnoscope.core.hypnogram import Hypnogram
from somnoscope.core.records import ModelOutput, Window
from somnoscope.processor.inference import run_alone, run_together
from somnoscope.processor.signal.filters import SectionFilter
from support.sleepers import eeg, of_kind, score, simulated, stager, stages
from support.steps import check_block_sizes, check_causality, check_chunking, check_restore, cut, feed_engine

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


def test_any_block_size_gives_the_same_results(bed):
    channels, whole = bed
    frames = cut(whole, channels, np.arange(10, 1800, 10))[:120]
    check_block_sizes(lambda: Engine(channels, models=[stager()]), frames, feed_engine, finish, sizes=(1, 7))


def test_staging_first_and_measuring_later_gives_the_same_results(bed):
    channels, whole = bed
    pieces = cut(whole, channels, [*range(5, 300, 5), 345, 350, 360])[:-1]
    plain, hurried = (Engine(channels, models=[stager()]) for _ in range(2))
    expected = [result for chunks in pieces for result in plain.process(chunks)]
    results, n_left = [], 0
    for number, chunks in enumerate(pieces):
        hurried.receive(chunks)
        results += run_alone(hurried.work(stage_first=True))
        n_left += hurried.has_frame_to_measure
        if number % 3 == 0:
            results += hurried.measure()
    assert n_left > 30
    assert results + finish(hurried) == expected + finish(plain)


def troubled_bed(rate_hz, unit):
    """Ten minutes and a short last frame, with gaps of many lengths, dead leads, and hum that changes."""
    random = np.random.default_rng(0)
    time_s = np.arange(round(603.3 * rate_hz)) / rate_hz
    labels = {"EEG C4-M1": Role.EEG, "EEG F4-M1": Role.EEG, "EOG E1-M2": Role.EOG, "EMG Chin": Role.CHIN}
    rows = np.array([np.interp(time_s * 128, np.arange(len(eeg())), eeg(label)) for label in labels])
    rows += 100 * np.sin(2 * np.pi * np.where(time_s < 250, 50, 60) * time_s) * (time_s > 100)
    for _ in range(30):
        onset_s = random.choice([random.uniform(0, 600), 10 * random.integers(60), 10 * random.integers(60) - 1])
        during = (time_s >= onset_s) & (time_s < onset_s + random.choice([0.02, 0.5, 1, 3, 10, 45]))
        rows[random.choice([slice(None), 0, 1, 2, 3]), during] = random.choice([np.nan, np.nan, 0])
    channels = [Channel(label, rate_hz, unit, role) for label, role in labels.items()]
    spo2 = random.uniform(85, 99, (1, 30)).astype(np.float32)
    return [*channels, Channel("SpO2", 0.05, "%", Role.SPO2, 1)], [Chunk(0, 0, rows.astype("f4")), Chunk(1, 0, spo2)]


@pytest.mark.parametrize(("rate_hz", "unit"), [(487.55, "uV"), (128, ""), (100, "V")])
def test_any_block_size_gives_the_same_results_with_gaps_odd_rates_and_wrong_units(rate_hz, unit):
    channels, whole = troubled_bed(rate_hz, unit)
    frames = cut(whole, channels, np.arange(10, 610, 10))
    check_block_sizes(lambda: Engine(channels, models=[stager()]), frames, feed_engine, finish)


def check_engine_causality(channels, whole):
    changed = [Chunk(chunk.stream, 0, chunk.samples.copy()) for chunk in whole]
    for chunk in changed:
        chunk.samples[:, chunk.samples.shape[1] // 20 :] *= -0.3  # from 90 s, which is within the first block
    items = cut(whole, channels, [90, 400])[:2]
    others = cut(changed, channels, [90, 400])[:2]
    check_causality(lambda: Engine(channels, models=[stager()]), items, others, feed_engine, shared=1)


def test_changing_the_future_leaves_the_past_identical(bed):
    check_engine_causality(*bed)


def test_a_zero_phase_filter_in_the_front_end_is_caught(bed, monkeypatch):
    def zero_phase(step, samples):
        return sosfiltfilt(step._sections, samples) if samples.size else samples

    monkeypatch.setattr(SectionFilter, "process", zero_phase)
    with pytest.raises(AssertionError, match="the future changed the past"):
        check_engine_causality(*bed)


def test_a_further_model_without_a_sequence_method_is_asked_in_the_stages_known_live():
    class OnlyInN2:
        card = stager().card.model_copy(update={"name": "further", "task": "window", "only_in_stages": ["N2"]})
        new_memory = stager().new_memory

        def step(self, memories, windows):
            assert len(memories) == 1
            return stager().step(memories, windows)

    # Some windows end before their epoch does, so a block knows stages that were not known live.
    hypnogram = Hypnogram(("W", "N2", "W", "N2"), epoch_s=60)

    def make():
        return Engine([CHANNEL], models=[OnlyInN2()], hypnogram=hypnogram)

    frames = cut([Chunk(0, 0, eeg()[None, : 128 * 240])], [CHANNEL], np.arange(10, 240, 10))
    check_block_sizes(make, frames, feed_engine)
    assert [output.onset_s for output in of_kind(feed_engine(make(), frames), ModelOutput)] == [
        *range(90, 150, 10),
        210,
    ]


def test_work_stops_after_the_frames_asked_for():
    engine = Engine([CHANNEL], models=[stager()])
    engine.receive([Chunk(0, 0, eeg()[None])])
    assert len(of_kind(run_alone(engine.work(max_frames=130)), Window)) == 130
    assert engine.time_s == 1300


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
    assert [at for at, stage in enumerate(stages(outcomes["bad"])) if stage == "?"] == [5]
    assert (model.batches[0], model.batches[-1]) == (3, 3)
    for name in "ab":
        together, alone = of_kind(outcomes[name], Epoch), of_kind(score(signals[name]), Epoch)
        assert stages(together) == stages(alone)
        assert together[-1].probabilities == pytest.approx(alone[-1].probabilities, abs=1e-4)


def test_blocks_of_different_sizes_share_one_call_of_a_sequence_model():
    class Counting:
        card = stager().card
        new_memory = stager().new_memory
        step = stager().step

        def step_sequences(self, memories, windows):
            batches.append(len(windows))
            return stager().step_sequences(memories, windows)

    batches = []
    model = Counting()
    signals = {"short": eeg()[: 128 * 30], "long": eeg()[-128 * 300 :], "middle": eeg()[: 128 * 90]}
    engines = {name: Engine([CHANNEL], models=[model]) for name in signals}
    for name, engine in engines.items():
        engine.receive([Chunk(0, 0, signals[name][None])])
    outcomes = run_together({name: engine.work() for name, engine in engines.items()})
    assert batches == [1 + 28 + 7]
    for name, samples in signals.items():
        assert outcomes[name] == Engine([CHANNEL], models=[stager()]).process([Chunk(0, 0, samples[None])])


def test_a_chunk_of_the_wrong_shape_is_named():
    with pytest.raises(InputError, match=r"shape \(100, 1\)"):
        Engine([CHANNEL], models=[stager()]).process([Chunk(0, 0, np.zeros((100, 1), np.float32))])


@pytest.mark.parametrize(("n_readings", "gaps"), [(45, []), (46, []), (50, [(44.5, 4.508)])])
def test_a_slow_streams_last_sample_makes_no_gap_unless_that_stream_went_on(n_readings, gaps):
    engine = Engine([CHANNEL, Channel("SpO2", 1, "%", Role.SPO2, stream=1)], models=[])
    results = engine.process([Chunk(0, 0, eeg()[None, :5696]), Chunk(1, 0, np.full((1, n_readings), 96, np.float32))])
    events = [result for result in results + engine.finish() if result.kind == "event" and result.event == "gap"]
    assert [(each.onset_s, each.duration_s) for each in events if each.status == "confirmed"] == gaps
