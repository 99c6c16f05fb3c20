"""A program written against docs/api.md of commit 421b74b. It prints what it finds as JSON. Never edit it."""

import json
import sys

import numpy as np

import somnoscope

recording_path, model_folder, hypnogram_path = sys.argv[1:]
found = {}

recording = somnoscope.Recording(recording_path)
found["recording"] = [recording.duration_s, len(recording.gaps), recording.started_at.isoformat()]
found["channels"] = [[each.label, each.rate_hz, each.unit, each.role, each.stream] for each in recording.channels]
found["chunks"] = [[each.stream, each.first_sample, list(each.samples.shape)] for each in recording.read(30, 60)]

# The user's own stager, saved and resumed after every minute.
model = somnoscope.load_model(model_folder, device="cpu")
engine = somnoscope.Engine(recording.channels, models=[model], start_s=0)
results = []
for chunks in recording.chunks(start_s=0, chunk_s=60):
    results += engine.process(chunks)
    state = engine.state()
    engine = somnoscope.Engine(recording.channels, models=[model])
    engine.restore(state)
results += engine.finish()
epochs = [each for each in results if isinstance(each, somnoscope.Epoch)]
found["epochs"] = [[each.onset_s, each.stage, each.warming_up] for each in epochs]
found["probabilities"] = [each.probabilities for each in epochs]
last = [each for each in results if isinstance(each, somnoscope.Estimate)][-1]
found["estimate"] = [last.time_s, last.stage, list(last.probabilities), last.warming_up, last.unfamiliar, last.leads]

# Given stages.
hypnogram = somnoscope.read_hypnogram(hypnogram_path, coding=None, started_at=None, epoch_s=None)
found["hypnogram"] = [list(hypnogram.stages), hypnogram.epoch_s, hypnogram.stage_at(45)]
engine = somnoscope.Engine(recording.channels, hypnogram=hypnogram)
for chunks in recording.chunks():
    engine.process(chunks)
engine.finish()
found["total_sleep_min"] = engine.summary(complete=True).sleep["total_sleep_min"]

# The program's own samples, with a gap, and the shipped stager.
samples = recording.read(0, 150)[0].samples[:1].copy()
samples[:, 6000:9000] = np.nan
engine = somnoscope.Engine([somnoscope.Channel("C4-M1", 100, "uV", "eeg")], models=[somnoscope.load_model("stager")])
results = engine.process([somnoscope.Chunk(0, 0, samples)]) + engine.finish()
found["is_unscored"] = [each.stage == "?" for each in results if isinstance(each, somnoscope.Epoch)]
events = {each.id: each for each in results if isinstance(each, somnoscope.Event) and each.event == "gap"}
found["gaps"] = [[each.onset_s, each.duration_s, each.channel, each.subtype, each.status] for each in events.values()]

try:
    somnoscope.Recording("absent.edf")
except somnoscope.InputError:
    found["absent"] = "InputError"

print(json.dumps(found))
