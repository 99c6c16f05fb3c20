"""A sleeper with steady slow waves, and what an engine would say of one."""

import numpy as np
from scipy.signal import lfilter

from somnoscope import Channel, Chunk, Estimate
from somnoscope.core.records import Cue, CueHold, NightStarted, Window
from somnoscope.core.stages import HUMAN_STAGES
from somnoscope.processor.cueing.cueing import Cueing
from somnoscope.processor.cueing.protocol import protocol_of

from .edf_files import Signal, write_edf
from .sleepers import eeg

RATE_HZ = 128
WAVE_HZ = 0.9
LEADS = ("C4-M1", "C3-M2")


def slow_waves(seconds=120, *, rate_hz=RATE_HZ, seed=0):
    """In µV. The peaks lie at whole periods."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    noise = lfilter([1], [1, -0.8], np.random.default_rng(seed).normal(0, 2, len(times_s)))
    return 80 * np.cos(2 * np.pi * WAVE_HZ * times_s) + noise


def phases_deg(cues):
    return np.angle(np.exp(2j * np.pi * WAVE_HZ * np.array([cue.time_s for cue in cues])), deg=True)


def header(*, rate_hz=RATE_HZ, unit="uV", **fields):
    channels = [Channel(label, rate_hz, unit, "eeg") for label in LEADS]
    leads = {label: [at] for at, label in enumerate(LEADS)}
    about = {"channels": channels, "leads": leads, "stages": list(HUMAN_STAGES), "epoch_s": 30, "stager": "stager"}
    return NightStarted(bed="bed-1", **about | fields)


def results_at(end_s, *, window=None, estimate=None):
    """Of the frame that ends then: good leads and sure N3, unless these fields say otherwise."""
    results = [Window(**{"onset_s": end_s - 10, "quality": dict.fromkeys(LEADS, "good")} | (window or {}))]
    if end_s >= 30:
        results.append(Estimate(**{"time_s": end_s, "stage": "N3", "probabilities": {"N3": 1.0}} | (estimate or {})))
    return results


def pieces(rows, *, step_s=10.0, rate_hz=RATE_HZ, results=results_at):
    """Chunks, each with the results that it completes. One row stands for both leads."""
    rows = np.broadcast_to(rows, (len(LEADS), np.shape(rows)[-1])).astype(np.float32)
    size = round(step_s * rate_hz)
    items = []
    for first in range(0, rows.shape[1], size):
        chunk = Chunk(0, first, rows[:, first : first + size])
        frames = range(int(first / rate_hz // 10) + 1, int(chunk.end_sample / rate_hz // 10) + 1)
        items.append(([chunk], [result for frame in frames for result in results(10 * frame)]))
    return items


def new_cueing(mode="slow-wave", night=None, **settings):
    """It is armed from 45.5 s: the first stage, its delay, and the wait for stable sleep."""
    return Cueing(protocol_of(mode, {"time_in_stage_s": 10, "pause_s": 1} | settings), night or header())


def feed(step, item):
    return step.process(*item)


def cued(items, step=None, **settings):
    step = step or new_cueing(**settings)
    return [record for item in items for record in feed(step, item)]


def cues_in(records, start_s=0, end_s=1e9):
    return [record for record in records if isinstance(record, Cue) and start_s <= record.time_s < end_s]


def reason_at(records, time_s):
    return [record.reason for record in records if isinstance(record, CueHold) and record.time_s <= time_s][-1]


def cued_night(folder, more_settings=""):
    """The arguments for half an hour of simulated EEG with a steady slow wave, cued in any stage."""
    samples = eeg()[-1800 * RATE_HZ :] + slow_waves(1800)
    write_edf(folder / "night.edf", [Signal("EEG C4-M1", samples, RATE_HZ)])
    settings = f"stages = {list(HUMAN_STAGES)}\ntime_in_stage_s = 0\nresume_after_s = 5\nsham_share = 0.4\npause_s = 1"
    (folder / "cue.toml").write_text(f"[cue]\n{settings}\n{more_settings}")
    return folder / "night.edf", "--cue=slow-wave", "--config", folder / "cue.toml"
