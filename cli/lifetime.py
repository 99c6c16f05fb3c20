"""How a long-running command logs, is stopped, and leaves."""

import logging
import os
import signal
import sys
import threading
from typing import NoReturn

PLAIN_LOG_VARIABLE = "SOMNOSCOPE_PLAIN_LOG"  # set by a command that tells its own progress, for its children


def start_logging(service: str, *, plain: bool = False) -> None:
    """`plain` leaves only what is wrong, as bare sentences."""
    if plain or os.environ.get(PLAIN_LOG_VARIABLE):
        logging.basicConfig(level=logging.WARNING, format="%(message)s", stream=sys.stdout)
        return
    logging.basicConfig(
        level=logging.INFO, format=f"%(asctime)s {service} %(levelname)s %(message)s", stream=sys.stdout
    )


def stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):  # the last is Ctrl-Break, on Windows
        number = getattr(signal, name, None)
        is_under_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
        if number and not is_under_nohup:
            # A thread, because the handler may interrupt a holder of the event's own lock.
            signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


def exit_at_once() -> NoReturn:
    """Call it when all is written. A normal exit would wait for liblsl to close each stream, which is slow."""
    logging.shutdown()
    os._exit(0)
