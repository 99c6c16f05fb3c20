import sys

import numpy as np
import pytest
import torch

from somnoscope import Channel, Chunk, Engine, Epoch, InputError, wrap_model
from somnoscope.core.records import Alarm, ModelOutput, Notice
from somnoscope.processor.inference import run_together
from support.own_models import CARD, EEG, LOGITS, RecurrentStager, first_state
from support.sleepers import eeg, of_kind, stages
from support.steps import check_block_sizes, cut, feed_engine

CHANNEL = Channel("EEG", 128, "uV", "eeg")
N2 = [0, 0, 1, 0, 0]
EPOCHS = CARD | {"hop_s": 30}


def run(model, channels=(CHANNEL,), chunks=None):
    engine = Engine(channels, models=[model])
    return engine.process(chunks or [Chunk(0, 0, eeg()[None, : 128 * 150])]) + engine.finish()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"classes": ["Wake", "N1", "N2", "N3", "R"]}, "a stager's classes are W, N1"),
        ({"task": "window", "classes": ["a", "a"]}, "repeated"),
        ({"task": "hypnogram"}, "reads signals"),
        ({"hop_s": 20}, "1.5 times hop_s"),
        ({"hop_s": 60}, "0.5 times hop_s"),
        ({"hop_s": 1e-9}, "at least 0.5"),
        ({"only_in_stage": ["N2"]}, "unknown field 'only_in_stage'"),
        ({"only_in_stages": ["N2"]}, "a stager runs in every stage"),
        ({"task": "window", "only_in_stages": ["R"]}, "only_in_stages has 'R'"),
        ({"inputs": []}, "0 inputs"),
        ({"inputs": [EEG, EEG]}, "the index 1"),
        ({"inputs": [EEG | {"label": "C3"}]}, "unknown field 'label'"),
        ({"inputs": [EEG | {"role": "emg"}]}, "inputs.0.role.*chin"),
        ({"inputs": [EEG | {"band_hz": [30, 1]}]}, r"give \[low, high\]"),
        ({"inputs": [EEG | {"band_hz": [40, 90]}]}, "raise the rate"),
        ({"inputs": [EEG | {"rate_hz": 1e9}]}, "rate_hz of eeg"),
        ({"inputs": [EEG | {"rate_hz": 30_000}], "window_s": 600}, "shorten it"),
        ({"network": {"output": "softmax"}}, "probabilities or logits"),
        ({"network": LOGITS}, "it gave probabilities, but the card says logits"),
        ({"metrics": {"first_eeg": {"sleep_errors": 3}}}, "metrics"),
    ],
)
def test_a_slip_in_the_card_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        wrap_model(lambda _: N2, CARD | change)


FAULTS = [
    (lambda: [0.5, 0.5], r"shape (2,)"),
    (lambda: np.full((3, 5), 0.2), r"shape (3, 5)"),
    (lambda: [np.nan, 0, 1, 0, 0], "NaN"),
    (lambda: [2, -1, 0, 0, 0], "not probabilities"),
    (lambda: np.zeros(5), "not probabilities"),
    (lambda: "N2", "a str in place of"),
    (lambda: None, "shape ()"),
    (lambda: {}["two\nlines"], "KeyError"),
    (sys.exit, "called exit"),
]


@pytest.mark.parametrize(("fault", "cause"), FAULTS)
def test_a_model_that_never_answers_properly_is_refused_at_once(fault, cause):
    with pytest.raises(InputError, match="failed on a trial window") as refusal:
        wrap_model(lambda _: fault(), CARD)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(("fault", "cause"), FAULTS)
def test_a_stager_that_fails_in_the_night_leaves_those_epochs_unscored(fault, cause):
    calls = iter(range(100))
    results = run(wrap_model(lambda _: fault() if next(calls) in (2, 3) else N2, EPOCHS))
    assert stages(results) == ["N2", "?", "?", "N2", "N2"]
    assert of_kind(results, Epoch)[1].probabilities == {}
    (notice,) = [each for each in of_kind(results, Notice) if "mine failed" in each.text]
    assert notice.time_s == 60 and cause in notice.text


@pytest.mark.parametrize(
    ("failing", "changes"),
    [((2,), []), ((1, 2, 3), [(60, True), (120, False)]), ((3, 4, 5), [(120, True), (150, False)])],
    ids=["once", "until it recovers", "until the night ends"],
)
def test_a_stager_that_keeps_failing_raises_an_alarm(failing, changes):
    calls = iter(range(100))
    results = run(wrap_model(lambda _: 1 / 0 if next(calls) in failing else N2, EPOCHS))
    alarms = [alarm for alarm in of_kind(results, Alarm) if alarm.alarm == "stager_fault"]
    assert [(alarm.time_s, alarm.active) for alarm in alarms] == changes
    assert all("ZeroDivisionError" in alarm.text for alarm in alarms)


