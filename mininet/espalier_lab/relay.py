"""A TCP relay, the only path between the lab and the machine. It runs only when a user asks for it."""

import socket
import threading
from contextlib import suppress

from . import namespaces
from .errors import LabError
from .isolation import outside

Address = tuple[str, int]


class Relay:
    """Listens in one network namespace, and passes each connection on to an address in another."""

    def __init__(self, listen_in: str, port: int, connect_in: str, target: Address) -> None:
        self._connect_in = connect_in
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
            with namespaces.inside(self._connect_in):
                far = socket.create_connection(self._target)
            with far:
                back = threading.Thread(target=_copy, args=(far, near), daemon=True)
                back.start()
                _copy(near, far)
                back.join()


def _copy(source: socket.socket, sink: socket.socket) -> None:
    with suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(65536):
            sink.sendall(data)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_WR)
