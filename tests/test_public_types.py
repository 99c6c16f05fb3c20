"""The public names, as a user's editor sees them."""

import json
import subprocess
import sys
from pathlib import Path

import somnoscope

ROOT = Path(__file__).parents[1]
PROGRAM = """import somnoscope

recording = somnoscope.Recording("night.edf")
reveal_type(recording.read(0, 30))
reveal_type(next(somnoscope.subscribe()).time_s)
channel = somnoscope.Channel("C4-M1", 256, "uV", "eeg")
somnoscope.Engine([channel], hypnogram=somnoscope.read_hypnogram("night.txt"))
recording.read("0", 30)
somnoscope.Recordings
"""


def test_pyright_sees_real_types_and_catches_mistakes(tmp_path):
    (tmp_path / "packages").mkdir()
    (tmp_path / "packages" / "somnoscope").symlink_to(ROOT)
    (tmp_path / "pyrightconfig.json").write_text(json.dumps({"extraPaths": ["packages"], "include": ["program.py"]}))
    (tmp_path / "program.py").write_text(PROGRAM + "".join(f"reveal_type(somnoscope.{n})\n" for n in dir(somnoscope)))
    command = [sys.executable, "-m", "pyright", "--outputjson", "--pythonpath", sys.executable]
    found = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True).stdout)["generalDiagnostics"]
    errors = [(each["range"]["start"]["line"] + 1, each["rule"]) for each in found if each["severity"] == "error"]
    assert errors == [(8, "reportArgumentType"), (9, "reportAttributeAccessIssue")]
    types = [each["message"].split('" is "')[1][:-1] for each in found if each["severity"] == "information"]
    assert types[:2] == ["list[Chunk]", "float"]
    assert len(types[2:]) == len(dir(somnoscope))
    assert not {"Any", "Unknown"} & set(types)


def test_the_names_are_listed_and_load_only_when_used():
    assert sorted(somnoscope.__all__) == dir(somnoscope)
    program = "import somnoscope, sys; print(*(name for name in sys.modules if name.startswith('somnoscope.')))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []
