"""The ways in which channels reach hosts, so that one test can cover IPv4, IPv6 and a tagged VLAN."""

from dataclasses import dataclass
from itertools import permutations

import pytest

from checks import GROUPS


@dataclass(frozen=True)
class Carrier:
    name: str
    groups: list[str]
    vlan: int = 0

    def prepare(self, lab):
        if self.vlan:
            lab.tag(self.vlan)
        return lab

    def assert_all_hosts_reach_each_other(self, lab):
        if ":" not in self.groups[0]:
            assert lab.net.pingAll(timeout="2") == 0
            return
        for one, other in permutations(lab.net.hosts, 2):
            lab.shell(one.name, "ping", "-c", 1, "-W", 5, lab.ip6(other.name))

    def __str__(self):
        return self.name


IPV4 = Carrier("ipv4", GROUPS)
IPV6 = Carrier("ipv6", [f"ff15::1:{number}" for number in range(1, 6)])
TAGGED = Carrier("vlan", GROUPS, vlan=100)

every_carrier = pytest.mark.parametrize("carrier", [IPV4, IPV6, TAGGED], ids=str)
