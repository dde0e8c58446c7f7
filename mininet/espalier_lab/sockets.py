"""Kernel sockets on Mininet's hosts."""

from __future__ import annotations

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
MCAST_JOIN_SOURCE_GROUP = 46
MCAST_LEAVE_SOURCE_GROUP = 47
IP_MULTICAST_ALL = 49
IPV6_MULTICAST_ALL = 29
SOL_PACKET = 263
PACKET_AUXDATA = 8
PACKET_IGNORE_OUTGOING = 23

_TIMESPEC = struct.Struct("ll")
_MEMINFO = struct.Struct("9I")
# Of struct tpacket_auxdata, only the tag. The kernel takes it off the frame, and leaves 0 here if there was none.
_AUXDATA = struct.Struct("16xH2x")
_ROOM_FOR_NOTES = socket.CMSG_SPACE(_TIMESPEC.size) + socket.CMSG_SPACE(_AUXDATA.size)


def open_socket(
        host: Node | None, family: int = socket.AF_INET,
        kind: int = socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) -> socket.socket:
    """A socket of the host's, or else of the switches' namespace, for use in this process."""
    with namespaces.inside(namespaces.of_process(host.pid) if host else namespaces.CURRENT):
        return socket.socket(family, kind)


def interface_index(host: Node) -> int:
    """IPv6 names an interface by this number, where IPv4 does by its address."""
    with namespaces.inside(namespaces.of_process(host.pid)):
        return socket.if_nametoindex(host.defaultIntf().name)


class Recorder:
    """A socket whose packets the kernel stamps with their time of arrival, and keeps until they are asked for.

    Nothing has to run while an experiment does, so measuring takes no core from the switches.
    """

    def __init__(self, host: Node | None, family: int = socket.AF_INET) -> None:
        self.socket = open_socket(host, family)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 256 << 20)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self._host = host or "A capture"

    def drain(self) -> Iterator[tuple[float, bytes]]:
        """The packets that came since the last call, each with its time on the clock of time.time()."""
        return ((at, packet) for at, packet, _ in self.drain_with_vlans())

    def drain_with_vlans(self) -> Iterator[tuple[float, bytes, int]]:
        """Like `drain`, with each packet's VLAN id. That is 0 unless the socket has PACKET_AUXDATA."""
        while self.socket.fileno() >= 0:
            try:
                packet, notes, _, _ = self.socket.recvmsg(2048, _ROOM_FOR_NOTES)
            except BlockingIOError:
                self._check_for_overflow()
                return
            seconds, nanoseconds = _TIMESPEC.unpack(notes[0][2])
            vlan = _AUXDATA.unpack(notes[1][2])[0] & 0xFFF if len(notes) > 1 else 0
            yield seconds + nanoseconds / 1e9, packet, vlan

    def _check_for_overflow(self) -> None:
        drops = _MEMINFO.unpack(self.socket.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, _MEMINFO.size))[-1]
        if drops:
            raise LabError(
                f"{self._host} itself dropped {drops} packets, which would pass for the network's loss. "
                "A socket keeps about 200,000: look at its figures more often.")
