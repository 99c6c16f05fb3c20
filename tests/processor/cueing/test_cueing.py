import numpy as np
import pytest

from somnoscope import Channel, Chunk, Event, InputError
from somnoscope.core.records import CueResponse, CueSwitch
from somnoscope.processor.cueing.protocol import protocol_of
from support import steps
from support.cue_beds import (
    LEADS,
    RATE_HZ,
    WAVE_HZ,
    cued,
    cues_in,
    feed,
    header,
    new_cueing,
    phases_deg,
    pieces,
    reason_at,
    results_at,
    slow_waves,
)

MODES = ["slow-wave", "stage"]


def burst(frequency_hz, microvolts):
    return lambda samples: samples + microvolts * np.sin(2 * np.pi * frequency_hz * np.arange(len(samples)) / RATE_HZ)


def changed(change, start_s=63, end_s=67):
    samples = slow_waves()
    span = slice(round(start_s * RATE_HZ), round(end_s * RATE_HZ))
    samples[span] = change(samples[span])
    return samples


def at_70_s(**fields):
    return lambda end_s: results_at(end_s, **(fields if end_s == 70 else {}))


def eventful():
    """An arousal, a lost sample, and a change of lead."""
    samples = changed(burst(10, 20), 55, 57)
    samples[round(78.31 * RATE_HZ)] = np.nan
    bad = {"quality": {LEADS[0]: "noisy", LEADS[1]: "good"}}
    return samples, lambda end_s: results_at(end_s, window=bad if end_s == 90 else None)


def new_step():
    return new_cueing(leads=LEADS, resume_after_s=5, sham_share=0.5, on_s=4, off_s=2)


def test_any_chunking_gives_the_same_cues():
    samples, results = eventful()
    chunkings = [pieces(samples, step_s=step_s, results=results) for step_s in (120, 7.3, 0.29)]
    late = [(chunks, []) for chunks, _ in chunkings[1]] + [([], chunkings[0][0][1])]
    steps.check_chunking(new_step, [*chunkings, late], feed)
    assert {cue.lead for cue in cues_in(cued(chunkings[0], new_step()))} == set(LEADS)


def test_a_restored_step_goes_on_as_an_unbroken_one():
    samples, results = eventful()
    steps.check_restore(new_step, pieces(samples, step_s=3.1, results=results), feed, breaks=range(1, 38, 2))


def test_the_future_does_not_change_a_cue():
    def in_one_block(step, items):
        return step.process(*([each for item in items for each in item[part]] for part in (0, 1)))

    other = changed(np.negative, 70, 120)
    steps.check_causality(new_cueing, pieces(slow_waves()), pieces(other), in_one_block, shared=7)


@pytest.mark.parametrize(
    ("rate_hz", "unit", "scale", "settings"),
    [
        (128, "uV", 1, {}),
        (500, "V", 1e-6, {"phase_deg": 180}),
        (100, "mV", 1e-3, {"phase_deg": -90, "sound_delay_s": 0.06}),
    ],
)
def test_cues_fall_on_the_phase_at_any_rate_and_unit_and_are_measured_afterwards(rate_hz, unit, scale, settings):
    hum = 200 * np.sin(2 * np.pi * 60 * np.arange(90 * rate_hz) / rate_hz)
    samples = (slow_waves(90, rate_hz=rate_hz) + hum + 20_000) * scale
    records = cued(pieces(samples, rate_hz=rate_hz), night=header(rate_hz=rate_hz, unit=unit), **settings)
    cues = cues_in(records)
    assert len(cues) > 35
    assert np.abs((phases_deg(cues) - settings.get("phase_deg", 0) + 180) % 360 - 180).max() < 30
    response = next(record for record in records if isinstance(record, CueResponse))
    assert abs((response.phase_deg - phases_deg(cues)[0] + 180) % 360 - 180) < 3
    expected = 80 * np.cos(2 * np.pi * WAVE_HZ * (cues[0].time_s - 1.5 + np.arange(81) / 20))
    assert np.corrcoef(response.eeg_uv, expected)[0, 1] > 0.9


