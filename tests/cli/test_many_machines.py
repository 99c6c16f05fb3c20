"""Several processors on one Redis and one folder of nights."""

import contextlib
import signal
import subprocess
import sys
import uuid

import pytest
import redis

from somnoscope.formats.night.folder import NightFolder
from somnoscope.transport.bus.commands import send_command
from somnoscope.transport.bus.connection import connect
from somnoscope.transport.bus.messages import ReplayCommand
from support.needs import require_program
from support.outcomes import assert_identical, assert_only_a_gap
from support.page_client import PageClient
from support.redis_servers import free_port, server_program
from support.services import Service, lines_on_bus, the_night, unique, wait_for_epochs, wait_for_status
from support.sleepers import simulated
from support.waiting import wait_for

pytestmark = pytest.mark.slow
HOSTS = {
    "streamer": "10.77.0.1",
    "first": "10.77.0.2",
    "second": "10.77.0.3",
    "dashboard": "10.77.0.4",
    "redis": "10.77.0.5",
}


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True)


@pytest.fixture
def on(as_root):
    """Command prefixes for five hosts on a switch. Every one of them is a namespace, with no way out."""
    spaces = {host: f"{host}-{uuid.uuid4().hex[:6]}" for host in ("switch", *HOSTS)}
    with contextlib.ExitStack() as stack:
        for space in spaces.values():
            ip("netns", "add", space)
            stack.callback(ip, "netns", "delete", space)
            ip("-n", space, "link", "set", "lo", "up")
        ip("-n", spaces["switch"], "link", "add", "name", "bridge", "up", "type", "bridge")
        for host, address in HOSTS.items():
            ip(
                "-n",
                spaces["switch"],
                "link",
                "add",
                "name",
                host,
                "type",
                "veth",
                "peer",
                "name",
                "eth0",
                "netns",
                spaces[host],
            )
            ip("-n", spaces["switch"], "link", "set", "dev", host, "master", "bridge", "up")
            ip("-n", spaces[host], "address", "add", f"{address}/24", "dev", "eth0")
            ip("-n", spaces[host], "link", "set", "eth0", "up")
        yield {host: ["ip", "netns", "exec", space] for host, space in spaces.items()}


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
def test_another_machine_takes_over_and_the_former_owner_cannot_write(on, tmp_path_factory, fault):
    path, out, folder = (
        simulated(3, montage="eeg", rate_hz=128),
        tmp_path_factory.mktemp("nights"),
        tmp_path_factory.mktemp("r"),
    )
    url, local_url = f"redis://{HOSTS['redis']}", f"unix://{folder}/s"
    with contextlib.ExitStack() as stack:

        def start(host, *arguments, **options):
            return stack.enter_context(Service(*arguments, prefix=on[host], **options))

        server_flags = ["--protected-mode", "no", "--save", "", "--unixsocket", folder / "s", "--dir", folder]
        start("redis", *server_flags, program=[server_program()]).wait_for_output("eady to accept")
        process = ["process", "--redis", url, "--out", out, "--peer", HOSTS["streamer"], "--lease", 4]
        first = start("first", *process)
        start("dashboard", "dashboard", "--redis", url, "--out", out, "--host", "0.0.0.0", "--token", "secret")
        start("streamer", "stream", path, "--speed", 30, "--redis", url)
        night = the_night(out)
        second = start("second", *process)
        second.wait_for_output("processing")
        with connect(local_url) as client:
            send_command(client, ReplayCommand(bed="bed-1", speed=300))
            wait_for_epochs(out, 80)
            send_command(client, ReplayCommand(bed="bed-1", speed=20))
        wait_for_status(local_url, lambda status: status.replay.speed == 20)
        assert "bed-1" not in second.output
        first.process.send_signal(fault)
        second.wait_for_output("resumed the night")
        if fault == signal.SIGSTOP:
            first.process.send_signal(signal.SIGCONT)
            first.wait_for_output("another processor has taken over")
        with connect(local_url) as client:
            send_command(client, ReplayCommand(bed="bed-1", speed=600))
            wait_for_status(local_url, lambda status: status.state == "ended")
            wait_for(lambda: lines_on_bus(client) == NightFolder(night).lines())
        ask = f"import urllib.request as r; print(r.build_opener(r.ProxyHandler({{}})).open('http://{HOSTS['dashboard']}:8765/metrics?token=secret').read())"
        start("streamer", "-c", ask, program=[sys.executable]).wait_for_output('bed="bed-1"')
        second.interrupt()
    assert the_night(out) == night
    assert_only_a_gap(night, path)


