"""A switch's tables, as ovs-ofctl shows them."""

from __future__ import annotations

import re
from dataclasses import dataclass

from .addresses import canonical
from .processes import run

# Espalier numbers the groups and meters of channels and reservations from here up, and all others below.
_FIRST_RESERVED = 0x10000


@dataclass(frozen=True)
class Flow:
    table: int
    packets: int
    match: dict[str, str]
    actions: str


@dataclass(frozen=True)
class Group:
    id: int
    type: str
    outputs: tuple[int, ...]
    # The fast-failover groups that its buckets lead to.
    groups: tuple[int, ...] = ()


@dataclass(frozen=True)
class Meter:
    id: int
    kbps: int


class Tables:
    """Reads the switch afresh at every call."""

    def __init__(self, switch: str) -> None:
        self._switch = switch

    def ofctl(self, command: str, *arguments: str) -> str:
        """Runs any ovs-ofctl command on the switch."""
        return run("ovs-ofctl", "-O", "OpenFlow13", "--no-names", command, self._switch, *arguments)

    def flows(self, destination: str | None = None) -> list[Flow]:
        """All flow entries, or those that match exactly one IP destination or prefix."""
        entries = re.findall(
            r"table=(\d+), n_packets=(\d+), n_bytes=\d+,(.*) actions=(.*)", self.ofctl("dump-flows"))
        flows = [Flow(int(table), int(packets), _fields(match), actions) for table, packets, match, actions in entries]
        wanted = canonical(destination) if destination and "/" not in destination else destination or None
        return [flow for flow in flows if wanted in (None, flow.match.get("nw_dst") or flow.match.get("ipv6_dst"))]

    def groups(self) -> list[Group]:
        entries = re.findall(r"group_id=(\d+),type=(\w+)(.*)", self.ofctl("dump-groups"))
        return [
            Group(int(number), kind, _numbers("output", buckets), _numbers("group", buckets))
            for number, kind, buckets in entries]

    def reserved_groups(self) -> list[Group]:
        """The groups of channels, without the one that floods."""
        return [group for group in self.groups() if group.id >= _FIRST_RESERVED]

    def meters(self) -> list[Meter]:
        entries = re.findall(r"meter=(\d+) .*\s+type=drop rate=(\d+)", self.ofctl("dump-meters"))
        return [Meter(int(number), int(kbps)) for number, kbps in entries]

    def reserved_meters(self) -> list[Meter]:
        """The meters of channels and reservations, without those of ports."""
        return [meter for meter in self.meters() if meter.id >= _FIRST_RESERVED]

    def outputs(self, group: str) -> list[int]:
        """The ports to which the switch sends a multicast group, while no link is on its detour."""
        actions = " ".join(flow.actions for flow in self.flows(group))
        groups = self.groups()
        used = [entry for entry in groups if entry.id in _numbers("group", actions)]
        protected = [entry.outputs[0] for entry in groups if any(entry.id in each.groups for each in used)]
        return sorted([*_numbers("output", actions), *(port for entry in used for port in entry.outputs), *protected])


def _numbers(action: str, text: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(rf"{action}:(\d+)", text))


def _fields(match: str) -> dict[str, str]:
    parts = (part.partition("=") for part in match.replace(",", " ").split())
    return {name: value for name, _, value in parts}
