"""A TCP relay, the only path between the lab and the machine. It runs only when a user asks for it."""

import os
import socket
import sys
import threading
from contextlib import suppress
from typing import Tuple

from . import namespaces
from .errors import LabError
from .isolation import outside

Address = Tuple[str, int]

_NOBODY = 65534


class Relay:
    """Listens in one network namespace, and passes each connection on to an address in another."""

    def __init__(self, listen_in: str, port: int, connect_in: str, target: Address) -> None:
        self._listen_in, self._connect_in = listen_in, connect_in
        self._target = target
        try:
            with namespaces.inside(listen_in):
                self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise LabError(f"Cannot listen on 127.0.0.1:{port}: {error.strerror}.") from None
        threading.Thread(target=self._accept, daemon=True).start()

    @staticmethod
    def inward(port: int, lab_port: int) -> "Relay":
        """Lets the machine's 127.0.0.1:`port` reach a port of the lab."""
        return Relay(outside(), port, namespaces.CURRENT, ("127.0.0.1", lab_port))

    @staticmethod
    def outward(lab_port: int, target: Address) -> "Relay":
        """Lets the lab's 127.0.0.1:`lab_port` reach an address as the machine does."""
        return Relay(namespaces.CURRENT, lab_port, outside(), target)

    def close(self) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=(self._listener.accept()[0],), daemon=True).start()

    def _serve(self, near: socket.socket) -> None:
        with near, suppress(OSError):
            with namespaces.inside(self._listen_in):
                user = _user_of_peer(near)
            with namespaces.inside(self._connect_in):
                far = socket.create_connection(self._target)
            with far:
                # The controller goes by a socket's owner, and must not take every caller for root.
                os.fchown(far.fileno(), user, -1)
                back = threading.Thread(target=_copy, args=(far, near), daemon=True)
                back.start()
                _copy(near, far)
                back.join()


def _user_of_peer(near: socket.socket) -> int:
    """A socket that its owner has closed has no inode, and is listed as root's."""
    ends = [f"{int.from_bytes(socket.inet_aton(host), sys.byteorder):08X}:{port:04X}"
            for host, port in (near.getpeername(), near.getsockname())]
    for name in ("tcp", "tcp6"):
        with suppress(FileNotFoundError), open(f"/proc/thread-self/net/{name}") as table:
            for fields in map(str.split, table):
                if [end[-13:] for end in fields[1:3]] == ends and fields[9] != "0":
                    return int(fields[7])
    return _NOBODY


def _copy(source: socket.socket, sink: socket.socket) -> None:
    with suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(65536):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_WR)