def test_by_default_no_packet_leaves_and_another_machines_stream_is_unseen(on):
    def packets_sent():
        counter = [*on["first"], "cat", "/sys/class/net/eth0/statistics/tx_packets"]
        return int(subprocess.run(counter, capture_output=True, check=True).stdout)

    def listing(*flags):
        with Service("stream", "--list", *flags, prefix=[*on["first"], "env", "-u", "LSLAPICFG"]) as lister:
            lister.finish()
            return lister.output

    ip("netns", "exec", on["first"][-1], "sysctl", "-qw", "net.ipv6.conf.all.disable_ipv6=1")
    ip("-n", on["first"][-1], "route", "add", "default", "dev", "eth0")
    with Service("stream", simulated(), prefix=on["streamer"]) as streamer:
        streamer.wait_for_output("streaming")
        before = packets_sent()
        assert "No streams are visible" in listing()
        assert packets_sent() == before
        assert "bed-1/256Hz" in listing("--peer", HOSTS["streamer"])
        assert packets_sent() > before


@pytest.fixture
def cluster_url(tmp_path_factory):
    require_program("redis-cli", "redis-server")
    ports = [free_port() for _ in range(3)]
    with contextlib.ExitStack() as stack:
        for port in ports:
            flags = ["--bind", "127.0.0.1", "--port", port, "--cluster-enabled", "yes", "--cluster-port", free_port()]
            node = Service(*flags, "--save", "", "--dir", tmp_path_factory.mktemp("node"), program=[server_program()])
            stack.enter_context(node).wait_for_output("eady to accept")
        create = [
            "redis-cli",
            "-p",
            str(ports[0]),
            "--cluster",
            "create",
            *(f"127.0.0.1:{port}" for port in ports),
            "--cluster-yes",
        ]
        subprocess.run(create, check=True, capture_output=True)
        for port in ports:
            with redis.Redis("127.0.0.1", port) as client:
                wait_for(lambda client=client: client.cluster("info")["cluster_state"] == "ok")
        yield f"redis://127.0.0.1:{ports[0]}"


def test_two_processors_and_two_dashboards_share_a_cluster(cluster_url, tmp_path):
    path, beds, ports = simulated(0.25), [unique("bed") for _ in range(4)], [free_port(), free_port()]
    flags, shared = [f"--bed={bed}" for bed in beds], ["--redis", cluster_url, "--out", tmp_path]
    with contextlib.ExitStack() as stack:
        processors = [stack.enter_context(Service("process", *flags, *shared, "--max-beds", 2)) for _ in range(2)]
        for port in ports:
            stack.enter_context(Service("dashboard", *shared, "--port", port))
        pages = [stack.enter_context(PageClient(port, bed)) for port, bed in zip(ports * 2, beds, strict=True)]
        stack.enter_context(Service("stream", *[path] * 4, *flags, "--speed", 5, "--redis", cluster_url))
        nights = [the_night(tmp_path / bed) for bed in beds]
        for processor in processors:
            processor.wait_for_output("a night has begun", count=2)
        with connect(cluster_url) as client:
            for bed in beds:
                send_command(client, ReplayCommand(bed=bed, speed=200))
        for night, page in zip(map(NightFolder, nights), pages, strict=True):
            wait_for(lambda night=night, page=page: night.has_ended() and page.lines == night.lines())
        for processor in processors:
            processor.interrupt()
    for night in nights:
        assert_identical(night, path)
