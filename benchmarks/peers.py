"""Somnoscope and YASA on the same night, in one run: agreement with the expert, cost of a live step, whole-night time.

Needs the `peers` extra. The recording must have its hypnogram beside it. YASA is run live as its users do: again on the
last 20 minutes at each epoch, keeping the last answer. With --scaling, `score` also runs on 8 and 80 simulated hours.
"""

import argparse
import compileall
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # CPU time must not count spinning threads

import mne
import numpy as np
import yasa
from sklearn.metrics import cohen_kappa_score

import somnoscope
from somnoscope import Engine, Epoch, Recording, load_model, read_hypnogram
from somnoscope.core.channels import Role
from somnoscope.formats.hypnograms.reading import find_hypnogram
from somnoscope.processor.front_end import FrontEnd
from somnoscope.processor.inference import run_alone
from somnoscope.processor.settings import Settings
from somnoscope.processor.staging import Staging
from somnoscope.streamer.simulator.night import NightSettings, write_night

SOMNOSCOPE = [sys.executable, "-m", "somnoscope"]
YASA_WINDOW_EPOCHS = 40
YASA_PROGRAM = """
import sys, mne, yasa
yasa.SleepStaging(mne.io.read_raw_edf(sys.argv[1], preload=True), eeg_name=sys.argv[2]).predict()
"""
# A small parent, because a child's peak memory starts at that of the process that forked it.
MEASURING_PROGRAM = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def against_yasa(path: Path, label: str, scratch: Path) -> dict:
    """The two take turns, since the machine's speed changes. Both run from compiled modules, as pip installs them."""
    for folder in Path(somnoscope.__file__).parent.glob("*/__init__.py"):
        compileall.compile_dir(folder.parent, quiet=1)
    commands = {
        "somnoscope": (*SOMNOSCOPE, "score", path, "--out", scratch),
        "yasa": (sys.executable, "-c", YASA_PROGRAM, path, label),
    }
    turns = [{name: whole_process(*command, repeats=1) for name, command in commands.items()} for _ in range(3)]
    fastest = {name: min((turn[name] for turn in turns), key=lambda run: run["seconds"]) for name in commands}
    return fastest | {"ratio": round(fastest["somnoscope"]["seconds"] / fastest["yasa"]["seconds"], 3)}


def whole_process(*command: object, repeats: int = 3) -> dict[str, float]:
    """The fastest of a few runs."""
    measuring = [sys.executable, "-c", MEASURING_PROGRAM, *map(str, command)]
    runs = [subprocess.run(measuring, check=True, capture_output=True).stdout.split() for _ in range(repeats)]
    seconds, peak = min((float(seconds), int(peak)) for seconds, peak in runs)
    return {"seconds": round(seconds, 2), "peak_mb": round(peak / (1e6 if sys.platform == "darwin" else 1e3))}


def kappa(expert: tuple[str, ...], stages: list[str]) -> float:
    pairs = [pair for pair in zip(expert, stages, strict=False) if pair[0] != "?"]
    return round(cohen_kappa_score(*zip(*pairs, strict=True)), 3)


def our_steps(recording: Recording) -> tuple[list[str], list[float], list[float]]:
    """The stages, and the CPU time of each 10 s step: of staging with filters and features, and of the whole engine."""
    stager = load_model("stager", device="cpu")
    front, engine = (
        FrontEnd(recording.channels, [stager.card], Settings(), 0),
        Engine(recording.channels, models=[stager]),
    )
    staging, stages, staging_s, engine_s = Staging(stager, front.feeds[0].n_lanes), [], [], []
    for chunks in recording.chunks(chunk_s=10):
        started = time.process_time()
        front.receive(chunks)
        for block in front.blocks():
            run_alone(staging.stages(front.feeds[0].process(block)))
        staged = time.process_time()
        stages += [result.stage for result in engine.process(chunks) if isinstance(result, Epoch)]
        staging_s.append(staged - started)
        engine_s.append(time.process_time() - staged)
    return stages, staging_s, engine_s


def yasa_steps(path: Path, label: str) -> tuple[list[str], list[str], list[float]]:
    """The stages live and after the night, and the CPU time of each step on a full window."""

    def stages_of(raw: mne.io.BaseRaw) -> list[str]:
        return [
            {"WAKE": "W", "R": "REM"}.get(stage, stage)
            for stage in yasa.SleepStaging(raw, eeg_name=label).predict().hypno
        ]

    raw = mne.io.read_raw_edf(path, include=[label], preload=True)
    samples, size, live, steps_s = raw.get_data(), round(30 * raw.info["sfreq"]), [], []
    for end in range(1, samples.shape[1] // size + 1):
        window = mne.io.RawArray(samples[:, max(0, end - YASA_WINDOW_EPOCHS) * size : end * size], raw.info)
        started = time.process_time()
        live.append(stages_of(window)[-1] if end > 1 else "W")
        steps_s.append(time.process_time() - started)
    return live, stages_of(raw), steps_s[YASA_WINDOW_EPOCHS:]


def compare(path: Path, scratch: Path) -> dict:
    recording, expert = Recording(path), read_hypnogram(find_hypnogram(path) or sys.exit("no hypnogram found")).stages
    label = next(channel.label for channel in recording.channels if channel.role is Role.EEG)
    ours, staging_s, engine_s = our_steps(recording)
    live, afterwards, yasa_s = yasa_steps(path, label)

    def median_ms(seconds: list[float]) -> float:
        return round(float(np.median(seconds)) * 1000, 3)

    return {
        "somnoscope": {
            "kappa_live": kappa(expert, ours),
            "staging_step_ms": median_ms(staging_s),
            "engine_step_ms": median_ms(engine_s),
            "engine_step_ms_first_and_last_hour": [median_ms(engine_s[:360]), median_ms(engine_s[-360:])],
            "help": whole_process(*SOMNOSCOPE, "--help"),
            "info": whole_process(*SOMNOSCOPE, "info", path),
        },
        "yasa": {
            "version": yasa.__version__,
            "kappa_live": kappa(expert, live),
            "kappa_after_the_night": kappa(expert, afterwards),
            "staging_step_ms": median_ms(yasa_s),
        },
        "whole_process": against_yasa(path, label, scratch),
    }


def scaling(scratch: Path) -> dict:
    figures = {}
    for hours in (8, 80):
        write_night(scratch / f"{hours}.edf", NightSettings(hours=hours, montage="eeg", rate_hz=128))
        figures[f"{hours} h"] = whole_process(
            *SOMNOSCOPE, "score", scratch / f"{hours}.edf", "--out", scratch, repeats=1
        )
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("--scaling", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        figures = compare(options.recording, Path(scratch)) | (
            {"scaling": scaling(Path(scratch))} if options.scaling else {}
        )
    print(json.dumps(figures, indent=1))
