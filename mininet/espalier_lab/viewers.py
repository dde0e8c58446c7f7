"""Viewers: sockets that join a group as any player does, so that the host's kernel sends the reports."""

from __future__ import annotations

import socket
import time

from mininet.node import Node

from . import addresses
from .membership import Membership
from .reception import Arrival, Reception
from .senders import HEADER, PORT
from .sockets import IP_MULTICAST_ALL, IPV6_MULTICAST_ALL, Recorder, interface_index
from .waiting import PATIENCE, wait_until


class Viewer:
    """Records the numbered packets that reach one address on one host: a group, or the host's own address."""

    def __init__(self, host: Node, address: str, source: str | None = None, port: int = PORT) -> None:
        self.host = host
        self.address = addresses.canonical(address)
        self.joined_at: float | None = None
        self.left_at: float | None = None
        self._membership = Membership(host, address, source)
        self._arrivals: list[Arrival] = []
        self._recorder = Recorder(host, addresses.family(address))
        self._recorder.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        # Without MULTICAST_ALL, the socket does not get what other sockets of the host have joined.
        if addresses.family(address) == socket.AF_INET6:
            self._recorder.socket.bind((self.address, port, 0, interface_index(host)))
            self._recorder.socket.setsockopt(socket.IPPROTO_IPV6, IPV6_MULTICAST_ALL, 0)
        else:
            self._recorder.socket.bind((self.address, port))
            self._recorder.socket.setsockopt(socket.IPPROTO_IP, IP_MULTICAST_ALL, 0)

    def join(self) -> None:
        self.joined_at = time.time()
        self._membership.join(self._recorder.socket)

    def leave(self) -> None:
        self.left_at = time.time()
        self._membership.leave(self._recorder.socket)

    @property
    def count(self) -> int:
        """The packets received so far."""
        for at, packet in self._recorder.drain():
            if arrival := self._read(at, packet):
                self._arrivals.append(arrival)
        return len(self._arrivals)

    @property
    def reception(self) -> Reception:
        """All that has been received so far."""
        return Reception(tuple(self._arrivals) if self.count else ())

    @property
    def join_delay(self) -> float | None:
        """Seconds from the join to the first packet; None while there has been none."""
        return self._arrivals[0].time - self.joined_at if self.joined_at and self.count else None

    def wait_for(self, packets: int = 1, timeout: float = PATIENCE) -> Reception:
        """Waits for that many more packets, and returns those alone."""
        before = self.count
        wait_until(lambda: self.count >= before + packets, f"{packets} more packets at {self}", timeout)
        return Reception(tuple(self._arrivals[before:before + packets]))

    def wait_for_fresh(self, timeout: float = PATIENCE) -> Arrival:
        """Waits for the first packet that was sent after this call.

        Packets that have passed a link still arrive after it is cut, so the next one says nothing of a recovery.
        """
        before, now = self.count, time.time()

        def first_fresh() -> Arrival | None:
            return next((each for each in self._arrivals[before:self.count] if each.time - each.delay > now), None)

        return wait_until(first_fresh, f"a numbered packet that was sent since, at {self}", timeout)

    def close(self) -> None:
        self._recorder.socket.close()

    def __repr__(self) -> str:
        return f"{self.host}'s viewer of {self.address}"

    def _read(self, at: float, packet: bytes) -> Arrival | None:
        if len(packet) < HEADER.size:
            return None
        stream, number, sent = HEADER.unpack_from(packet)
        return Arrival(at, stream, number, len(packet), at - sent)
