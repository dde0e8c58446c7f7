"""Runs the program in namespaces of its own.

No packet reaches the machine's network or its own switches, and no port clashes with one outside. When the program
ends, however it ends, the kernel takes every process, link and scratch file of the lab with it.
"""

from __future__ import annotations

import os
import resource
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from . import namespaces
from .errors import LabError
from .processes import run
from .program import dotnet_root, user_home

_RESTARTED = "ESPALIER_LAB_RESTARTED"
_SCRATCH = "/dev/shm"
_UNSHARE = ["unshare", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
_KEPT = ("ESPALIER", "DOTNET_", "PATH", "PYTHON", "NO_COLOR", "CI", "DISPLAY", "XAUTHORITY")

_outside: str | None = None


def isolate() -> None:
    """Starts this program again from its first line, isolated and as root. Call it before doing anything else."""
    global _outside
    if _outside:
        return
    if not os.environ.pop(_RESTARTED, None) or os.getpid() != 1:
        _restart()

    # PID 1 of a namespace ignores any signal for which it has no handler.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: os._exit(128 + received))
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
    run("mount", "-t", "tmpfs", "lab", _SCRATCH)
    _outside = namespaces.hold_current()
    namespaces.enter_new()


def outside() -> str:
    """The path of the machine's own network namespace."""
    if not _outside:
        raise LabError("Call espalier_lab.isolate() first, at the top of your program.")
    return _outside


def fresh_lab() -> Path:
    """Moves into an empty network, so that no lab inherits from the one before, and gives it a scratch folder."""
    outside()
    namespaces.enter_new()
    # Without IPv6 the switches' own ports send nothing; the long queue is for the sockets of delayed links.
    run("sysctl", "--ignore", "net.ipv6.conf.default.disable_ipv6=1", "net.unix.max_dgram_qlen=4096")
    return Path(tempfile.mkdtemp(prefix="lab-", dir=_SCRATCH))


def give_to_user(*paths: Path) -> None:
    """Makes files that root wrote the property of whoever called sudo."""
    if "SUDO_UID" in os.environ:
        for path in paths:
            os.chown(path, int(os.environ["SUDO_UID"]), int(os.environ["SUDO_GID"]))


def isolated_python() -> list[str]:
    """The command for a Python in which `isolate` need not start the program again."""
    settings = {name: value for name, value in os.environ.items() if name.startswith(_KEPT)}
    settings.update({_RESTARTED: "1", "PYTHONDONTWRITEBYTECODE": "1"})
    settings["PATH"] = f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin"
    if root := dotnet_root():
        settings["DOTNET_ROOT"] = str(root)
    # ssh keeps the key to a forwarded display in the user's home, where root would not look.
    if "DISPLAY" in settings and (keys := user_home() / ".Xauthority").exists():
        settings.setdefault("XAUTHORITY", str(keys))

    command = ["env", *(f"{name}={value}" for name, value in settings.items()), *_UNSHARE, sys.executable]
    if os.geteuid() == 0:
        return command
    if not shutil.which("sudo"):
        raise LabError("The lab needs root, and this machine has no sudo. Run it as root.")
    return ["sudo", *command]


def _restart() -> None:
    command = isolated_python()
    sys.stdout.flush()
    _, *arguments, _ = os.fsdecode(Path("/proc/self/cmdline").read_bytes()).split("\0")
    os.execvp(command[0], command + arguments)
