"""Simulated data in the layouts of the real data sets. Each diagnosis is given a rhythm of its own, to be found."""

import json

import edfio
import numpy as np
from scipy.signal import lfilter

from somnoscope import Recording, read_hypnogram
from somnoscope.streamer.simulator.night import NightSettings, write_night

from .edf_files import Signal, write_edf

CAP_RHYTHMS_HZ = {"n": 2, "ins": 24, "narco": 16, "nfle": 4, "plm": 11, "rbd": 7, "sdb": 1, "brux": 20}
_SIMULATED = "Startdate X X X Somnoscope-simulator"
_SLEEP_EDF_STAGES = {"W": "W", "N1": "1", "N2": "2", "N3": "4", "REM": "R"}
_MOUSE = {1: (20, 15), 2: (2, 120), 3: (7.5, 50), 4: (1, 15)}  # by code: the rhythm's frequency and amplitude


def background(random, n_samples):
    return lfilter([1], [1, -0.9], random.normal(size=n_samples)) * random.uniform(4, 6)


def rhythm(random, n_samples, rate_hz, frequency_hz):
    """It wanders a little, and differs from person to person."""
    wander = random.uniform(0.95, 1.05) + random.normal(size=n_samples) * 0.2
    return np.sin(2 * np.pi * np.cumsum(frequency_hz * wander) / rate_hz)


def write_sleep_edf(root, *, n_people=3, hours=0.6):
    """Of each cohort. The telemetry nights carry a fast rhythm."""
    for seed in range(2 * n_people):
        is_patient, random = seed % 2, np.random.default_rng(seed)
        folder = root / ("sleep-telemetry" if is_patient else "sleep-cassette")
        folder.mkdir(parents=True, exist_ok=True)
        stem = f"ST7{seed:02}1J" if is_patient else f"SC4{seed:02}1E"
        source = root / ".simulated" / f"{seed}.edf"
        source.parent.mkdir(exist_ok=True)
        write_night(source, NightSettings(seed=seed, hours=hours, montage="eeg", rate_hz=100))
        leads = Recording(source).read(0, hours * 3600)[0].samples
        leads = leads + is_patient * 8 * rhythm(random, leads.shape[1], 100, 25)
        signals = [Signal(label, lead, 100) for label, lead in zip(("EEG Fpz-Cz", "EEG Pz-Oz"), leads, strict=True)]
        signals.append(Signal("EOG horizontal", background(random, leads.shape[1]), 100))
        write_edf(folder / f"{stem}0-PSG.edf", signals, record_s=30, recording=_SIMULATED)
        stages = read_hypnogram(source.with_suffix(".hypnogram.csv")).stages
        notes = [edfio.EdfAnnotation(30 * at, 30, f"Sleep stage {_SLEEP_EDF_STAGES[s]}") for at, s in enumerate(stages)]
        edfio.Edf([], annotations=notes).write(folder / f"{stem}C-Hypnogram.edf")
    return root


def write_cap(root, *, groups=tuple(CAP_RHYTHMS_HZ), n_people=3, minutes=6, rate_hz=128):
    """A minute of wake, then NREM with an A phase of slow waves every 30 s."""
    root.mkdir(parents=True, exist_ok=True)
    for seed, (group, number) in enumerate((group, at + 1) for group in groups for at in range(n_people)):
        random, n_samples = np.random.default_rng(seed), minutes * 60 * rate_hz
        eeg = background(random, n_samples) + 30 * rhythm(random, n_samples, rate_hz, CAP_RHYTHMS_HZ[group])
        rows = []
        for onset_s in range(0, minutes * 60, 30):
            stage = "S0" if onset_s < 60 else "S2"
            rows.append((stage.replace("S0", "W"), onset_s, f"SLEEP-{stage}", 30))
            if stage == "S2":
                rows.append((stage, onset_s + 10, f"MCAP-A{onset_s // 30 % 3 + 1}", 8))
                eeg[(onset_s + 10) * rate_hz :][: 8 * rate_hz] += 90 * rhythm(random, 8 * rate_hz, rate_hz, 1.5)
        signals = [Signal("ROC-LOC", background(random, n_samples), rate_hz), Signal("C4-A1", eeg, rate_hz)]
        write_edf(root / f"{group}{number}.edf", signals, recording=_SIMULATED, time="23.58.00")
        lines = ["RemLogic Event Export", "", "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation"]
        for stage, onset_s, event, duration_s in rows:
            hour, rest = divmod((86_280 + onset_s) % 86_400, 3600)
            lines.append(f"{stage}\t{hour:02}:{rest // 60:02}:{rest % 60:02}\t{event}\t{duration_s}\tC4-A1")
        (root / f"{group}{number}.txt").write_text("\r\n".join(lines) + "\r\n")
    return root


def write_mice(root, *, n_mice=4, minutes=6, rate_hz=128):
    """As in OpenNeuro ds006366: epochs of 4 s, whose numbers a sidecar explains. The last mouse has one electrode."""
    root.mkdir(parents=True, exist_ok=True)
    (root / "dataset_description.json").write_text(json.dumps({"Name": "Simulated mice", "BIDSVersion": "1.9.0"}))
    levels = {"1": "Wake", "2": "NREM", "3": "REM", "4": "Artifact"}
    (root / "task-sleep_events.json").write_text(json.dumps({"stage": {"Levels": levels}}))
    for mouse in range(1, n_mice + 1):
        random, n_samples = np.random.default_rng(mouse), minutes * 60 * rate_hz
        codes = np.resize(np.repeat([1, 2, 3, 4], [5, 6, 4, 1]), minutes * 15)
        frequencies_hz, amplitudes = np.repeat([_MOUSE[code] for code in codes], 4 * rate_hz, axis=0).T
        signals = [
            Signal(
                label,
                background(random, n_samples) + amplitudes * rhythm(random, n_samples, rate_hz, frequencies_hz),
                rate_hz,
            )
            for label in (["EEG1"] if mouse == n_mice else ["EEG1", "EEG2"])
        ]
        signals.append(Signal("EMG", random.normal(size=n_samples) * 20, rate_hz))
        folder, stem = root / f"sub-{mouse:03}" / "eeg", f"sub-{mouse:03}_task-sleep_run-1"
        folder.mkdir(parents=True)
        write_edf(folder / f"{stem}_eeg.edf", signals, recording=_SIMULATED)
        rows = "".join(f"{4 * at}\t4\t{code}\n" for at, code in enumerate(codes))
        (folder / f"{stem}_events.tsv").write_text(f"onset\tduration\tstage\n{rows}")
    return root
