"""A PIM-SM router: FRR's zebra and pimd."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from mininet.link import Link
from mininet.node import Node

from .errors import LabError
from .network import Network
from .processes import require
from .routers import INSIDE, Router, require_multicast_routing
from .waiting import wait_until

_PROGRAMS = "/usr/lib/frr"

# Whichever router is the rendezvous point has this address too.
RP_ADDRESS = "192.168.0.1"

# Hellos come often, so that a lab need not wait for them. A leave takes 1 s.
_INTERFACE = """
interface {name}
 ip pim
 ip pim hello 2 105
 ip igmp
 ip igmp last-member-query-interval 5
"""


class PimRouter(Router):
    """It has static routes to the hosts of the lab's other PIM routers, and to the rendezvous point."""

    def __init__(self, network: Network, name: str, others: Sequence[Router], rp: bool | None) -> None:
        require_multicast_routing("A PIM router")
        require(f"{_PROGRAMS}/pimd", "routers")
        super().__init__(network, name, others)
        self._peers = [other for other in others if isinstance(other, PimRouter)]
        self._parent: PimRouter | None = None
        has_rp = any(peer.is_rp for peer in self._peers)
        if rp and has_rp:
            raise LabError(f"The lab has a rendezvous point already. Add the routers before {name} with rp=False.")
        self.is_rp: bool = not has_rp if rp is None else rp

    def show(self, what: str) -> Any:
        """Runs `show WHAT json` in vtysh, as in `show("ip pim neighbor")`, and parses the answer."""
        return json.loads(self.shell("vtysh", "--daemon", "pimd", "--command", f"show {what} json"))

    def seconds_left(self, group: str) -> float:
        """How long the switches' any-source membership of a group holds, unless it is renewed."""
        groups = self.show("ip igmp groups").get(self.uplink, {}).get("groups", [])
        timer = next((entry["timer"] for entry in groups if entry["group"] == group), "0")
        return float(sum(int(part) * 60 ** place for place, part in enumerate(reversed(timer.split(":")))))

    def start(self) -> None:
        self._number_interfaces(24 if self._parent else 8)
        if self.is_rp:
            self.shell("ip", "address", "replace", f"{RP_ADDRESS}/32", "dev", "lo")
        for peer in self._peers:
            self._add_routes(peer)
            peer._add_routes(self)

        self.shell("install", "--directory", "--owner", "frr", "--group", "frr", "/run/frr")
        self._file("/run/frr/zserv.api").unlink(missing_ok=True)
        self._start_daemon("zebra", "")
        wait_until(self._zebra_listens, f"zebra to start on {self.name}")
        interfaces = "".join(_INTERFACE.format(name=name) for name in (self.uplink, INSIDE))
        self._start_daemon("pimd", f"ip pim rp {RP_ADDRESS} 224.0.0.0/4\ninterface lo\n ip pim\n{interfaces}")
        wait_until(lambda: self._routes_multicast_on(self.uplink, INSIDE), f"pimd to start on {self.name}")

    def _start_daemon(self, name: str, config: str) -> None:
        self._file(f"/run/frr/{name}.conf").write_text(config)
        self._spawn(f"{_PROGRAMS}/{name}", "--config_file", f"/run/frr/{name}.conf", "--vty_port", 0, "--log", "stdout")

    def _zebra_listens(self) -> bool:
        self._check_daemons()
        return self._file("/run/frr/zserv.api").exists()

    def _check_place(self, at: Node) -> None:
        self._parent = next((peer for peer in self._peers if peer.node is at), None)
        if not self._parent:
            super()._check_place(at)

    def _attach(self, at: Node, cable: Link) -> None:
        if self._parent:
            self.address = f"192.168.{self._parent.number}.{255 - self.number}"
            self._parent.shell("ip", "link", "set", self.port, "master", INSIDE)
        else:
            super()._attach(at, cable)

    def _add_routes(self, to: "PimRouter") -> None:
        networks = [RP_ADDRESS] if to.is_rp else []
        networks += [] if to is self._parent else [f"192.168.{to.number}.0/24"]
        networks += ["10.0.0.0/8"] if to is self._parent else []
        for network in networks:
            self.shell("ip", "route", "replace", network, "via", self._next_hop(to))

    def _next_hop(self, to: "PimRouter") -> str:
        while to._parent and to._parent is not self:
            to = to._parent
        return f"192.168.{self._parent.number}.1" if self._parent and not to._parent else to.address
