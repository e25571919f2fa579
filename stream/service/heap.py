"""Hands freed memory back to the operating system."""

import ctypes
import sys

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def release_free_memory() -> None:
    """glibc shrinks a heap only from its top, so a backlog's memory would stay taken for good."""
    if _trim:
        _trim(ctypes.c_size_t(0))
