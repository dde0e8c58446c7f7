"""What a controller needs to know of a Mininet network, whether the lab or a script has built it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

from mininet.link import Link
from mininet.node import Node

from .errors import LabError
from .links import ShapedLink
from .processes import run


class Wiring:
    """Switches and links, and a folder for the controllers' files."""

    folder: Path
    switches: list[Node]
    links: list[Link]

    def trunks(self, domain: Sequence[Node] = ()) -> list[Link]:
        """The links between two switches: any two, or two of those given."""
        switches = domain or self.switches
        return [link for link in self.links if link.intf1.node in switches and link.intf2.node in switches]

    def host_ports(self, domain: Sequence[Node] = ()) -> set[str]:
        """The switches' ports that lead to hosts, and have a carrier."""
        ends = [(link.intf1, link.intf2) for link in self.links] + [(link.intf2, link.intf1) for link in self.links]
        return {each["ifname"] for each in json.loads(run("ip", "-json", "link")) if "LOWER_UP" in each["flags"]} & {
            near.name for near, far in ends
            if near.node in (domain or self.switches) and far.node not in self.switches and len(far.node.intfs) == 1}

    def link_settings(self, domain: Sequence[Node] = ()) -> list[dict[str, object]]:
        """The controller's `links:` for this network. A sidecar reads no cost, and no delay but netem's."""
        settings = []
        for link in self.links:
            figures: dict[str, object] = {}
            is_assumed = isinstance(link, ShapedLink) and "bw" in link.assumed
            if (bandwidth := link.intf1.params.get("bw")) and not is_assumed:
                figures["capacity"] = f"{bandwidth:f}Mbps"
            if isinstance(link, ShapedLink) and link.delay_ms:
                figures["delay"] = f"{link.delay_ms:f}ms"
            if isinstance(link, ShapedLink) and link.cost is not None:
                figures["cost"] = link.cost
            ports = [end.name for end in (link.intf1, link.intf2) if end.node in (domain or self.switches)]
            if figures and ports:
                settings.append({"at": ports[0], **figures})
        return settings

    def node_settings(self) -> list[dict[str, object]]:
        """The controller's `nodes:`, for the switches that stand for nodes of a topology file."""
        return [
            {"switch": each.name, **each.params["file_node"]} for each in self.switches if "file_node" in each.params]

    def refuse_shared_ids(self) -> None:
        """Two switches with one datapath id would take each other's place at the controller, again and again."""
        names: dict[str, str] = {}
        for switch in self.switches:
            if (first := names.setdefault(switch.dpid, switch.name)) != switch.name:
                raise LabError(
                    f"The switches {first} and {switch.name} have the same datapath id, {int(switch.dpid, 16):x}. "
                    "Mininet takes it from the number in the name, so give each its own number, or a `dpid`.")
