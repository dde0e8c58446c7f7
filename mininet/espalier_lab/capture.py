"""What arrives on a host's wire, whether or not the host asked for it."""

import socket
import time
from collections import defaultdict

from mininet.node import Node

from .sockets import Recorder
from .waiting import PATIENCE, wait_until

_IPV4 = 0x0800
_ALL_PROTOCOLS = 0x0003
_MEMBERSHIP_QUERY = 0x11


class Capture:
    """Notes when UDP packets reach a host's interface. A viewer cannot tell: its kernel hides groups not joined.

    With `both_ways` it also notes what leaves by the interface.
    """

    def __init__(self, host: Node, both_ways: bool = False) -> None:
        self._host = host
        self._opened_at = time.time()
        self._times: dict[str, list[float]] = defaultdict(list)
        self._queriers: list[str] = []
        self._recorder = Recorder(host, socket.AF_PACKET)
        self._recorder.socket.bind((host.defaultIntf().name, _ALL_PROTOCOLS if both_ways else _IPV4))

    def times(self, address: str) -> list[float]:
        """When each packet to the address arrived, on the clock of time.time()."""
        self._read()
        return self._times[address]

    @property
    def queriers(self) -> list[str]:
        """The source of each general IGMP query so far."""
        self._read()
        return list(self._queriers)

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

    def _read(self) -> None:
        for at, packet in self._recorder.drain():
            if len(packet) < 28 or packet[0] >> 4 != 4:
                continue
            payload = packet[4 * (packet[0] & 0xF):]
            if packet[9] == socket.IPPROTO_UDP:
                self._times[socket.inet_ntoa(packet[16:20])].append(at)
            elif packet[9] == socket.IPPROTO_IGMP and payload[0] == _MEMBERSHIP_QUERY and not any(payload[4:8]):
                self._queriers.append(socket.inet_ntoa(packet[12:16]))
