"""What the lab's routers share: a namespace, an uplink, and a bridge with hosts on it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mininet.link import Link
from mininet.node import Node

from .errors import LabError
from .network import Network, prepare_host
from .processes import Daemon, Word, run
from .program import ROOT

# The name of the bridge inside each router.
INSIDE = "inside"


class Router(ABC):
    """The Kth router has 10.255.0.K towards the switches, and 192.168.K.1 towards its hosts, which follow from .2."""

    node: Node

    # The two ends of its link: the switch's port, such as s1-eth3, and its own interface.
    port: str
    uplink: str

    def __init__(self, network: Network, name: str, others: Sequence["Router"]) -> None:
        self.name = name
        self.number = len(others) + 1
        self.address = f"10.255.0.{self.number}"
        self._network = network
        self._daemons: list[Daemon] = []
        self._log_file = network.folder / f"{name}.log"

    @property
    def log(self) -> str:
        return self._log_file.read_text(errors="replace") if self._log_file.exists() else ""

    def shell(self, *words: Word, stdin: str = "") -> str:
        """Runs a command in the router, and returns its output."""
        return run(*self._prefix, *words, stdin=stdin)

    def wire(self, at: Node, hosts: Sequence[str], link: Mapping[str, Any]) -> None:
        """Makes the router, its hosts and their links, in a network that is running."""
        if taken := [name for name in (self.name, *hosts) if name in self._network]:
            raise LabError(f"The network has {taken[0]} already. A router and the hosts behind it need new names.")
        self._check_place(at)
        self.node = self._network.addHost(self.name, ip=None)
        cable = self._network.addLink(at, self.node, **link)
        self.port, self.uplink = cable.intf1.name, cable.intf2.name
        # The daemons' sockets and crash logs then stay out of the machine's own folders, and apart from each other's.
        self.shell("sh", "-ec", f"""
            mount -t tmpfs router /run
            mount -t tmpfs router /var/tmp
            ethtool --offload {self.uplink} tx off
            sysctl net.ipv4.conf.all.rp_filter=0 net.ipv4.conf.default.rp_filter=0 \\
                net/ipv4/conf/{self.uplink}/rp_filter=0 net.ipv4.igmp_max_memberships=4096
            ip link set lo up
            ip link add {INSIDE} address 02:00:00:ff:00:{self.number:02x} type bridge mcast_snooping 0""")
        if not hosts:
            # A bridge without a port has no carrier, and a daemon would pass it over.
            self.shell("sh", "-ec", f"ip link add spare0 up master {INSIDE} type veth peer name spare1; "
                       "ip link set spare1 up")
        for index, name in enumerate(hosts):
            self._add_host(name, index)
        self._attach(at, cable)

    @abstractmethod
    def start(self) -> None:
        """Begins to query and to forward."""

    def stop(self) -> None:
        """Ends its daemons without a goodbye, as a crash would."""
        while self._daemons:
            self._daemons.pop().stop()

    def _check_place(self, at: Node) -> None:
        if at not in self._network.switches:
            raise LabError(f"{self.name} has to be plugged into a switch, and {at} is none.")

    def _attach(self, at: Node, cable: Link) -> None:
        number = at.ports[cable.intf1]
        run("ovs-vsctl", "add-port", at.name, self.port, "--", "set", "Interface", self.port,
            f"ofport_request={number}")
        self._network.openvswitch.widen_buffers(at.name)

    def _host_address(self, index: int) -> str:
        return f"192.168.{self.number}.{index + 2}/24"

    def _add_host(self, name: str, index: int) -> None:
        host = self._network.addHost(name, ip=None)
        cable = self._network.addLink(self.node, host, cls=Link)
        host.setIP(self._host_address(index))
        prepare_host(host)
        self.shell("ip", "link", "set", cable.intf1.name, "master", INSIDE)

    def _number_interfaces(self, prefix: int = 8) -> None:
        self.shell("sh", "-ec", f"""
            sysctl net.ipv4.ip_forward=1
            ip address replace {self.address}/{prefix} dev {self.uplink}
            ip address replace 192.168.{self.number}.1/24 dev {INSIDE}
            ip link set {INSIDE} up""")

    def _file(self, path: str) -> Path:
        """A path as the router sees it."""
        return Path(f"/proc/{self.node.pid}/root{path}")

    @property
    def _prefix(self) -> list[Word]:
        """mnexec returns to the working folder, which the router's own /run and /var/tmp may hide."""
        return ["env", "--chdir=/", "mnexec", "-a", self.node.pid]

    def _spawn(self, *words: Word) -> None:
        self._daemons.append(Daemon(*self._prefix, *words, log=self._log_file))

    def _check_daemons(self) -> None:
        for daemon in self._daemons:
            daemon.check()

    def _routes_multicast_on(self, *interfaces: str) -> bool:
        self._check_daemons()
        return set(interfaces) <= set(Path(f"/proc/{self.node.pid}/net/ip_mr_vif").read_text().split())


def require_multicast_routing(what: str) -> None:
    if not Path("/proc/net/ip_mr_vif").exists():
        raise LabError(
            f"{what} needs multicast routing, which this kernel lacks. "
            f"Put `bash {ROOT / 'scripts/on-full-kernel'}` before your command, to run it under a kernel that has it.")