def test_a_cue_is_known_ahead_by_the_sound_delay_too():
    step = new_cueing(sound_delay_s=0.1)
    cued(pieces(slow_waves(50)), step)
    items = pieces(slow_waves(55), step_s=1 / RATE_HZ)[50 * RATE_HZ :]
    ahead_s = [cue.time_s - step.time_s for item in items for cue in cues_in(feed(step, item))]
    assert len(ahead_s) >= 3 and min(ahead_s) > 0.17 - 1 / RATE_HZ


def test_an_electrode_is_cued_against_its_reference():
    channels = [Channel("M1", RATE_HZ, "mV", "reference"), Channel("C4", RATE_HZ, "uV", "eeg")]
    rows = np.array([-2 * slow_waves() / 1000, -slow_waves()])
    cues = cues_in(cued(pieces(rows), night=header(channels=channels, leads={"C4-M1": [1, 0]})))
    assert len(cues) > 50 and np.abs(phases_deg(cues)).max() < 30


def test_small_waves_get_no_cue():
    records = cued(pieces(slow_waves()), least_amplitude_uv=150)
    assert reason_at(records, 100) == "" and not cues_in(records)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("change", "end_s", "within_s", "reason"),
    [
        (burst(10, 8), 67, 2, "arousal"),
        (burst(6, 12), 67, 2, "arousal"),
        (burst(25, 6), 67, 2, "arousal"),
        (burst(0.7, 700), 67, 2, "movement"),
        (lambda samples: samples[0], 67, 1.1, "bad_lead"),
        (lambda samples: np.nan, 67, 0.75, "gap"),
        (lambda samples: np.inf, 63.01, 0.75, "gap"),
    ],
)
def test_a_disturbance_stops_the_cues_until_sleep_has_been_stable(mode, change, end_s, within_s, reason):
    records = cued(pieces(changed(change, 63, end_s)), mode=mode)
    assert cues_in(records, 60, 63)
    assert not cues_in(records, 63 + within_s, end_s + 15)
    assert reason_at(records, 70) == reason
    assert cues_in(records, end_s + 15, end_s + 25)


def test_skipped_samples_are_a_gap():
    items = pieces(slow_waves(), step_s=1)
    del items[63]
    records = cued(items)
    assert not cues_in(records, 63.15, 79) and cues_in(records, 79, 82)


def test_a_spindle_is_no_arousal():
    def spindle(samples):
        return samples + np.hanning(len(samples)) * burst(13.5, 15)(0 * samples)

    assert reason_at(cued(pieces(changed(spindle, 63, 64.5))), 66) == ""


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"estimate": {"stage": "W", "probabilities": {"W": 1}}}, "stage"),
        ({"estimate": {"stage": "?", "probabilities": {}}}, "stage"),
        ({"estimate": {"probabilities": {"N3": 0.7, "W": 0.3}}}, "stage"),
        ({"estimate": {"warming_up": True}}, "warm_up"),
        ({"estimate": {"unfamiliar": True}}, "unfamiliar"),
        ({"window": {"quality": dict.fromkeys(LEADS, "noisy")}}, "bad_lead"),
        ({"window": {"doubtful": LEADS}}, "bad_lead"),
        ({"window": {"uncalibrated": LEADS}}, "unit"),
    ],
)
def test_the_engine_stops_the_cues(mode, fields, reason):
    records = cued(pieces(slow_waves(), results=at_70_s(**fields)), mode=mode)
    assert cues_in(records, 65, 70) and cues_in(records, 95.5, 99)
    assert not cues_in(records, 71.25, 95.5)
    assert reason_at(records, 75) == reason


def test_an_arousal_that_only_the_engine_finds_stops_the_cues():
    arousal = Event(id="a", onset_s=64, duration_s=4, event="arousal", status="provisional")
    records = cued(pieces(slow_waves(), results=lambda end_s: results_at(end_s) + [arousal] * (end_s == 70)))
    assert not cues_in(records, 70.7, 83) and cues_in(records, 83, 86)


