"""One TCP connection that takes all that it can get. It uses CUBIC, whatever the machine's default."""

import mmap
import multiprocessing
import select
import signal
import socket
import time

from mininet.node import Node

from . import addresses
from .sockets import open_socket
from .waiting import PATIENCE, wait_until

_CHUNK = bytes(1 << 16)
_TCP_CONGESTION = 13


class Download:
    """Sends from one host to an address of another, in a process of its own, until it is stopped or time is up."""

    def __init__(self, server: Node, client: Node, address: str, seconds: float) -> None:
        family = addresses.family(address)
        self._received = memoryview(mmap.mmap(-1, 8)).cast("Q")
        with open_socket(client, family, socket.SOCK_STREAM) as listener, \
                open_socket(server, family, socket.SOCK_STREAM) as sending:
            listener.bind((address, 0))
            listener.listen()
            sending.setsockopt(socket.IPPROTO_TCP, _TCP_CONGESTION, b"cubic")
            sending.settimeout(PATIENCE)
            sending.connect(listener.getsockname())
            with listener.accept()[0] as receiving:
                self._process = multiprocessing.get_context("fork").Process(
                    target=self._copy, args=(sending, receiving, seconds), daemon=True)
                self._process.start()

    @property
    def received(self) -> int:
        """The bytes that have arrived so far."""
        return int(self._received[0])

    def mbps(self, seconds: float) -> float:
        """Measures the rate of the payload from now, over that time."""
        wait_until(lambda: self.received, "the download to begin")
        before, since = self.received, time.monotonic()
        time.sleep(seconds)
        return (self.received - before) * 8e-6 / (time.monotonic() - since)

    def stop(self) -> None:
        self._process.kill()
        self._process.join()

    def _copy(self, sending: socket.socket, receiving: socket.socket, seconds: float) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            readable, writable, _ = select.select([receiving], [sending], [], 1)
            if readable:
                self._received[0] += len(receiving.recv(1 << 20))
            if writable:
                sending.send(_CHUNK)
