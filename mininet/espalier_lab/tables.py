"""A switch's tables, as ovs-ofctl shows them."""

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
            Group(int(number), kind, tuple(int(port) for port in re.findall(r"output:(\d+)", buckets)))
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
        """The ports to which the switch sends a multicast group."""
        actions = " ".join(flow.actions for flow in self.flows(group))
        ports = [int(port) for port in re.findall(r"output:(\d+)", actions)]
        used = {int(number) for number in re.findall(r"group:(\d+)", actions)}
        return sorted(ports + [port for entry in self.groups() if entry.id in used for port in entry.outputs])


def _fields(match: str) -> dict[str, str]:
    parts = (part.partition("=") for part in match.replace(",", " ").split())
    return {name: value for name, _, value in parts}