def counting_model(spoil):
    """Its stage counts the windows that it has answered. It changes its arguments in place."""

    def network(signals, count):
        scores = np.eye(5)[int(count[0]) % 5]
        count += 1
        is_marked = np.abs(signals).max() > 400
        signals[:] = 1000
        return (scores, spoil(count) if is_marked else count)

    return wrap_model(network, EPOCHS, state=[np.zeros(1)])


def marked_in_the_second_epoch():
    samples = eeg()[None, : 128 * 150].copy()
    samples[0, 128 * 45 : 128 * 45 + 10] = 700
    return [Chunk(0, 0, samples)]


@pytest.mark.parametrize("spoil", [lambda count: count * np.nan, lambda count: np.zeros(2), lambda count: None])
def test_a_spoilt_state_is_not_kept(spoil):
    assert stages(run(counting_model(spoil), chunks=marked_in_the_second_epoch())) == ["W", "?", "N1", "N2", "N3"]


def test_a_failure_on_one_bed_does_not_advance_another_twice():
    model = counting_model(lambda count: 1 / 0)
    engines = [Engine([CHANNEL], models=[model]) for _ in range(2)]
    engines[0].receive([Chunk(0, 0, eeg()[None, : 128 * 150])])
    engines[1].receive(marked_in_the_second_epoch())
    outcomes = run_together({at: engine.work() for at, engine in enumerate(engines)})
    assert stages(outcomes[0]) == ["W", "N1", "N2", "N3", "REM"]
    assert stages(outcomes[1]) == ["W", "?", "N1", "N2", "N3"]


def test_state_must_be_a_list_and_come_back_flat():
    with pytest.raises(InputError, match="put a single array in a list"):
        wrap_model(lambda x, h: (N2, h), CARD, state=np.zeros((2, 4)))
    with pytest.raises(InputError, match="one flat tuple"):
        wrap_model(lambda x, h, c: (N2, (h, c)), CARD, state=first_state())


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_torch_module_runs_without_dropout_in_any_block_size(dtype):
    model = wrap_model(RecurrentStager().to(dtype), CARD | {"network": LOGITS}, state=first_state())
    frames = cut([Chunk(0, 0, eeg()[None, : 128 * 120])], [CHANNEL], np.arange(10, 120, 10))
    check_block_sizes(lambda: Engine([CHANNEL], models=[model]), frames, feed_engine, sizes=(1,))


def test_an_absent_lead_is_given_as_zeros_only_if_the_card_allows_it():
    eog = EEG | {"role": "eog"}
    with pytest.raises(InputError, match="needs 1 eog"):
        run(wrap_model(lambda _: N2, CARD | {"inputs": [EEG, eog]}))
    card = EPOCHS | {"inputs": [EEG, eog | {"required": False}]}
    assert stages(run(wrap_model(lambda signals: np.eye(5)[int(signals[0, 1].any())], card))) == ["W"] * 5


def test_a_stager_may_read_any_roles_and_needs_no_eeg():
    time_s = np.arange(200 * 150) / 200
    noise = np.random.default_rng(0).normal(0, 0.01, (2, len(time_s)))
    fast = np.array([np.sin(2 * np.pi * 5 * time_s), 3 * np.sin(2 * np.pi * 0.25 * time_s)]) + noise
    spo2 = np.where((np.arange(150) // 30) == 3, 0, 96)[None]  # the probe is off in one epoch
    channels = [
        Channel("Snore", 200, "mV", "snore"),
        Channel("Temperature", 200, "", "other"),
        Channel("SpO2", 1, "%", "spo2", 1),
    ]
    inputs = [
        {"role": "snore", "rate_hz": 50, "band_hz": [0.5, 20]},
        {"role": "spo2", "rate_hz": 2, "band_hz": [0, 1]},
        {"role": "other", "rate_hz": 50, "band_hz": [0, 2]},
    ]
    seen = []
    model = wrap_model(lambda *signals: seen.append(signals) or N2, EPOCHS | {"inputs": inputs})
    results = run(model, channels, [Chunk(0, 0, fast.astype("f4")), Chunk(1, 0, spo2.astype("f4"))])
    assert stages(results) == ["N2", "N2", "N2", "?", "N2"]
    at_50_hz, at_2_hz = seen[-1]
    assert (at_50_hz.shape, at_2_hz.shape) == ((1, 2, 1500), (1, 1, 60))
    assert at_50_hz[0].max(axis=1) == pytest.approx([1000, 3], rel=0.06)
    assert (at_2_hz == 96).all()


def test_a_further_model_that_fails_shows_no_label():
    calls = iter(range(100))
    card = EPOCHS | {"task": "window", "classes": ["a", "b"]}
    results = run(wrap_model(lambda _: [1 / (next(calls) != 2), 0], card))
    assert [output.label for output in of_kind(results, ModelOutput)] == ["a", "?", "a", "a", "a"]
