"""Night after night through the same services, at speed 600, with random faults.

Exits with 1 if anything is lost, or if a process ends a later night over 10 MB larger than it ended its first.

Processor and dashboard are killed only in the first half of the nights, so that the second half shows the memory of
processes that have lived on. "Nothing lost" is one row for every epoch; the rows of an undisturbed run up to the first
gap; at least 95 % of them after it; a gap for each kill of the processor and no other; and the whole log on the bus.
"""

import argparse
import csv
import random
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

import redis
from rig import SOMNOSCOPE, Rig, running_rig, wait_for

from somnoscope.formats.night.folder import RECORDING, NightFolder, find_nights
from somnoscope.streamer.simulator.night import NightSettings, write_night
from somnoscope.transport.bus.keys import BedKeys

SPEED = 600
MAX_GROWTH_MB = 10
FAULTS_OF_ANY_NIGHT = ["kill redis", "stall processor", "stall dashboard", "stall redis"]


def table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def inflict(rig: Rig, fault: str) -> None:
    action, name = fault.split()
    if action == "stall":
        rig.processes[name].suspend()
        time.sleep(4)
        rig.processes[name].resume()
        return
    resumed = rig.log.read_text().count("resumed the night")
    rig.kill(name)
    time.sleep(3 if name == "redis" else 0)
    rig.start(name)
    if name == "processor":
        wait_for(lambda: rig.log.read_text().count("resumed the night") > resumed, "the night to be resumed")


def is_on_the_bus(rig: Rig, bed: str, night: Path) -> bool:
    with redis.Redis.from_url(rig.redis_url) as client:
        entries = client.xrange(BedKeys.of(bed).records)
    on_bus = [line for _, fields in entries for line in fields[b"lines"].decode().split("\n")]
    return on_bus == NightFolder(night).lines()


def judge(night: Path, undisturbed: Path, n_kills: int) -> tuple[bool, float]:
    ours, expected = ([row["stage"] for row in table(each / "hypnogram.csv")] for each in (night, undisturbed))
    rows = [row for row in table(night / "events.csv") if row["event"] == "gap"]
    gaps = [
        range(int(float(row["onset_s"]) // 30), int((float(row["onset_s"]) + float(row["duration_s"])) // 30) + 1)
        for row in rows
    ]
    first = gaps[0].start if gaps else len(expected)
    after = [ours[at] == expected[at] for at in range(first, len(ours)) if not any(at in gap for gap in gaps)]
    equal_after = sum(after) / len(after) if after else 1.0
    is_marked = all(ours[at] == "?" for gap in gaps for at in gap[1:-1])
    is_whole = len(ours) == len(expected) and ours[:first] == expected[:first] and len(gaps) == n_kills
    return is_whole and is_marked and equal_after >= 0.95, equal_after


def soak(n_nights: int, hours: float, seed: int) -> bool:
    chance, all_whole = random.Random(seed), True
    memory_mb: dict[tuple[str, int], list[int]] = defaultdict(list)  # of each process, after each of its nights
    with running_rig() as rig:
        bed, recordings = f"soak-{rig.port}", [rig.folder / "healthy.edf", rig.folder / "apnea.edf"]
        for path, disorder in zip(recordings, (None, "sdb"), strict=True):
            write_night(path, NightSettings(seed=seed, hours=hours, disorder=disorder))
        subprocess.run([*SOMNOSCOPE, "score", *recordings, "--out", rig.folder], check=True, capture_output=True)
        rig.start("processor", "process", "--bed", bed, "--out", rig.nights, "--lease", 2)
        for number in range(n_nights):
            recording = recordings[number % 2]
            kills = [chance.choice(["kill processor"] * 2 + ["kill dashboard"])] if number < n_nights / 2 else []
            faults = [*kills, *chance.sample(FAULTS_OF_ANY_NIGHT, 2 - len(kills))]
            chance.shuffle(faults)
            rig.start("streamer", "stream", recording, "--bed", bed, "--speed", SPEED, "--run-id", f"{bed}-{number}")
            wait_for(lambda number=number: len(find_nights(rig.nights)) > number, "the night to begin")
            night = find_nights(rig.nights)[-1]
            for fault in faults:
                time.sleep(chance.uniform(0.1, 0.25) * hours * 3600 / SPEED)
                inflict(rig, fault)
            wait_for((night / RECORDING).exists, "the night to be completed")
            wait_for(lambda night=night: is_on_the_bus(rig, bed, night), "the whole log on the bus")
            time.sleep(2)  # memory is read between nights, once the exports have let go of theirs
            is_whole, equal_after = judge(night, recording.with_suffix(""), faults.count("kill processor"))
            all_whole &= is_whole
            verdict = "nothing lost" if is_whole else "LOST"
            print(
                f"night {number + 1}: {verdict}, {equal_after:.1%} equal after gaps; {faults}; MB {rig.memory_mb()}",
                flush=True,
            )
            for name, megabytes in rig.memory_mb().items():
                memory_mb[name, rig.processes[name].pid].append(megabytes)
            rig.kill("streamer")
            for large in (night / RECORDING, *night.glob("signal/*")):
                large.unlink()
    return is_level(memory_mb) and all_whole


def is_level(memory_mb: dict[tuple[str, int], list[int]]) -> bool:
    growth_mb = {process: max(nights) - nights[0] for process, nights in memory_mb.items() if len(nights) > 1}
    for process, megabytes in growth_mb.items():
        print(f"{process[0]}: {megabytes} MB more than after its first night; {memory_mb[process]}")
    return all(megabytes <= MAX_GROWTH_MB for megabytes in growth_mb.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=10)
    parser.add_argument("--hours", type=float, default=8, help="of each night")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    sys.exit(0 if soak(options.nights, options.hours, options.seed) else 1)
