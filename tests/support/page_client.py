import contextlib
import json
import threading

from websockets.exceptions import WebSocketException
from websockets.sync.client import connect


class PageClient:
    """Follows a bed as the page does, reconnecting by itself. `lines` is the night's log as it has been received."""

    def __init__(self, port, bed="bed-1"):
        self._url, self._bed, self._stop = f"ws://127.0.0.1:{port}/ws", bed, threading.Event()
        self.lines, self.n_connections = [], 0
        self._thread = threading.Thread(target=self._run)

    def _run(self):
        while not self._stop.wait(0.2):
            with (
                contextlib.suppress(OSError, WebSocketException),
                connect(self._url, proxy=None, max_size=None) as socket,
            ):
                self.n_connections += 1
                socket.send(json.dumps({"kind": "watch", "bed": self._bed}))
                for message in socket:
                    if self._stop.is_set():
                        return
                    if isinstance(message, str):
                        envelope, *lines = message.split("\n")
                        if (envelope := json.loads(envelope))["kind"] == "log":
                            self.lines = ([] if envelope.get("restart") else self.lines) + lines

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
