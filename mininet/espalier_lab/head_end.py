"""A head end: a Linux bridge that queries and snoops, and so sends only what it is asked for."""

from __future__ import annotations

import json
from collections.abc import Sequence

from .errors import LabError
from .network import Network
from .routers import INSIDE, Router

# In hundredths of a second. It queries every 2 s, and takes 1 s over a leave.
_TIMERS = (
    "mcast_query_interval 200 mcast_startup_query_interval 100 mcast_query_response_interval 100 "
    "mcast_querier_interval 450 mcast_last_member_interval 50")


class HeadEnd(Router):
    """It does not route, so its hosts are on the switches' subnet, from 10.255.K.2. It runs on any kernel."""

    def __init__(
            self, network: Network, name: str, others: Sequence[Router], igmp_version: int, has_address: bool) -> None:
        if igmp_version not in (2, 3):
            raise LabError(f"A Linux bridge queries in IGMP version 2 or 3, not {igmp_version}.")
        super().__init__(network, name, others)
        self._igmp_version = igmp_version
        if not has_address:
            self.address = "0.0.0.0"

    @property
    def groups(self) -> set[str]:
        """The IPv4 groups that the switches' side has asked it for."""
        return {entry["grp"] for entry in self._memberships() if ":" not in entry["grp"]}

    def seconds_left(self, group: str) -> float:
        """How long the switches' any-source membership of a group holds, unless it is renewed."""
        return max((float(entry["timer"]) for entry in self._memberships() if entry["grp"] == group), default=0.0)

    @property
    def floods(self) -> bool:
        """Whether it has given way to a querier on the switches' side, and so sends every group there."""
        return f"router ports on {INSIDE}: {self.uplink}" in self.shell("bridge", "-details", "mdb", "show")

    def start(self) -> None:
        if self.address != "0.0.0.0":
            self.shell("ip", "address", "replace", f"{self.address}/8", "dev", INSIDE)
        self.shell("sh", "-ec", f"""
            ip link set {INSIDE} type bridge mcast_snooping 1 mcast_igmp_version {self._igmp_version} {_TIMERS}
            ip link set {INSIDE} type bridge mcast_query_use_ifaddr 1 mcast_querier 1
            ip link set {self.uplink} master {INSIDE}
            bridge link set dev {self.uplink} mcast_flood off
            ip link set {INSIDE} up""")

    def stop(self) -> None:
        self.shell("ip", "link", "set", INSIDE, "down")

    def _memberships(self) -> list[dict[str, str]]:
        entries = json.loads(self.shell("bridge", "-json", "-statistics", "mdb", "show"))[0]["mdb"]
        return [entry for entry in entries if entry["port"] == self.uplink]

    def _host_address(self, index: int) -> str:
        return f"10.255.{self.number}.{index + 2}/8"
