"""A home gateway: igmpproxy, which joins on the switches' side what the hosts behind it have joined."""

from __future__ import annotations

from collections.abc import Sequence

from .network import Network
from .processes import require
from .routers import INSIDE, Router, require_multicast_routing
from .waiting import wait_until


class HomeGateway(Router):
    """To the switches it is one viewer. It serves any-source joins alone, and leaves a group at once."""

    def __init__(self, network: Network, name: str, others: Sequence[Router]) -> None:
        require_multicast_routing("A home gateway")
        require("igmpproxy", "routers")
        super().__init__(network, name, others)

    def start(self) -> None:
        self._number_interfaces()
        self._file("/run/igmpproxy.conf").write_text(
            f"quickleave\nphyint {self.uplink} upstream altnet 0.0.0.0/0\nphyint {INSIDE} downstream\n")
        self._spawn("igmpproxy", "-d", "-v", "/run/igmpproxy.conf")
        wait_until(lambda: self._routes_multicast_on(self.uplink, INSIDE), f"igmpproxy to start on {self.name}")
