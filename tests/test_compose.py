"""There is no Docker engine here: the file is checked against its schema, and its commands run as local processes."""

import contextlib
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from support.needs import require_program
from support.services import Service, wait_for_epochs
from support.waiting import wait_for

FILE = Path(__file__).parents[1] / "docker-compose.yml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]


def test_the_file_follows_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_only_the_dashboard_is_published_and_only_on_loopback():
    assert [port for service in SERVICES.values() for port in service.get("ports", [])] == ["127.0.0.1:8765:8765"]


def test_the_image_gets_the_package_and_nothing_else_of_the_folder():
    lines = FILE.with_name(".dockerignore").read_text().splitlines()
    everything, *rules = (line for line in lines if line and not line.startswith("#"))
    packages = tomllib.loads(FILE.with_name("pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {name.split(".")[1] for name in packages if "." in name}
    files = {"__init__.py", "__main__.py", "py.typed", "pyproject.toml", "constraints.txt", "README.md", "LICENSE"}
    assert everything == "*"
    assert {rule[1:] for rule in rules if rule.startswith("!")} == folders | files


def test_the_streamer_reads_the_folder_that_the_simulator_looks_in():
    assert SERVICES["streamer"]["volumes"] == [f"{volume}:ro" for volume in SERVICES["simulator"]["volumes"]]


@pytest.mark.slow
def test_the_services_commands_work_together_and_pass_their_health_checks(tmp_path, as_root):
    require_program("redis-cli", "redis-server")
    space = f"compose-{os.getpid()}"
    hosts = Path("/etc/netns", space, "hosts")  # `ip netns exec` puts it in the place of /etc/hosts

    def local(words):
        words = [re.sub(r"\$\{\w+:-(.*)\}", r"\1", word) for word in words]
        return [re.sub(r"/(nights|recordings)", lambda found: f"{tmp_path}{found[0]}", word) for word in words]

    def options(name):
        settings = SERVICES[name].get("environment", {})
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | dict(zip(settings, local(settings.values()), strict=True)) | {"PATH": path}
        return {"prefix": ["ip", "netns", "exec", space], "env": environment, "cwd": tmp_path}

    def start(name):
        service = SERVICES[name]
        program = service.get("entrypoint", ["somnoscope"] if "build" in service else [])
        return Service(*local(service["command"]), program=program, **options(name))

    def is_healthy(name):
        with Service(program=SERVICES[name]["healthcheck"]["test"][1:], **options(name)) as check:
            return check.process.wait() == 0

    with contextlib.ExitStack() as stack:
        subprocess.run(["ip", "netns", "add", space], check=True)
        stack.callback(subprocess.run, ["ip", "netns", "delete", space])
        subprocess.run(["ip", "-n", space, "link", "set", "lo", "up"], check=True)
        hosts.parent.mkdir(parents=True)
        stack.callback(hosts.parent.rmdir)
        hosts.write_text("127.0.0.1 localhost redis streamer\n")
        stack.callback(hosts.unlink)
        stack.enter_context(start("simulator")).finish()
        for name in ("redis", "streamer", "processor", "dashboard"):
            assert not is_healthy(name)
            stack.enter_context(start(name))
            wait_for(lambda name=name: is_healthy(name), what=f"a healthy {name}")
        wait_for_epochs(tmp_path / "nights", 2)
