"""What arrives on a host's wire, whether or not the host asked for it."""

from __future__ import annotations

import socket
import time
from collections import defaultdict

from mininet.node import Node

from .addresses import canonical
from .sockets import PACKET_AUXDATA, PACKET_IGNORE_OUTGOING, SOL_PACKET, Recorder
from .waiting import PATIENCE, wait_until

_ALL_PROTOCOLS = 0x0003
_MEMBERSHIP_QUERY = 0x11


class Capture:
    """Notes when UDP packets reach a host's interface. A viewer cannot tell: its kernel hides groups not joined.

    With `both_ways` it also notes what leaves by the interface. For a tagged host, `wire` is the interface that has
    all that the switch sends, before other VLANs are dropped.
    """

    def __init__(self, host: Node, both_ways: bool = False, wire: str | None = None) -> None:
        self._host = host
        self._opened_at = time.time()
        self._times: dict[str, list[float]] = defaultdict(list)
        self._queriers: list[str] = []
        self._reports: list[float] = []
        self._vlans: dict[str, set[int]] = defaultdict(set)
        self._recorder = Recorder(None if wire else host, socket.AF_PACKET)
        self._recorder.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self._recorder.socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, not both_ways)
        self._recorder.socket.bind((wire or host.defaultIntf().name, _ALL_PROTOCOLS))

    def times(self, address: str) -> list[float]:
        """When each packet to the address arrived, on the clock of time.time()."""
        self._read()
        return self._times[canonical(address)]

    def vlans(self, address: str) -> set[int]:
        """The tags with which packets to the address have arrived; 0 for none."""
        self._read()
        return set(self._vlans[canonical(address)])

    @property
    def queriers(self) -> list[str]:
        """The source of each general IGMP query so far."""
        self._read()
        return list(self._queriers)

    @property
    def reports(self) -> list[float]:
        """When each IGMP report or leave passed."""
        self._read()
        return list(self._reports)

    def count(self, address: str) -> int:
        return len(self.times(address))

    def wait_for_silence(self, address: str, quiet: float = 0.5, timeout: float = PATIENCE) -> float:
        """Waits until nothing has come to the address for `quiet` seconds, and returns when the silence began."""
        def last() -> float:
            return (self.times(address) or [self._opened_at])[-1]

        wait_until(lambda: time.time() - quiet > last(), f"{address} to stop reaching {self._host}", timeout)
        return last()

    def close(self) -> None:
        self._recorder.socket.close()

    def _note(self, address: str, at: float, vlan: int) -> None:
        self._times[address].append(at)
        self._vlans[address].add(vlan)

    def _read(self) -> None:
        for at, packet, vlan in self._recorder.drain_with_vlans():
            if len(packet) >= 48 and packet[0] >> 4 == 6 and packet[6] == socket.IPPROTO_UDP:
                self._note(socket.inet_ntop(socket.AF_INET6, packet[24:40]), at, vlan)
            if len(packet) < 28 or packet[0] >> 4 != 4:
                continue
            payload = packet[4 * (packet[0] & 0xF):]
            if packet[9] == socket.IPPROTO_UDP:
                self._note(socket.inet_ntoa(packet[16:20]), at, vlan)
            elif packet[9] == socket.IPPROTO_IGMP and payload[0] != _MEMBERSHIP_QUERY:
                self._reports.append(at)
            elif packet[9] == socket.IPPROTO_IGMP and not any(payload[4:8]):
                self._queriers.append(socket.inet_ntoa(packet[12:16]))
