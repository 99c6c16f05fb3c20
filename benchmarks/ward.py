"""A ward in real time: streamer, LSL, processor, Redis, dashboard and one websocket client, on this machine.

Each bed replays a simulated sleeper with apnea: 8 channels at 256 Hz, 4 at 32 Hz and 3 at 1 Hz, with every detector and
recording on. As in a real ward, the beds start at random moments, so their windows end at any time. With --together
they all start within about a second, which is the worst case.

With --against, the services of an earlier commit run the same ward first. Last, LSL alone carries the same streams.
"""

import argparse
import json
import math
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from engine import unpack
from lsl_floor import measure_floor
from rig import Rig, running_rig
from websockets.sync.client import connect

from somnoscope import Chunk
from somnoscope.core.records import WINDOW_S
from somnoscope.formats.night.folder import NightFolder, find_nights
from somnoscope.streamer.simulator.night import NightSettings, write_night

START_S = 1800  # asleep, so that the detectors have work
FLOOR_S = 20


def timed_streamer(times_file: str, spread_s: float) -> None:
    """The real streamer, which also delays each bed's start, and notes when each window's last sample enters LSL."""
    from somnoscope.cli.main import main
    from somnoscope.streamer.outlets import Outlets
    from somnoscope.streamer.replay import Replay

    push, times = Outlets.push, Path(times_file).open("w", buffering=1)  # noqa: SIM115
    may_start, starts_at, chance = Replay._may_start, {}, random.Random(0)

    def timed_push(outlets: Outlets, chunk: Chunk) -> None:
        outlet, now = outlets.signals[chunk.stream], time.monotonic()
        push(outlets, chunk)
        size = round(WINDOW_S * outlet.sfreq)
        if chunk.stream == 0 and chunk.end_sample // size > chunk.first_sample // size:
            print(outlet.name.partition("/")[0], chunk.end_sample // size * WINDOW_S, now, file=times)

    def may_start_later(replay: Replay, now: float) -> bool:
        if replay.bed not in starts_at and may_start(replay, now):
            starts_at[replay.bed] = now + chance.uniform(0, spread_s)
        return now >= starts_at.get(replay.bed, math.inf)

    Outlets.push, Replay._may_start = timed_push, may_start_later
    main()


def listen(rig: Rig, beds: int, seconds: float) -> tuple[dict[tuple[str, float], float], dict, float]:
    """When each estimate reached the client, and the use of resources, from the moment that every bed has had one."""
    arrivals, staged, started, cpu_before, peak = {}, set(), None, {}, {}
    give_up_at = time.monotonic() + 300
    with connect(f"ws://127.0.0.1:{rig.port}/ws", proxy=None, max_size=None) as socket:
        while started is None or time.monotonic() < started + seconds:
            message, now = socket.recv(30), time.monotonic()
            envelope, *lines = message.split("\n")
            if '"pulse"' in envelope[:20]:
                rig.require_all_running()
                peak = {name: max(mb, peak.get(name, 0)) for name, mb in rig.memory_mb().items()}
            for line in lines:
                if line.startswith('{"kind":"estimate"'):
                    bed = json.loads(envelope)["bed"]
                    arrivals[bed, json.loads(line)["time_s"]] = now
                    staged.add(bed)
            if started is None and len(staged) == beds:
                started, cpu_before = now, rig.cpu_s()
            if started is None and now > give_up_at:
                raise TimeoutError(f"only {len(staged)} of {beds} beds were staged")
    cpu = {name: round((used - cpu_before[name]) / seconds * 100, 1) for name, used in rig.cpu_s().items()}
    return arrivals, {"cpu_percent_of_a_core": cpu, "memory_mb": peak}, started


def most_within(times_s: list[float], span_s: float) -> int:
    ordered = np.sort(times_s)
    return int((ordered.searchsorted(ordered + span_s) - np.arange(len(ordered))).max())


def measure(beds: int, seconds: float, device: str, *, together: bool, package: Path | None = None) -> dict:
    with running_rig(package) as rig:
        recording, times = rig.folder / "night.edf", rig.folder / "pushed"
        write_night(recording, NightSettings(seed=2, hours=(START_S + seconds + 600) / 3600, disorder="sdb"))
        names = [f"--bed=ward-{rig.port}-{number}" for number in range(beds)]
        rig.start("processor", "process", *names, "--out", rig.nights, "--device", device)
        streamer = [sys.executable, __file__, "streamer", str(times), str(0 if together else WINDOW_S)]
        rig.start("streamer", "stream", *[recording] * beds, *names, "--start", START_S, program=streamer)
        arrivals, resources, started = listen(rig, beds, seconds)
        rows = (line.split() for line in times.read_text().splitlines())
        pushed = {
            (bed, float(time_s)): float(at) for bed, time_s, at in rows if started <= float(at) < started + seconds - 2
        }
        latencies_ms = [(arrivals[window] - at) * 1000 for window, at in pushed.items() if window in arrivals]
        folders = [NightFolder(night) for night in find_nights(rig.nights)]
        lost = sum(
            int(np.isnan(chunk.samples[0]).sum())
            for folder in folders
            for chunk in folder.signal(START_S, folder.signal_end_s() - 2)
        )
    return {
        "beds": beds,
        "seconds": seconds,
        "device": device,
        "together": together,
        "most_windows_in_100_ms": most_within(list(pushed.values()), 0.1),
        "windows": len(pushed),
        "windows_without_result": len(pushed) - len(latencies_ms),
        "p50_latency_ms": round(float(np.percentile(latencies_ms, 50)), 1),
        "p99_latency_ms": round(float(np.percentile(latencies_ms, 99)), 1),
        "lost_samples": lost,
        **resources,
        "total_cpu_percent_of_a_core": round(sum(resources["cpu_percent_of_a_core"].values()), 1),
        "total_memory_mb": sum(resources["memory_mb"].values()),
    }


def measure_all(beds: int, seconds: float, device: str, *, together: bool, against: str | None) -> dict:
    earlier = None
    if against:
        with tempfile.TemporaryDirectory(prefix="somnoscope-") as folder:
            package = Path(folder) / "somnoscope"
            unpack(against, package)
            earlier = measure(beds, seconds, device, together=together, package=package)
    figures = measure(beds, seconds, device, together=together)
    cpu = figures["total_cpu_percent_of_a_core"]
    floor = measure_floor(beds, min(seconds, FLOOR_S))
    figures["lsl_floor_cpu_percent_of_a_core"] = floor
    figures["cpu_ratio_to_lsl_floor"] = round(cpu / floor, 1) if floor else None
    if earlier:
        figures["against"] = {"commit": against, **earlier}
        figures["cpu_ratio_to_commit"] = round(cpu / earlier["total_cpu_percent_of_a_core"], 2)
        figures["p99_ratio_to_commit"] = round(figures["p99_latency_ms"] / earlier["p99_latency_ms"], 2)
    return figures


if __name__ == "__main__" and sys.argv[1:2] == ["streamer"]:
    sys.argv.pop(1)
    timed_streamer(sys.argv.pop(1), float(sys.argv.pop(1)))
elif __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beds", type=int, default=64)
    parser.add_argument(
        "--seconds", type=float, default=120, help="measured, after every bed's first stage; 15 or more"
    )
    parser.add_argument("--device", default="cpu", choices=["cpu", "cuda", "mps"])
    parser.add_argument("--together", action="store_true")
    parser.add_argument("--against", metavar="COMMIT", help="also measure this commit; it needs a git checkout")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    seconds = max(15, options.seconds)
    figures = measure_all(options.beds, seconds, options.device, together=options.together, against=options.against)
    print(json.dumps(figures) if options.json else "\n".join(f"{name}: {value}" for name, value in figures.items()))
