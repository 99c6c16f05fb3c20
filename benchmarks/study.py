"""`score` on a folder of simulated nights, one of them cut short: on one core, and on several.

It checks that each run gives a folder for every sound night and a row for every file, and that the runs agree. Each run
is confined to its cores, so it needs Linux.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from somnoscope.streamer.simulator.night import NightSettings, write_night


def write_study(folder: Path, *, n_nights: int, hours: float, montage: str) -> None:
    for seed in range(n_nights):
        write_night(folder / f"night-{seed:02}.edf", NightSettings(seed=seed, hours=hours, montage=montage))
    broken = folder / f"night-{n_nights // 2:02}.edf"
    os.truncate(broken, broken.stat().st_size // 2)


def timed_run(study: Path, out: Path, *, n_cores: int, n_nights: int) -> float:
    cores = sorted(os.sched_getaffinity(0))[:n_cores]
    command = [sys.executable, "-m", "somnoscope", "score", study, "--out", out, f"--jobs={n_cores}", "--device=cpu"]
    began_at = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=lambda: os.sched_setaffinity(0, cores))
    wall_s = time.perf_counter() - began_at
    if not (out / "nights.csv").exists():
        sys.exit(done.stderr)
    with (out / "nights.csv").open(newline="", encoding="utf-8") as file:
        errors = [row["error"] for row in csv.DictReader(file)]
    n_folders = sum(path.is_dir() for path in out.iterdir())
    found = (done.returncode, n_folders, len(list(out.glob("*/report.html"))), len(errors), sum(map(bool, errors)))
    expected = (2, n_nights - 1, n_nights - 1, n_nights, 1)
    if found != expected:
        sys.exit(f"exit code, folders, reports, rows and errors are {found}, not {expected}\n{done.stderr}")
    return wall_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=50)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--montage", default="eeg", help="As for `simulate`.")
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    if options.nights < 2 or not 2 <= options.cores <= len(os.sched_getaffinity(0)):
        parser.error("it needs at least two nights, and from two cores to as many as there are")
    with tempfile.TemporaryDirectory() as scratch:
        study, one, several = (Path(scratch) / name for name in ("study", "one", "several"))
        study.mkdir()
        write_study(study, n_nights=options.nights, hours=options.hours, montage=options.montage)
        one_s = timed_run(study, one, n_cores=1, n_nights=options.nights)
        several_s = timed_run(study, several, n_cores=options.cores, n_nights=options.nights)
        if (one / "nights.csv").read_bytes() != (several / "nights.csv").read_bytes():
            sys.exit("the two runs wrote different tables")
    figures = {"folders": options.nights - 1, "rows": options.nights, "one_core_s": round(one_s, 1)}
    figures |= {"all_cores_s": round(several_s, 1), "speedup": round(one_s / several_s, 2)}
    print(json.dumps(vars(options) | figures))


if __name__ == "__main__":
    main()
