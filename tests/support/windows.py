"""Windows's documented rules, imitated on Linux, for our modules that have a branch for it.

It tests their logic, and shows nothing about Windows itself. With `ENVIRONMENT`, it holds in child processes too.
"""

import fcntl
import os
import select
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

from somnoscope.cli import pipeline, supervisor
from somnoscope.core import beds
from somnoscope.formats.night import files

_SUPPORT = Path(__file__).parent
_SEARCH_PATH = [_SUPPORT / "as_on_windows", _SUPPORT.parent, *filter(None, [os.environ.get("PYTHONPATH")])]
ENVIRONMENT = {"PYTHONPATH": os.pathsep.join(map(str, _SEARCH_PATH)), "PYTHONIOENCODING": "cp1252"}
_NEW_PROCESS_GROUP = 0x200
_LK_UNLCK = 0
_LK_NBLCK = 2


class Changed:
    """A module with some of its names replaced."""

    def __init__(self, module, **changes):
        self._module = module
        vars(self).update(changes)

    def __getattr__(self, name):
        return getattr(self._module, name)


def imitate(patch):
    """`patch` is pytest's MonkeyPatch, or its like."""
    for module in (pipeline, supervisor, beds, files):
        patch.setattr(module, "sys", Changed(sys, platform="win32"))
    patch.setattr(supervisor, "os", Changed(os, kill=_kill, read=_read, killpg=None))
    patch.setattr(supervisor, "subprocess", Changed(subprocess, CREATE_NEW_PROCESS_GROUP=_NEW_PROCESS_GROUP))
    patch.setattr(subprocess, "Popen", _Popen)
    patch.setattr(Path, "replace", _replace)
    msvcrt = SimpleNamespace(locking=_locking, get_osfhandle=int, LK_UNLCK=_LK_UNLCK, LK_NBLCK=_LK_NBLCK)
    patch.setitem(sys.modules, "msvcrt", msvcrt)
    patch.setitem(sys.modules, "_winapi", SimpleNamespace(PeekNamedPipe=_peek))


class _Popen(subprocess.Popen):
    def __init__(self, *arguments, creationflags=0, start_new_session=False, **options):
        assert "process_group" not in options
        super().__init__(*arguments, start_new_session=bool(creationflags & _NEW_PROCESS_GROUP), **options)


def _kill(pid, _):
    os.kill(pid, signal.SIGKILL)


def _read(*_):
    raise AssertionError("a waiting read of standard input hangs the import of numpy")


def _peek(handle):
    if select.select([handle], [], [], 0)[0]:
        raise BrokenPipeError
    return 0, 0


def _locking(descriptor, mode, _):
    assert os.lseek(descriptor, 0, os.SEEK_CUR) > os.fstat(descriptor).st_size, "the lock would keep readers out"
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if mode == _LK_NBLCK else fcntl.LOCK_UN)
    except BlockingIOError:
        raise PermissionError from None


def _replace(draft, target):
    """Refused while the target is locked, or this process has it open."""
    if target.exists():
        with target.open("rb") as file:
            own = {
                os.path.realpath(link) for link in Path("/proc/self/fd").iterdir() if link.name != str(file.fileno())
            }
            if str(target.resolve()) in own:
                raise PermissionError(13, "Access is denied")
            file.seek(2**40)
            _locking(file.fileno(), _LK_NBLCK, 1)
    os.replace(draft, target)  # noqa: PTH105
    return target
