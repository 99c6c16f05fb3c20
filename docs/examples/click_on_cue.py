"""Plays a click on each cue. It needs `pip install sounddevice`."""

import sys

import numpy as np
import sounddevice

import somnoscope

RATE_HZ = 44_100
VOLUME = 0.05  # set it on someone who is awake
click = (VOLUME * np.hanning(2205) * np.random.default_rng(0).uniform(-1, 1, 2205)).astype(np.float32)  # 50 ms

# The device stays open all night, because opening it takes a time that varies.
with sounddevice.OutputStream(RATE_HZ, channels=1, dtype="float32", latency="low") as speaker:
    for item in somnoscope.listen(sys.argv[1] if len(sys.argv) > 1 else "bed-1"):
        if isinstance(item, somnoscope.LiveCue) and item.wait():
            speaker.write(click)
            print(f"click at {item.time_s:.2f} s", flush=True)
        elif isinstance(item, somnoscope.SignalState):
            print("no signal" if item.lost else "signal", flush=True)
