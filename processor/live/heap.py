"""Keeps a service's memory from growing from night to night, where the C library is glibc."""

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


def return_memory() -> None:
    """Gives the system the unused pages in the middle of the heap too."""
    gc.collect()
    if _GLIBC:
        _GLIBC.malloc_trim(0)
