"""Kernel sockets on Mininet's hosts."""

import socket
import struct
from collections.abc import Iterator

from mininet.node import Node

from . import namespaces
from .errors import LabError

# Linux's numbers for the options that Python does not name.
SO_SNDBUFFORCE = 32
SO_RCVBUFFORCE = 33
SO_TIMESTAMPNS = 35
SO_MEMINFO = 55
IP_ADD_SOURCE_MEMBERSHIP = 39
IP_DROP_SOURCE_MEMBERSHIP = 40
IP_MULTICAST_ALL = 49

_TIMESPEC = struct.Struct("ll")
_MEMINFO = struct.Struct("9I")


def open_socket(host: Node, family: int = socket.AF_INET) -> socket.socket:
    """A datagram socket of the host's, for use in this process."""
    with namespaces.inside(namespaces.of_process(host.pid)):
        return socket.socket(family, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)


class Recorder:
    """A socket whose packets the kernel stamps with their time of arrival, and keeps until they are asked for.

    Nothing has to run while an experiment does, so measuring takes no core from the switches.
    """

    def __init__(self, host: Node, family: int = socket.AF_INET) -> None:
        self.socket = open_socket(host, family)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 256 << 20)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._host = host

    def drain(self) -> Iterator[tuple[float, bytes]]:
        """The packets that came since the last call, each with its time on the clock of time.time()."""
        while self.socket.fileno() >= 0:
            try:
                packet, notes, _, _ = self.socket.recvmsg(2048, socket.CMSG_SPACE(_TIMESPEC.size))
            except BlockingIOError:
                self._check_for_overflow()
                return
            seconds, nanoseconds = _TIMESPEC.unpack(notes[0][2])
            yield seconds + nanoseconds / 1e9, packet

    def _check_for_overflow(self) -> None:
        drops = _MEMINFO.unpack(self.socket.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, _MEMINFO.size))[-1]
        if drops:
            raise LabError(
                f"{self._host} itself dropped {drops} packets, which would pass for the network's loss. "
                "A socket keeps about 200,000: look at its figures more often.")
