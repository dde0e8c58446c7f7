"""Hosts on tagged VLANs, on kernels that have no 802.1Q devices."""

import os

from mininet.node import Node

from .errors import LabError
from .network import Network, prepare_host
from .openvswitch import datapath
from .processes import run

_BRIDGE = "tagger"
_VLAN_PRESENT = 0x1000


class Tagger:
    """A bridge without a controller, spliced into hosts' links. It does what an 802.1Q device in each host would.

    The host keeps its interface's name and addresses, so its sockets and its IGMP and MLD are still the kernel's own.
    """

    def __init__(self, net: Network) -> None:
        self._net = net
        # For each tagged host, the bridge's interface towards the switch.
        self.wires: dict[str, str] = {}

    def splice(self, host: Node, vlan: int) -> None:
        """From now on the host's frames have the tag, and it gets no others."""
        if not 1 <= vlan <= 4094:
            raise LabError(f"A VLAN id is from 1 to 4094, not {vlan}.")
        if host.name in self.wires:
            raise LabError(f"{host} is on a VLAN already.")
        if not self.wires:
            kind = "netdev" if datapath() == "user" else "system"
            run("ovs-vsctl", "add-br", _BRIDGE, "--", "set", "Bridge", _BRIDGE, f"datapath_type={kind}",
                "fail_mode=secure")

        wire, inner = f"wire{len(self.wires)}", f"inner{len(self.wires)}"
        self._rewire(host, wire, inner)
        self.wires[host.name] = wire
        run("ovs-vsctl", "add-port", _BRIDGE, wire, "--", "add-port", _BRIDGE, inner)
        run("ovs-ofctl", "-O", "OpenFlow13", "add-flows", _BRIDGE, "-", stdin=(
            f"in_port={inner} actions=push_vlan:0x8100,set_field:{_VLAN_PRESENT | vlan}->vlan_vid,output:{wire}\n"
            f"in_port={wire},dl_vlan={vlan} actions=pop_vlan,output:{inner}\n"))
        self._net.openvswitch.widen_buffers(_BRIDGE)

    def _rewire(self, host: Node, wire: str, inner: str) -> None:
        """Takes the end of the link from the host, as `wire`, and gives the host a link to `inner` in its place."""
        plug = host.defaultIntf()
        run("mnexec", "-a", host.pid, "ip", "link", "set", "dev", plug.name, "netns", os.getpid(), "name", wire)
        run("ip", "link", "add", inner, "type", "veth", "peer", "name", plug.name, "address", plug.MAC(),
            "netns", host.pid)
        for name in (wire, inner):
            run("ip", "link", "set", name, "up")
        run("mnexec", "-a", host.pid, "ip", "address", "add", f"{plug.IP()}/{plug.prefixLen}", "broadcast", "+",
            "dev", plug.name)
        plug.config(**plug.params)
        prepare_host(host)
