import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support.needs import require, require_program
from support.redis_servers import RedisServer

# Before anything can load liblsl, here or in a child process: no packet may leave this machine.
os.environ["LSLAPICFG"] = str(Path(__file__).parents[1] / "transport" / "lsl-loopback.cfg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_terminal_summary(terminalreporter):
    reasons = Counter(report.longrepr[-1] for report in terminalreporter.stats.get("skipped", []))
    for reason, count in reasons.most_common():
        terminalreporter.write_line(f"Skipped {count}: {reason.removeprefix('Skipped: ')}")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings and tables."""
    folder = Path(os.environ.get("SOMNOSCOPE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    require(os.access(folder, os.R_OK), f"no real data at {folder}; set SOMNOSCOPE_TEST_DATA (docs/contributing.md)")
    return folder


@pytest.fixture
def redis_server():
    with RedisServer() as server:
        yield server


@pytest.fixture(scope="session")
def as_root():
    """For tests that mount a small disk or make network namespaces."""
    require(sys.platform == "linux" and os.geteuid() == 0, "mounts and network namespaces need root on Linux")
    require_program("ip", "iproute2")


@pytest.fixture
def small_disk(tmp_path, as_root):
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", tmp_path], check=True)
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)
