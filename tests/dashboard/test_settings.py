import os
import signal
import socket
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from somnoscope.cli.web_options import web_options
from somnoscope.core.errors import InputError
from somnoscope.dashboard.settings import WebSettings
from support.commands import refusal
from support.dashboards import Dashboard, frames
from support.redis_servers import free_port


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "::1"])
def test_loopback_needs_no_token(host):
    assert WebSettings(host=host).token is None


@pytest.mark.parametrize("options", [{"host": "0.0.0.0"}, {"host": "::", "token": ""}, {"allow_hosts": ("ward.test",)}])
def test_what_others_can_reach_gets_a_token_of_its_own(options):
    settings = WebSettings(**options)
    assert len(settings.token) >= 32
    assert settings.token != WebSettings(**options).token
    assert settings.url.endswith(f":8765/?token={settings.token}")


def test_the_url_is_one_that_a_browser_can_open():
    assert WebSettings(host="0.0.0.0", token="a&b").url == "http://127.0.0.1:8765/?token=a%26b"
    assert WebSettings(host="::1", port=80).url == "http://[::1]:80/"


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"port": 70000}, "--port"),
        ({"host": "http://ward"}, "--host"),
        ({"host": ""}, "--host"),
        ({"allow_hosts": ("ward:8765",)}, "--allow-host"),
        ({"token": "two words"}, "--token"),
        ({"tls_cert": __file__}, "both"),
        ({"tls_cert": __file__, "tls_key": __file__}, "PEM"),
    ],
)
def test_bad_settings_name_their_remedy(options, remedy):
    with pytest.raises(InputError, match=remedy):
        WebSettings(**options)


def test_a_child_process_gets_the_same_settings_and_no_token_in_its_flags():
    settings, received = WebSettings(host="0.0.0.0", port=9000, allow_hosts=("a.test", "b.test")), []
    command = click.command("child")(web_options(lambda web: received.append(web)))
    CliRunner().invoke(command, settings.flags(), env=settings.environment(), catch_exceptions=False)
    assert received == [settings]
    assert settings.token not in " ".join(settings.flags())


def test_a_taken_port_and_an_unreachable_redis_are_one_line_each(redis_server):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is taken" in refusal("dashboard", "--redis", redis_server.url, "--port", port)
        with pytest.raises(InputError, match="is taken"):
            WebSettings(port=port).check_port()
    line = refusal("dashboard", "--redis", f"unix://{redis_server.folder}/absent.sock", "--port", free_port())
    assert "cannot use Redis" in line


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_stops_cleanly_while_browsers_are_connected(redis_server, ward, number):
    ward.bed()
    options = {"stderr": subprocess.PIPE, "env": os.environ | {"PYTHONWARNINGS": "error"}}
    with (
        Dashboard(redis_server.url, ward.nights, **options) as dashboard,
        socket.create_connection(("127.0.0.1", dashboard.port)),
        dashboard.websocket() as websocket,
    ):
        websocket.send('{"kind": "watch", "bed": "bed-1"}')
        next(frames(websocket, "log"))
        dashboard.process.send_signal(number)
        assert dashboard.process.communicate(timeout=15) == ("", "")
        assert dashboard.process.returncode == 0


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [("cli.dashboard", {"numpy", "websockets", "pydantic"}), ("dashboard.server", {"scipy", "torch", "matplotlib"})],
)
def test_imports_stay_light(module, unwanted):
    code = f"import sys, somnoscope.{module}; print(*sys.modules)"
    assert not unwanted & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
