"""Moving the calling thread between network namespaces. Sockets and child processes stay where they were made."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager

from .processes import run

_CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)

CURRENT = "/proc/thread-self/ns/net"


def enter_new() -> None:
    """Moves into an empty network, with a loopback and no way out."""
    _check(_libc.unshare(_CLONE_NEWNET))
    run("ip", "link", "set", "lo", "up")


def of_process(pid: int) -> str:
    return f"/proc/{pid}/ns/net"


def hold_current() -> str:
    """Gives a path to the present namespace that stays valid after the thread has left it."""
    return f"/proc/self/fd/{os.open(CURRENT, os.O_RDONLY)}"


@contextmanager
def inside(namespace: str) -> Iterator[None]:
    """Enters the namespace at a path, until the end of the `with` block."""
    with open(CURRENT) as home, open(namespace) as away:
        _check(_libc.setns(away.fileno(), _CLONE_NEWNET))
        try:
            yield
        finally:
            _check(_libc.setns(home.fileno(), _CLONE_NEWNET))


def _check(result: int) -> None:
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
