import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from support.needs import require
from support.redis_servers import free_port
from support.services import Service
from support.sleepers import hypnogram_in

ROOT = Path(__file__).parents[1]
FOLDERS = ("api", "cli", "core", "dashboard", "formats", "models", "processor", "streamer", "training", "transport")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A repository of the files as they are now, so that no build leaves anything in the real one."""
    require(shutil.which("git") and (ROOT / ".git").exists(), "no git checkout; install git, and clone the project")
    folder = tmp_path_factory.mktemp("checkout")
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "."],
    ):
        run("git", *step, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(checkout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, checkout)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_source_and_data_file(checkout, wheel):
    expected = run("git", "ls-files", *FOLDERS, "__init__.py", "__main__.py", "py.typed", cwd=checkout).splitlines()
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == {f"somnoscope/{name}" for name in expected}


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_from_an_installation_elsewhere(checkout, wheel, tmp_path, origin):
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv" / "bin" / "python"
    # The dependencies are borrowed as a plain path, which leaves out the editable install of the checkout.
    packages = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    Path(packages, "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    source = wheel if origin == "wheel" else f"git+{checkout.as_uri()}"
    run(python, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", source)
    assert run(python, "-c", "import somnoscope; print(somnoscope.__file__)", cwd=tmp_path).startswith(packages)
    (tmp_path / "models").mkdir()  # a user's own, which must shadow nothing
    flags = ["--hours", 0.1, "--exit-at-end", "--no-browser", "--port", free_port(), "--out", "nights"]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with Service("demo", *flags, program=[python.with_name("somnoscope")], cwd=tmp_path, env=environment) as demo:
        demo.finish()
    assert [len(hypnogram_in(night)) for night in tmp_path.glob("nights/*/*")] == [12] * 3
