"""Memory settings: a service must not grow from night to night, and `score` must be quick. Most need glibc."""

import atexit
import ctypes
import gc
import platform

_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8
_LARGE_BYTES = 2 * 2**20


def limit_unused_heap() -> None:
    """Call it before threads are started.

    Left alone, glibc gives threads up to eight heaps a core, and lets each keep up to 64 MB that is no longer used.
    """
    if _GLIBC:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)
        _GLIBC.mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)
        _GLIBC.mallopt(_M_TRIM_THRESHOLD, 2 * _LARGE_BYTES)


def favour_speed() -> None:
    """For a process that does nothing but score. It saves about a tenth of the time."""
    gc.set_threshold(100_000)  # imports and records make many objects, and hardly any cycles
    atexit.register(gc.freeze)  # nothing needs collecting on the way out
    if _GLIBC:
        # Otherwise each block's arrays are given back to the system, and paged in again for the next block.
        _GLIBC.mallopt(_M_MMAP_THRESHOLD, 16 * _LARGE_BYTES)
        _GLIBC.mallopt(_M_TRIM_THRESHOLD, 64 * _LARGE_BYTES)


def return_memory() -> None:
    """Gives the system the unused pages in the middle of the heap too."""
    gc.collect()
    if _GLIBC:
        _GLIBC.malloc_trim(0)
