"""`./run` with stand-ins for Python and pip, on a PATH that has nothing else but the basic tools."""

import shutil
import subprocess
from pathlib import Path

import pytest

TOOLS = ("bash", "cat", "chmod", "cksum", "cp", "dirname", "grep", "mkdir", "rm", "tail", "tee", "uname")
PYTHON = """#!/usr/bin/env bash
case "$*" in
--version) echo "Python {version}" ;;
*Python.h*) exit {cannot_compile} ;;
"-m venv"*) mkdir -p "$4/bin" && for name in python pip somnoscope; do cp "$0" "$4/bin/$name"; done ;;
"-m pip"*) echo "{pip_output}"; exit {pip_code} ;;
-c* | "-m compileall"*) ;;
*) echo "{version} ran: $*" ;;
esac
"""
PIP_OUTPUT = """Collecting torch>=2.4 (from somnoscope==0.1.0)
  Downloading https://host/torch-2.13.0-cp312-linux.whl (888.1 MB)
  Downloading click-8.5.1-py3-none-any.whl (98 kB)
Installing collected packages: click, torch"""


@pytest.fixture
def machine(tmp_path):
    (tmp_path / "bin").mkdir()
    for tool in TOOLS:
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    add_program(tmp_path, "id", "#!/usr/bin/env bash\necho 1000")
    for name in ("run", "pyproject.toml", "constraints.txt"):
        shutil.copy(Path(__file__).parents[1] / name, tmp_path)
    return tmp_path


def add_program(machine, name, text):
    (machine / "bin" / name).write_text(text)
    (machine / "bin" / name).chmod(0o755)


def add_python(machine, name, version, *, cannot_compile=0, pip_output=PIP_OUTPUT, pip_code=0):
    fields = {"version": version, "cannot_compile": cannot_compile, "pip_output": pip_output, "pip_code": pip_code}
    add_program(machine, name, PYTHON.format(**fields))


def run(machine, *arguments):
    return subprocess.run(
        [machine / "run", *arguments], env={"PATH": str(machine / "bin")}, capture_output=True, text=True
    )


def test_the_first_run_prefers_a_python_with_wheels_and_says_what_it_installs(machine):
    add_python(machine, "python3", "3.13.0")
    add_python(machine, "python3.12", "3.12.1")
    first, second = run(machine, "info"), run(machine, "info")
    assert first.stdout == second.stdout == "3.12.1 ran: info\n"
    steps = ["  finding torch", "  downloading torch (888.1 MB)", "  unpacking 2 package(s)", "Installed."]
    assert first.stderr.splitlines()[2:] == steps and not second.stderr


@pytest.mark.parametrize(
    "python", [{"cannot_compile": 1}, {"pip_code": 1, "pip_output": "ERROR: Failed building wheel for pyedflib"}]
)
def test_a_python_that_cannot_get_pyedflib_is_given_the_remedy_every_time(machine, python):
    add_python(machine, "python3", "3.13.0", **python)
    for done in (run(machine, "info"), run(machine, "info")):
        assert done.returncode == 2 and "install Python 3.12, or a C compiler" in done.stderr


def test_the_tests_start_for_a_user_without_chromium_npm_or_redis(machine):
    add_python(machine, "python3", "3.11.7")
    assert "ran: -m pytest" in run(machine, "test").stdout
