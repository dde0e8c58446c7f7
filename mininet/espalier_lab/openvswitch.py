"""A private Open vSwitch: its database and its switch daemon."""

from __future__ import annotations

import ctypes
import functools
import os
import socket
import subprocess
from contextlib import suppress
from pathlib import Path

from .processes import Daemon, run
from .sockets import SO_RCVBUFFORCE, SO_SNDBUFFORCE
from .waiting import wait_until

_SYS_PIDFD_OPEN = 434
_SYS_PIDFD_GETFD = 438
_BUFFER_BYTES = 16 << 20


@functools.lru_cache(maxsize=None)
def datapath() -> str:
    """$ESPALIER_DATAPATH, else "kernel" where the machine has that module, else "user"."""
    if chosen := os.environ.get("ESPALIER_DATAPATH"):
        return chosen
    subprocess.run("modprobe openvswitch", shell=True, capture_output=True)
    return "kernel" if Path("/sys/module/openvswitch").exists() else "user"


class OpenVSwitch:
    """While it runs, ovs-vsctl and ovs-ofctl talk to it, when started by this process or at Mininet's prompt."""

    def __init__(self, folder: Path, kind: str | None = None) -> None:
        self._is_userspace = (kind or datapath()) == "user"
        for name in ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR"):
            os.environ[name] = str(folder)
        log = folder / "openvswitch.log"
        run("ovsdb-tool", "create")
        self._database = Daemon("ovsdb-server", f"--remote=punix:{folder}/db.sock", "--pidfile", log=log)
        wait_until(self._database_listens, "ovsdb-server to listen", every=0.005)
        run("ovs-vsctl", "--no-wait", "init")
        options = ["--disable-system"] if self._is_userspace else []
        self._switches = Daemon("ovs-vswitchd", "--pidfile", *options, log=log)
        if not self._is_userspace:
            # Packets wait for the daemon until the kernel has their entry, and later ones then overtake them. So it
            # goes before the senders, as it does when Open vSwitch's own service starts it.
            with suppress(PermissionError):
                os.setpriority(os.PRIO_PROCESS, self._switches.pid, -20)

    def widen_buffers(self, bridge: str) -> None:
        """Keeps the userspace datapath from losing packets that a real switch would not. Call it after adding ports.

        It reads each port through a socket with room for some 90 packets, which overflows whenever the daemon waits
        for a core. And it writes all ports through one socket, whose room a single congested link uses up. Open
        vSwitch has no setting for either, and the sysctls would change the whole machine.
        """
        if not self._is_userspace:
            return
        # The writing socket is made for the first packet; this one has a reserved address and an experimental type.
        frame = "0180c200000f" + "020000000000" + "88b5" + "00" * 46
        run("ovs-ofctl", "-O", "OpenFlow13", "packet-out", bridge, f"in_port=controller packet={frame} actions=all")

        libc = ctypes.CDLL(None)
        listing = Path(f"/proc/{self._switches.pid}/net/packet").read_text()
        packet_sockets = {f"socket:[{line.split()[-1]}]" for line in listing.splitlines()}
        # Where the kernel is too old for the copies or refuses them, the lab still works, with the small buffers.
        if (daemon := libc.syscall(_SYS_PIDFD_OPEN, self._switches.pid, 0)) < 0:
            return
        for descriptor, name in self._switches.open_files().items():
            if name in packet_sockets:
                if (copy := libc.syscall(_SYS_PIDFD_GETFD, daemon, descriptor, 0)) >= 0:
                    with socket.socket(fileno=copy) as port:
                        port.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, _BUFFER_BYTES)
                        port.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, _BUFFER_BYTES)
        os.close(daemon)

    def stop(self) -> None:
        self._switches.stop()
        self._database.stop()

    def _database_listens(self) -> bool:
        self._database.check()
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(f"{os.environ['OVS_RUNDIR']}/db.sock") == 0