def test_a_stale_stage_gives_no_cue():
    records = cued(pieces(slow_waves(), results=lambda end_s: results_at(end_s)[: 2 if end_s <= 60 else 1]))
    assert cues_in(records, 68, 70) and not cues_in(records, 70.7)


def test_the_time_in_the_stage_counts_from_its_last_break():
    results = at_70_s(estimate={"stage": "N1"})
    records = cued(pieces(slow_waves(130), results=results), mode="stage", time_in_stage_s=45, pause_s=2)
    assert [cue.time_s for cue in cues_in(records)] == [126.2, 128.2, 130.2]


def test_only_a_lead_that_the_user_names_takes_over():
    bad = {"quality": {LEADS[0]: "flat", LEADS[1]: "good"}}
    items = pieces(slow_waves(), results=lambda end_s: results_at(end_s, window=bad if end_s >= 70 else None))
    assert not cues_in(cued(items), 70.7)
    later = cues_in(cued(items, leads=LEADS), 70.7)
    assert {cue.lead for cue in later} == {LEADS[1]} and later[0].time_s > 85.5


def test_the_protocol_orders_the_cues():
    settings = {"names": ["a", "b"], "pause_s": 2, "on_s": 5, "off_s": 10, "maximum": 7}
    records = cued(pieces(slow_waves()), mode="stage", **settings)
    cues = cues_in(records)
    assert [round(cue.time_s - cues[0].time_s, 2) for cue in cues] == [0, 2, 4, 15, 17, 19, 30]
    assert "".join(cue.cue for cue in cues) == "abababa"
    assert reason_at(records, 100) == "maximum"


def test_shams_follow_the_seed():
    def shams(seed):
        return [cue.sham for cue in cues_in(cued(pieces(slow_waves()), mode="stage", sham_share=0.3, seed=seed))]

    assert shams(1) == shams(1) != shams(2)
    assert 0.15 < np.mean(shams(1)) < 0.45


def test_a_night_that_is_recalled_keeps_its_sequence_its_maximum_and_its_stop():
    def again(log):
        step = new_cueing("stage", sham_share=0.5, maximum=40)
        step.recall(log)
        return cues_in(cued(pieces(slow_waves()), step))

    whole = again([])
    rest = again(whole[:25])
    assert [(cue.number, cue.sham) for cue in rest] == [(cue.number, cue.sham) for cue in whole[25:]]
    assert len(whole) == 40 and rest[0].time_s > whole[24].time_s
    assert not again([CueSwitch(stopped=True)])
    assert again([CueSwitch(stopped=True), CueSwitch(stopped=False)]) == whole


def test_repeated_samples_give_no_second_cue():
    items = pieces(slow_waves())
    repeats = [each for chunks, results in items for each in ((chunks, results), (chunks, []))]
    other_stream = ([Chunk(1, 10**6, np.zeros((1, 5), np.float32))], [])
    assert cued([other_stream, *repeats]) == cued(items)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"phase": 0}, "cue.phase: there is no such setting"),
        ({"stages": "N3"}, "cue.stages: .* square brackets"),
        ({"stages": ["SWS"]}, "no stage 'SWS'"),
        ({"leads": ["Cz"]}, "'Cz' is none of the EEG leads, C4-M1, C3-M2"),
        ({"sound_delay_s": 40}, "add up to at most 0.5 s"),
        ({"ahead_s": 0.01}, "cue.ahead_s"),
        ({"on_s": 5}, "both on_s and off_s"),
        ({"sham_share": 50}, "cue.sham_share"),
        ({"night": header(rate_hz=64)}, "cues need 100"),
        ({"night": header(leads={})}, "need an EEG lead"),
    ],
)
def test_a_wrong_protocol_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        new_cueing(**settings)


def test_only_the_named_beds_are_cued():
    assert protocol_of("stage").is_for("any")
    assert [protocol_of("stage", {"beds": ["a"]}).is_for(bed) for bed in "ab"] == [True, False]
