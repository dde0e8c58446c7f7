"""Hosts on tagged VLANs."""

from __future__ import annotations

import functools
import os
import subprocess

from mininet.node import Node

from .errors import LabError
from .network import Network, prepare_host
from .openvswitch import datapath
from .processes import Word, run

_BRIDGE = "tagger"
_VLAN_PRESENT = 0x1000


@functools.lru_cache(maxsize=None)
def has_vlan_devices() -> bool:
    probe = "ip link add one type veth peer name other && ip link add link one name tagged type vlan id 1"
    return subprocess.run(["unshare", "--net", "sh", "-c", probe], capture_output=True).returncode == 0


class Tagger:
    """Splices an 802.1Q device into hosts' links; or, where the kernel has none, a bridge that does the same.

    The host keeps its interface's name and addresses, so its sockets and its IGMP and MLD are still the kernel's own.
    """

    def __init__(self, net: Network) -> None:
        self._net = net
        # For each tagged host, the interface towards the switch, on which frames have their tags.
        self.wires: dict[str, str] = {}

    def splice(self, host: Node, vlan: int) -> None:
        """From now on the host's frames have the tag, and it gets no others."""
        if not 1 <= vlan <= 4094:
            raise LabError(f"A VLAN id is from 1 to 4094, not {vlan}.")
        if host.name in self.wires:
            raise LabError(f"{host} is on a VLAN already.")

        plug, wire = host.defaultIntf(), f"wire{len(self.wires)}"
        run("mnexec", "-a", host.pid, "ip", "link", "set", "dev", plug.name, "netns", os.getpid(), "name", wire)
        run("ip", "link", "set", wire, "up")
        new_plug: list[Word] = ["name", plug.name, "address", plug.MAC(), "netns", host.pid]
        if has_vlan_devices():
            run("ip", "link", "add", "link", wire, *new_plug, "type", "vlan", "id", vlan)
        else:
            inner = f"inner{len(self.wires)}"
            run("ip", "link", "add", inner, "up", "type", "veth", "peer", *new_plug)
            self._bridge(inner, wire, vlan)
        self.wires[host.name] = wire

        run("mnexec", "-a", host.pid, "ip", "address", "add", f"{plug.IP()}/{plug.prefixLen}", "broadcast", "+",
            "dev", plug.name)
        plug.config(**plug.params)
        prepare_host(host)

    def _bridge(self, inner: str, wire: str, vlan: int) -> None:
        if not self.wires:
            kind = "netdev" if datapath() == "user" else "system"
            run("ovs-vsctl", "add-br", _BRIDGE, "--", "set", "Bridge", _BRIDGE, f"datapath_type={kind}",
                "fail_mode=secure")
        run("ovs-vsctl", "add-port", _BRIDGE, wire, "--", "add-port", _BRIDGE, inner)
        run("ovs-ofctl", "-O", "OpenFlow13", "add-flows", _BRIDGE, "-", stdin=(
            f"in_port={inner} actions=push_vlan:0x8100,set_field:{_VLAN_PRESENT | vlan}->vlan_vid,output:{wire}\n"
            f"in_port={wire},dl_vlan={vlan} actions=pop_vlan,output:{inner}\n"))
        self._net.openvswitch.widen_buffers(_BRIDGE)
