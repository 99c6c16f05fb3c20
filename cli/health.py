"""Health checks for containers: `python -m somnoscope.cli.health SERVICE` exits with 0 when the service works."""

import http.client
import os
import socket
import sys

from ..dashboard.settings import DEFAULT_PORT
from ..transport.bus.connection import connect
from ..transport.bus.keys import processor_key
from ..transport.lsl import visible_streams
from ..transport.replay_protocol import replay_of
from .service_options import REDIS_VARIABLE


def streamer() -> bool:
    return any(map(replay_of, visible_streams(1.5)))


def processor() -> bool:
    with connect(os.environ[REDIS_VARIABLE]) as client:
        return bool(client.exists(processor_key(socket.gethostname())))


def dashboard() -> bool:
    connection = http.client.HTTPConnection("127.0.0.1", DEFAULT_PORT, timeout=5)
    connection.request("GET", "/healthz")
    return connection.getresponse().status == 200


if __name__ == "__main__":
    sys.exit(0 if {"streamer": streamer, "processor": processor, "dashboard": dashboard}[sys.argv[1]]() else 1)
