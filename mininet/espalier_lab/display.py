"""Lets the lab's nodes open windows on a display that is reached by TCP, as one that ssh forwards is."""

from __future__ import annotations

import os
from typing import Any

from mininet.log import error
from mininet.node import Node
from mininet.term import tunnelX11

from . import namespaces
from .errors import LabError
from .isolation import outside
from .relay import Relay

_FIRST_PORT = 6000


class DisplayRelays:
    """Stands in for Mininet's tunnel, which looks for the machine's network at process 1. Here that is the lab."""

    def __init__(self) -> None:
        # By namespace and port, since the switches and the controller share a namespace.
        self._relays: dict[tuple[str, int], Relay] = {}

    def tunnel(self, node: Node, display: str | None = None) -> tuple[str | None, Any]:
        """Returns what Mininet's does: the display as the node names it, and a process to end later, or None."""
        display = display or os.environ.get("DISPLAY")
        host, _, screen = (display or "").rpartition(":")
        if host in ("", "unix"):
            return tunnelX11(node, display)  # type: ignore[no-any-return]

        namespace = namespaces.of_process(node.pid)
        try:
            port = _port_of(screen)
            if (key := (os.readlink(namespace), port)) not in self._relays:
                self._relays[key] = Relay(namespace, port, outside(), (host, port))
        except LabError as cause:
            # An exception would end Mininet's prompt, and the network with it.
            error(f"error: {node} cannot reach the display {display}. {cause}\n")
            return None, None
        return f"localhost:{screen}", None

    def close(self) -> None:
        while self._relays:
            self._relays.popitem()[1].close()


def _port_of(screen: str) -> int:
    number = screen.partition(".")[0]
    if not number.isdecimal() or _FIRST_PORT + int(number) > 65535:
        raise LabError("Write DISPLAY like localhost:10.0.")
    return _FIRST_PORT + int(number)
