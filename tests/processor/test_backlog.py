"""Slow models, in their real threads. A gate stands for slowness, so that nothing is timed."""

import threading

import numpy as np
import pytest

from somnoscope import Channel, Chunk, Engine, Epoch, Event, Recording, wrap_model
from somnoscope.core.records import ModelOutput, Notice, Window
from somnoscope.core.state import state_from_bytes, state_to_bytes
from somnoscope.processor import backlog
from somnoscope.processor.live.model_worker import worker_for
from support.own_models import CARD
from support.sleepers import eeg, of_kind, simulated, stager, stages
from support.steps import cut, feed_engine
from support.waiting import wait_for

CHANNEL = Channel("EEG", 128, "uV", "eeg")


@pytest.fixture
def gate():
    gate = threading.Event()
    gate.set()
    yield gate
    gate.set()


def gated(gate, task, name="mine"):
    """A recurrent model, whose every answer depends on all earlier windows."""

    def network(signals, total):
        gate.wait()
        total = total + signals.std()
        return np.cos(total * np.arange(1, 6)), total

    card = CARD | {"name": name, "task": task, "network": {"output": "logits"}}
    return wrap_model(network, card, state=[np.zeros(1)])


def frames():
    return cut([Chunk(0, 0, eeg()[None, : 128 * 300])], [CHANNEL], np.arange(10, 300, 10))


def play(engine, pieces):
    return [result for piece in pieces for result in engine.process(piece)]


def remaining(engine):
    results = []
    wait_for(lambda: results.extend(engine.process([])) or not engine.awaits_answers, what="the model's answers")
    return results


def test_a_slow_model_delays_only_its_own_answers(gate):
    always_open = threading.Event()
    always_open.set()
    models = [stager(), gated(gate, "window"), gated(always_open, "window", "quick")]
    expected = feed_engine(Engine([CHANNEL], models=models), frames())
    gate.clear()
    engine = Engine([CHANNEL], models=models, worker_for=worker_for)
    results = play(engine, frames())
    assert of_kind(results, Epoch) == of_kind(expected, Epoch)
    wait_for(lambda: results.extend(engine.process([])) or len(of_kind(results, ModelOutput)) == 28, what="answers")
    assert of_kind(results, ModelOutput) == of_kind(expected, ModelOutput, model="quick")
    gate.set()
    assert of_kind(remaining(engine), ModelOutput) == of_kind(expected, ModelOutput, model="mine")


def test_a_slow_stager_delays_no_measure_and_its_waiting_windows_survive_a_checkpoint(gate):
    model = gated(gate, "staging")
    expected = feed_engine(Engine([CHANNEL], models=[model]), frames())
    engine = Engine([CHANNEL], models=[model], worker_for=worker_for)
    results = play(engine, frames()[:10]) + remaining(engine)
    gate.clear()
    results += play(engine, frames()[10:20])
    assert (len(of_kind(results, Window)), len(stages(results))) == (20, 3)
    saved = state_to_bytes(engine.state())
    engine = Engine([CHANNEL], models=[model], worker_for=worker_for)
    engine.restore(state_from_bytes(saved))
    gate.set()
    results += play(engine, frames()[20:]) + remaining(engine)
    assert of_kind(results, Epoch) == of_kind(expected, Epoch)


def test_a_stager_that_hangs_has_a_bounded_backlog_and_does_not_keep_the_night_open(gate, monkeypatch):
    monkeypatch.setattr(backlog, "MAX_BACKLOG_S", 60.0)
    engine = Engine([CHANNEL], models=[gated(gate, "staging")], worker_for=worker_for)
    gate.clear()
    results = play(engine, frames()) + engine.finish()
    assert stages(results) == ["?"] * 10
    behind, ended = [notice.text for notice in of_kind(results, Notice) if "mine" in notice.text]
    assert "1 min behind" in behind and "its last 7 window(s)" in ended


def test_late_stages_change_no_event(gate):
    """A hypopnea of this night rests on an arousal, and an arousal needs its stage."""

    class SlowStager:
        card = stager().card
        new_memory = stager().new_memory

        def step(self, memories, windows):
            gate.wait()
            return stager().step(memories, windows)

    def confirmed(results):
        return sorted((each.event, each.onset_s) for each in of_kind(results, Event, status="confirmed"))

    recording = Recording(simulated(0.5, disorder="sdb", rate_hz=128))
    chunks = recording.read(0, 1200)
    engine = Engine(recording.channels, models=[stager()])
    expected = engine.process(chunks) + engine.finish()
    hypopneas = of_kind(expected, Event, event="hypopnea", status="confirmed")
    assert any(all("arousal" in name for name in each.rests_on) for each in hypopneas)
    gate.clear()
    engine = Engine(recording.channels, models=[SlowStager()], worker_for=worker_for)
    results = engine.process(chunks)
    gate.set()
    assert confirmed(results + remaining(engine) + engine.finish()) == confirmed(expected)
