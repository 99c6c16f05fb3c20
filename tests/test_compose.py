"""There is no Docker engine here: the file is checked against its schema, and its commands run as local processes."""

import contextlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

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


@pytest.mark.slow
def test_the_services_commands_work_together_and_pass_their_health_checks(tmp_path, as_root):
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
