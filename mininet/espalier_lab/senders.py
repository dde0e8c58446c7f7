"""Senders of numbered UDP packets."""

from __future__ import annotations

import heapq
import itertools
import mmap
import multiprocessing
import signal
import socket
import struct
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from mininet.node import Node

from . import addresses
from .errors import LabError
from .sockets import SO_SNDBUFFORCE, interface_index, open_socket

PORT = 5004

# Seven MPEG-TS packets, as IPTV sends them.
SIZE = 1316

# Each packet starts with its stream's id, its own number, and the time when it was sent.
HEADER = struct.Struct("!IQd")

_FIRST_SOURCE_PORT = 20480

# A sender that was kept waiting catches up by this many seconds at most, so that it never bursts far over its rate.
_CATCH_UP = 0.02

_ids = itertools.count(1)


@dataclass(frozen=True)
class Stream:
    """Evenly spaced packets to a group or a host.

    With `source_ports` they take that many consecutive ports in turn. `source` chooses among the host's addresses.
    A group's packets cross a router only with a `ttl` above 1. With `clump` that many are sent at once, as an
    encoder sends a key frame.
    """

    address: str
    pps: float
    size: int = SIZE
    port: int = PORT
    source_ports: int = 1
    source: str | None = None
    id: int = field(default_factory=lambda: next(_ids))
    ttl: int = 1
    clump: int = 1

    def __post_init__(self) -> None:
        if self.pps <= 0:
            raise LabError(f"The stream to {self.address} needs a rate above zero.")
        object.__setattr__(self, "address", addresses.canonical(self.address))
        most = 1452 if addresses.family(self.address) == socket.AF_INET6 else 1472
        if not HEADER.size <= self.size <= most:
            raise LabError(f"A packet holds from {HEADER.size} to {most} bytes, not {self.size}.")


class Sender:
    """Sends streams from one host, in a process of its own, until it is stopped or `seconds` have passed."""

    def __init__(self, host: Node, streams: Sequence[Stream], seconds: float = 600) -> None:
        self.streams = streams
        self._counts = memoryview(mmap.mmap(-1, 8 * len(streams))).cast("Q")
        sockets = [_open_ports(host, stream) for stream in streams]
        self._process = multiprocessing.get_context("fork").Process(
            target=self._send, args=(sockets, seconds), daemon=True)
        self._process.start()
        for inherited in itertools.chain(*sockets):
            inherited.close()

    @property
    def sent(self) -> int:
        """The packets sent so far, in all streams."""
        return sum(self._counts)

    def wait(self) -> None:
        """Waits until the sender's time is up."""
        self._process.join()

    def stop(self) -> None:
        self._process.kill()
        self._process.join()

    def _send(self, sockets: list[list[socket.socket]], seconds: float) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        start = time.monotonic()
        # Streams start out of step, as independent encoders would.
        turns = [(start + index / len(sockets) / stream.pps, index) for index, stream in enumerate(self.streams)]
        heapq.heapify(turns)
        while turns[0][0] < start + seconds:
            due, index = turns[0]
            now = time.monotonic()
            if due > now:
                time.sleep(due - now)
            stream = self.streams[index]
            number = self._counts[index]
            packet = HEADER.pack(stream.id, number, time.time()).ljust(stream.size, b"\0")
            # While the host's own link is down, its packets are lost like any others.
            with suppress(OSError):
                sockets[index][number % stream.source_ports].sendto(packet, (stream.address, stream.port))
            self._counts[index] = number + 1
            pause = 0 if (number + 1) % stream.clump else stream.clump / stream.pps
            heapq.heapreplace(turns, (max(due, now - _CATCH_UP) + pause, index))


def _open_ports(host: Node, stream: Stream) -> list[socket.socket]:
    count = stream.source_ports
    family = addresses.family(stream.address)
    source = stream.source or addresses.of_host(host, stream.address)
    sockets = [open_socket(host, family) for _ in range(count)]
    for offset, opened in enumerate(sockets):
        opened.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, 16 << 20)
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        if family == socket.AF_INET6:
            opened.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_IF, interface_index(host))
            opened.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_LOOP, 0)
            opened.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, stream.ttl)
        else:
            opened.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
            opened.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, stream.ttl)
        opened.bind((source, _FIRST_SOURCE_PORT + offset if count > 1 else 0))
    return sockets
