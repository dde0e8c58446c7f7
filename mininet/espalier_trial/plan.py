"""What a trial is run on: the network, the line-up and the audience."""

from __future__ import annotations

import copy
import ipaddress
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mininet.topo import Topo

from espalier_lab import Chains, LabError
from espalier_lab.clips import Clip
from espalier_lab.controller import Config, plugin_options
from espalier_lab.processes import run
from espalier_lab.program import program
from espalier_lab.senders import SIZE
from espalier_lab.topologies import FASTEST_SHAPED_MBPS

_FIRST_GROUP = ipaddress.ip_address("239.1.0.1")
_FIRST_IPV6_GROUP = ipaddress.ip_address("ff15::1:1")

# A line of 10 Mbit/s for channels of 6 has room for one with its headers, and not for two.
_LINE_FOR_ONE_CHANNEL = 10 / 6


@dataclass(frozen=True)
class Channel:
    group: str
    pps: float
    source: str | None = None

    @property
    def mbps(self) -> float:
        return self.pps * SIZE * 8 / 1e6


@dataclass(frozen=True)
class Plan:
    """The first host sends every channel. The last `bystanders` watch the first channel throughout. The rest act."""

    topology: Topo
    channels: list[Channel]
    config: Config
    bystanders: int = 2
    rounds: int = 3
    # The channels that each host joins in a storm; None for all.
    per_host: int | None = None
    # How long a round of zapping lasts, and a viewer's mean stay, in seconds.
    seconds: float = 10
    dwell: float = 2
    # The Kth channel is chosen with a weight of 1 / K ** zipf.
    zipf: float = 1
    # A join that has no packet after this many seconds counts as refused.
    patience: float = 3
    # The seconds over which the audience tunes in at a kickoff.
    ramp: float = 5
    video: bool = False
    # The video of every channel, in place of a test picture.
    clip: Clip | None = None
    # The machine's port for the controller's metrics and map.
    http: int | None = None
    # When zapping, the audience's lines are left as wide as the topology has them.
    wide_lines: bool = False
    seed: int = 1
    # The tag of every host's frames; 0 for none.
    vlan: int = 0
    plugins: Sequence[Path] = ()

    def __post_init__(self) -> None:
        hosts = len(self.topology.hosts())
        if hosts < self.bystanders + 2:
            raise LabError(
                f"The trial needs a sender, a viewer and {self.bystanders} bystanders, "
                f"but the topology has {hosts} hosts.")
        if len(self.channels) < 2:
            raise LabError("The trial needs a line-up of at least two channels.")


def with_narrow_lines(plan: Plan) -> Topo:
    """The topology, with room for one channel on each line of the audience that has no bandwidth of its own."""
    topology = copy.deepcopy(plan.topology)
    hosts = topology.hosts()
    audience = set(hosts[1:len(hosts) - plan.bystanders])
    mbps = _LINE_FOR_ONE_CHANNEL * max(channel.mbps for channel in plan.channels)
    for one, other, options in topology.links(withInfo=True):
        if audience & {one, other} and not options.get("bw") and mbps <= FASTEST_SHAPED_MBPS:
            options["bw"] = mbps
    return topology


def access_tree(viewers: int = 20, bystanders: int = 2) -> Topo:
    """Seven switches in a binary tree, with the sender at the root and the other hosts spread over the leaves."""
    hosts = " ".join(f"h{number + 2}-s{4 + number % 4}" for number in range(viewers + bystanders))
    return Chains(f"h1-s1 s4-s2-s1-s3-s7 s5-s2 s6-s3 {hosts}")


def made_up_lineup(count: int, pps: float, ipv6: bool = False) -> tuple[list[Channel], dict[str, object]]:
    """Equal channels, and a configuration that reserves and meters each of them."""
    first = _FIRST_IPV6_GROUP if ipv6 else _FIRST_GROUP
    channels = [Channel(str(first + number), pps) for number in range(count)]
    return channels, {"channels": [{"group": each.group, "rate": f"{each.mbps:f}Mbps"} for each in channels]}


def read_lineup(path: Path, pps: float, vlan: int = 0, plugins: Sequence[Path] = ()) -> list[Channel]:
    """A configuration's channels on one VLAN, each at its rate or else at `pps`. A range stands for its first group."""
    file = json.loads(run(program(), "check", path, "--json", "--full", *plugin_options(plugins)))
    channels = {}
    entries = file.get("channel_list", [])
    if entries and not any(_is_sent_on(entry, vlan) for entry in entries):
        raise LabError(f"The channels of {path} are on other VLANs. Choose one: --vlan {entries[0]['vlan'] or 0}.")
    for entry in (entry for entry in entries if _is_sent_on(entry, vlan)):
        groups = ipaddress.ip_network(entry["group"], strict=False)
        group = str(groups[min(1, groups.num_addresses - 1)])
        channels[group] = Channel(group, (entry["rate_mbps"] or 0) * 1e6 / 8 / SIZE or pps, entry["source"])
    return list(channels.values())


def _is_sent_on(entry: dict[str, object], vlan: int) -> bool:
    """An entry without a VLAN is on any, unless it has viewer VLANs: then it is sent untagged."""
    return entry["vlan"] == vlan or (entry["vlan"] is None and not (entry["viewer_vlans"] and vlan))
