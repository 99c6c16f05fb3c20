"""The engine of this tree against that of an earlier commit, on one recording: CPU time, and whether results are equal.

Each repeat is a fresh process for each tree, and the trees take turns. The time is that of `process`, `finish` and the
final summary; imports, loading the model and reading the file are left out. It needs a git checkout.
"""

import argparse
import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROBABILITY_TOLERANCE = 2e-5  # they are logged with five decimals
INDEX_TOLERANCE = 1e-6

# It uses only the public API, which both trees have.
SCORING_PROGRAM = """
import json, sys, time
import somnoscope
from somnoscope import Engine, Epoch, Estimate, Event, Recording

recording = Recording(sys.argv[1])
engine = Engine(recording.channels, models=[somnoscope.load_model("stager", device="cpu")])
results = []
cpu_s = 0.0
for chunks in recording.chunks(chunk_s=float(sys.argv[2])):
    started = time.process_time()
    results += engine.process(chunks)
    cpu_s += time.process_time() - started
started = time.process_time()
results += engine.finish()
summary = engine.summary(complete=True)
cpu_s += time.process_time() - started

staged = [each for each in results if isinstance(each, Epoch | Estimate)]
events = [each for each in results if isinstance(each, Event) and each.status == "confirmed"]
print(json.dumps({
    "package": somnoscope.__file__,
    "cpu_s": cpu_s,
    "stages": [each.stage for each in staged],
    "probabilities": [value for each in staged for value in each.probabilities.values()],
    "events": [[each.event, each.subtype, each.channel, each.onset_s, each.duration_s] for each in events],
    "indices": summary.indices,
}))
"""


def unpack(commit: str, package: Path) -> None:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(package, filter="data")


def score(package: Path, recording: Path, chunk_s: float) -> dict:
    """`package` is a folder named `somnoscope`."""
    # One thread, so that CPU time does not count threads that spin.
    environment = os.environ | {"PYTHONPATH": str(package.parent), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", SCORING_PROGRAM, str(recording.resolve()), str(chunk_s)]
    run = subprocess.run(command, cwd=package.parent, env=environment, check=True, stdout=subprocess.PIPE)
    outcome = json.loads(run.stdout)
    if Path(outcome["package"]).parent.resolve() != package.resolve():
        sys.exit(f"Python imported {outcome['package']}, and not the package in {package}")
    return outcome


def are_close(one: float | None, other: float | None, tolerance: float) -> bool:
    return one == other if one is None or other is None else abs(one - other) <= tolerance


def compare(old: dict, new: dict) -> dict:
    """An index that only the new tree has is no difference."""
    pairs = zip(old["probabilities"], new["probabilities"], strict=False)
    probabilities_are_close = all(are_close(*pair, PROBABILITY_TOLERANCE) for pair in pairs)
    changed_indices = {
        name: [value, new["indices"].get(name, "absent")]
        for name, value in old["indices"].items()
        if name not in new["indices"] or not are_close(value, new["indices"][name], INDEX_TOLERANCE)
    }
    return {
        "compared": {name: len(old[name]) for name in ("stages", "probabilities", "events", "indices")},
        "equal": {
            "stages": old["stages"] == new["stages"],
            "probabilities": probabilities_are_close and len(old["probabilities"]) == len(new["probabilities"]),
            "events": sorted(old["events"]) == sorted(new["events"]),
            "indices": not changed_indices,
        },
        "changed_indices": changed_indices,
    }


def measure(recording: Path, commit: str, *, repeats: int, chunk_s: float) -> dict:
    with tempfile.TemporaryDirectory() as scratch:
        old_package = Path(scratch, "old", "somnoscope")
        new_package = Path(scratch, "new", "somnoscope")
        unpack(commit, old_package)
        new_package.parent.mkdir()
        new_package.symlink_to(ROOT, target_is_directory=True)  # the checkout may have any name
        old_runs = []
        new_runs = []
        for _ in range(repeats):
            old_runs.append(score(old_package, recording, chunk_s))
            new_runs.append(score(new_package, recording, chunk_s))
    old_s = [round(run["cpu_s"], 3) for run in old_runs]
    new_s = [round(run["cpu_s"], 3) for run in new_runs]
    return {
        "cpu_s": {commit: old_s, "this tree": new_s},
        "times_faster": round(statistics.median(old_s) / statistics.median(new_s), 2),
        **compare(old_runs[0], new_runs[0]),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("--against", default="421b74b", metavar="COMMIT")
    parser.add_argument("--repeats", type=int, default=5, help="the ratio is that of the medians")
    parser.add_argument("--chunk-s", type=float, default=600, help="seconds given at a time; 10 is as live")
    options = parser.parse_args()
    figures = measure(options.recording, options.against, repeats=options.repeats, chunk_s=options.chunk_s)
    print(json.dumps(figures, indent=1))
