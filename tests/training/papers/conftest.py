import pytest
from click.testing import CliRunner

from somnoscope.cli import train as train_group
from support.paper_data import write_cap, write_mice, write_sleep_edf


@pytest.fixture(scope="session")
def train():
    """Runs `somnoscope train` in this process, and returns what it printed."""

    def run(recipe, folder, out, flags=""):
        arguments = [recipe, str(folder), "--out", str(out), "--device", "cpu", *flags.split()]
        result = CliRunner().invoke(train_group.command, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    return run


@pytest.fixture(scope="session")
def sleep_edf(tmp_path_factory):
    return write_sleep_edf(tmp_path_factory.mktemp("sleep-edf"))


@pytest.fixture(scope="session")
def cap(tmp_path_factory):
    return write_cap(tmp_path_factory.mktemp("cap"))


@pytest.fixture(scope="session")
def mice(tmp_path_factory):
    return write_mice(tmp_path_factory.mktemp("mice"))
