"""The socket options that join and leave a group, in either family."""

from __future__ import annotations

import socket
import struct

from mininet.node import Node

from . import addresses, sockets
from .errors import LabError

# struct group_source_req: an interface, and two sockaddr_storage that each hold a sockaddr_in6.
_GROUP_SOURCE_REQUEST = struct.Struct("I0LH6x16s104xH6x16s104x")


class Membership:
    """A host's membership of a group, for one source or for any. Making it joins nothing yet."""

    def __init__(self, host: Node, group: str, source: str | None) -> None:
        if source and addresses.family(source) != addresses.family(group):
            raise LabError(f"{source} cannot send to {group}: one is IPv4, and the other IPv6.")
        packed_group = addresses.parse(group).packed
        packed_source = addresses.parse(source).packed if source else b""
        self._options: tuple[int, int]
        if addresses.family(group) == socket.AF_INET:
            self._level = socket.IPPROTO_IP
            self._request = packed_group + socket.inet_aton(host.IP()) + packed_source
            self._options = (
                (sockets.IP_ADD_SOURCE_MEMBERSHIP, sockets.IP_DROP_SOURCE_MEMBERSHIP) if source
                else (socket.IP_ADD_MEMBERSHIP, socket.IP_DROP_MEMBERSHIP))
        elif source:
            self._level = socket.IPPROTO_IPV6
            self._request = _GROUP_SOURCE_REQUEST.pack(
                sockets.interface_index(host), socket.AF_INET6, packed_group, socket.AF_INET6, packed_source)
            self._options = sockets.MCAST_JOIN_SOURCE_GROUP, sockets.MCAST_LEAVE_SOURCE_GROUP
        else:
            self._level = socket.IPPROTO_IPV6
            self._request = packed_group + struct.pack("I", sockets.interface_index(host))
            self._options = socket.IPV6_JOIN_GROUP, socket.IPV6_LEAVE_GROUP

    def join(self, member: socket.socket) -> None:
        member.setsockopt(self._level, self._options[0], self._request)

    def leave(self, member: socket.socket) -> None:
        member.setsockopt(self._level, self._options[1], self._request)
