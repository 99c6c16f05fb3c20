"""What LSL alone costs for a ward: one process pushes each stream once a second, and another pulls it as often."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from uuid import uuid4

import numpy as np
import psutil
from rig import ENVIRONMENT

from somnoscope.transport.lsl import lsl, visible_streams

STREAMS = ((8, 256), (4, 32), (3, 1))  # channels and rate, as in ward.py
SETTLING_S = 3.0


def push(run_id: str, beds: int) -> None:
    outlets = []
    for bed in range(beds):
        for n_channels, rate_hz in STREAMS:
            info = lsl().StreamInfo(f"{bed}/{rate_hz}", run_id, n_channels, rate_hz, "float32", uuid4().hex)
            outlet = lsl().StreamOutlet(info, chunk_size=4096, max_buffered=120)
            outlets.append((outlet, np.ones((rate_hz, n_channels), np.float32)))

    def push_all() -> None:
        for outlet, samples in outlets:
            outlet.push_chunk(samples) if len(samples) > 1 else outlet.push_sample(samples[0])

    every_second(push_all)


def pull(run_id: str, beds: int) -> None:
    infos = {}
    while len(infos) < beds * len(STREAMS):
        infos |= {info.name: info for info in visible_streams(1.0) if info.stype == run_id}
    inlets = [lsl().StreamInlet(info, max_buffered=120, recover=False) for info in infos.values()]

    def count_pulled() -> int:
        return sum(len(inlet.pull_chunk(0.0, 1024)[1]) > 0 for inlet in inlets)

    while count_pulled() < len(inlets):  # the first pull opens a stream
        time.sleep(1.5)
    print("receiving", flush=True)
    every_second(count_pulled)


def every_second(work: Callable[[], object]) -> None:
    """Until the process that started this one has gone."""
    parent = os.getppid()
    while os.getppid() == parent:
        work()
        time.sleep(1 - time.monotonic() % 1)


def measure_floor(beds: int, seconds: float) -> float:
    """The CPU of both processes, in percent of a core."""
    command = [sys.executable, __file__, f"--beds={beds}", f"--run-id={uuid4().hex}"]
    pusher = psutil.Popen([*command, "--role=push"], env=ENVIRONMENT)
    puller = psutil.Popen([*command, "--role=pull"], env=ENVIRONMENT, stdout=subprocess.PIPE)
    try:
        if not puller.stdout.readline():
            raise RuntimeError("the bare LSL streams could not be opened")
        time.sleep(SETTLING_S)
        before_s = sum(sum(process.cpu_times()[:2]) for process in (pusher, puller))
        time.sleep(seconds)
        after_s = sum(sum(process.cpu_times()[:2]) for process in (pusher, puller))
    finally:
        for process in (pusher, puller):
            process.kill()
            process.wait()
    return round((after_s - before_s) / seconds * 100, 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beds", type=int, default=64)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--role", choices=["push", "pull"], help=argparse.SUPPRESS)
    parser.add_argument("--run-id", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.role:
        {"push": push, "pull": pull}[options.role](options.run_id, options.beds)
    else:
        print(f"{measure_floor(options.beds, options.seconds)} % of a core")
