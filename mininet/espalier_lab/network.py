"""Mininet, on a private Open vSwitch, with hosts that are ready for multicast."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

import mininet.term
from mininet.net import Mininet
from mininet.node import Controller, Node, OVSSwitch
from mininet.nodelib import NAT

from . import addresses, namespaces
from .display import DisplayRelays
from .errors import LabError
from .isolation import fresh_lab, give_to_user
from .links import ShapedLink, milliseconds
from .openvswitch import OpenVSwitch, datapath
from .processes import run
from .waiting import wait_until
from .wiring import Wiring

NAT_REFUSAL = (
    "The lab cannot have a NAT. Mininet's would edit /etc/network/interfaces and restart this machine's networking, "
    "which the lab never touches. Nor would it lead anywhere: the lab has no link to the outside.")

# All namespaces share one ARP table, by default of 1,024 entries. A ping adds two, and the machine needs some itself.
_PINGS_BETWEEN_FLUSHES = 200


class ControllerAddress(Controller):  # type: ignore[misc]
    """Tells the switches where a controller listens, and leaves starting and stopping it to others."""

    def checkListening(self) -> None:
        """No other process can hold the port on the lab's own loopback."""

    def start(self) -> None:
        """There is no process to start."""

    def stop(self) -> None:
        self.terminate()


class Network(Mininet, Wiring):  # type: ignore[misc]
    """Takes Mininet's arguments. A process has one network at a time, and lives in that network's namespace."""

    def __init__(self, **options: Any) -> None:
        self.folder = fresh_lab()
        self.openvswitch = OpenVSwitch(self.folder)
        # Mininet's own set-up would change the kernel's limits for the whole machine.
        Mininet.inited = True
        self._displays = DisplayRelays()
        mininet.term.tunnelX11 = self._displays.tunnel
        self._pings = 0
        super().__init__(**options)

    def addHost(self, name: str, cls: Any = None, **params: Any) -> Node:
        if isinstance(cls, type) and issubclass(cls, NAT):
            raise LabError(NAT_REFUSAL)
        return super().addHost(name, cls, **params)

    def addSwitch(self, name: str, cls: type | None = None, **params: Any) -> Node:
        if issubclass(cls or self.switch, OVSSwitch):
            params.setdefault("datapath", datapath())
        switch = super().addSwitch(name, cls, **params)
        self.refuse_shared_ids()
        return switch

    def configHosts(self) -> None:
        super().configHosts()
        for host in self.hosts:
            if host.defaultIntf():
                prepare_host(host)

    def start(self) -> None:
        super().start()
        if self.switches:
            self.openvswitch.widen_buffers(self.switches[0].name)

    def stop(self) -> None:
        """Ends every process. The links go with their namespaces, far sooner than Mininet would delete them."""
        for controller in self.controllers:
            controller.stop()
        # Mininet's `x` command lists a tunnel's process even where there is none.
        self.terms: list[Any] = [term for term in self.terms if term]
        self.stopXterms()
        self._displays.close()
        self.openvswitch.stop()
        for link in self.links:
            if isinstance(link, ShapedLink):
                link.stop_daemons()
        for node in self.hosts + self.switches:
            node.terminate()
        namespaces.enter_new()
        shutil.rmtree(self.folder, ignore_errors=True)

    def keep_logs(self) -> Path:
        """Copies the logs out of the lab's scratch folder, which ends with the program, and says where to."""
        kept = Path(tempfile.mkdtemp(prefix="espalier-lab-"))
        copies = [
            Path(shutil.copy(log, kept / "-".join(log.relative_to(self.folder).parts)))
            for log in self.folder.rglob("*.log")]
        give_to_user(kept, *copies)
        return kept

    def enable_bfd(self, interval: str) -> None:
        """Runs BFD on every link between the running switches, and returns once each session has that interval."""
        if (period := round(milliseconds(interval))) < 1:
            raise LabError(f"BFD needs an interval of at least 1ms, and {interval!r} is less. Write it like 10ms.")
        ends = [end.name for link in self.trunks() for end in (link.intf1, link.intf2)]
        options = ["bfd:enable=true", f"bfd:min_tx={period}", f"bfd:min_rx={period}"]
        if ends:
            run("ovs-vsctl", *(word for end in ends for word in ("--", "set", "Interface", end, *options)))
        # A session starts at one packet a second, and changes its interval once it is up.
        wanted = ("Forwarding: true", f"TX Interval: Approx {period}ms", f"RX Interval: Approx {period}ms")
        wait_until(
            lambda: min(map(run("ovs-appctl", "bfd/show").count, wanted)) >= len(ends), "BFD to come up", every=0.1)

    # Mininet calls one of these two after each ping of `pingall` and `pingallfull`, and has no other hook there.
    def _parsePing(self, output: str) -> Any:
        self._make_room_for_arp()
        return super()._parsePing(output)

    def _parsePingFull(self, output: str) -> Any:
        self._make_room_for_arp()
        return super()._parsePingFull(output)

    def _make_room_for_arp(self) -> None:
        """A full table drops packets, and its size is a setting of the whole machine. Static entries stay."""
        self._pings += 1
        if self._pings % _PINGS_BETWEEN_FLUSHES == 0:
            for host in self.hosts:
                run("mnexec", "-a", host.pid, "ip", "-4", "neighbour", "flush", "all")


def prepare_host(host: Node) -> None:
    with namespaces.inside(namespaces.of_process(host.pid)):
        # The userspace datapath does not finish the checksums that a host offloads to its NIC.
        for interface in host.intfNames():
            run("ethtool", "--offload", interface, "tx", "off")
        run("ip", "route", "replace", "224.0.0.0/4", "dev", host.defaultIntf().name)
        # A line-up's senders may have addresses to which the host knows no route.
        any_source = [f"net/ipv4/conf/{name}/rp_filter=0" for name in ("all", host.defaultIntf().name)]
        run("sysctl", "net.ipv4.igmp_max_memberships=4096", *any_source)
        if host.IP() and _has_ipv6(host.defaultIntf().name):
            address = f"{addresses.ipv6_of(host)}/{addresses.IPV6_NETWORK.prefixlen}"
            run("ip", "address", "replace", address, "dev", host.defaultIntf().name, "nodad")


def _has_ipv6(interface: str) -> bool:
    switch = Path(f"/proc/sys/net/ipv6/conf/{interface}/disable_ipv6")
    return switch.exists() and switch.read_text().strip() == "0"
