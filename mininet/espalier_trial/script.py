"""A simulator's scenario as the trial needs it: what each trial draws, and what the simulator made of each join."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mininet.topo import Topo

from espalier_lab import LabError
from espalier_lab.controller import plugin_options
from espalier_lab.isolation import give_to_user
from espalier_lab.program import program

# The simulator reserves a channel's rate and no more. Live, a headroom above what headers need is all that is added,
# so a channel is set to that much less.
_HEADROOM_PERCENT = 25


@dataclass(frozen=True)
class Algorithm:
    """One entry of the scenario's `algorithms`, at that place in the list."""

    place: int
    name: str
    algorithm: str
    options: dict[str, Any]
    named_switches: list[str]


@dataclass(frozen=True)
class Trial:
    """As in script.json."""

    switches: list[str]
    nodes: list[dict[str, Any]]
    links: list[dict[str, Any]]
    channels: list[dict[str, Any]]
    failures: list[dict[str, Any]]
    events: list[dict[str, Any]]

    def __post_init__(self) -> None:
        if any(link["delay_ms"] != link["reverse_delay_ms"] for link in self.links):
            raise LabError("The scenario's links differ in delay by direction, which a live controller's cannot.")

    def number(self, switch: int) -> int:
        """The K of a switch's name on Mininet, sK, and of its host's, hK."""
        return sorted(self.switches, key=lambda name: (len(name), name)).index(self.switches[switch]) + 1

    def topology(self) -> Topo:
        """The links have their delays. They are not shaped, since the senders keep far below their channels' rates."""
        topology = Topo()
        nodes = {node["id"]: node for node in self.nodes}
        for number, name in sorted((self.number(index), name) for index, name in enumerate(self.switches)):
            switch = topology.addSwitch(f"s{number}", file_node=nodes.get(name, {"id": name}))
            topology.addLink(topology.addHost(f"h{number}"), switch, port2=1)
        for link, (one, port), (other, other_port) in self._wiring():
            topology.addLink(one, other, port1=port, port2=other_port, delay=f"{link['delay_ms']:f}ms")
        return topology

    def ports(self) -> list[str]:
        """One end of each link."""
        return [f"{switch}-eth{port}" for _, (switch, port), _ in self._wiring()]

    def ends(self, link: int) -> list[str]:
        """Both ports of one link."""
        return [f"{switch}-eth{port}" for switch, port in self._wiring()[link][1:]]

    def config(self, chosen: Algorithm) -> dict[str, object]:
        """The configuration under which a controller decides as the simulator does."""
        renamed = {
            name: f"s{self.number(index)}" for index, name in enumerate(self.switches) if name in chosen.named_switches}
        return {
            "pace": "real", "repeat_searches": False, "reservable": "100%", "headroom": f"{_HEADROOM_PERCENT}%",
            "igmp": {"immediate_leave": True},
            "algorithm": chosen.algorithm, chosen.algorithm: _renaming(chosen.options, renamed),
            "links": [
                {"at": port, "capacity": f"{link['capacity_bps']}bps", "cost": link["cost"],
                 "delay": f"{link['delay_ms']:f}ms", "wait": "0ms"} for link, port in zip(self.links, self.ports())],
            "channels": [
                {"group": channel["group"], "rate": f"{channel['rate_bps'] * 100 // (100 + _HEADROOM_PERCENT)}bps",
                 "max_delay": "none" if channel["max_delay_ms"] is None else f"{channel['max_delay_ms']:f}ms",
                 "priority": channel["priority"]}
                for channel in self.channels]}

    def _wiring(self) -> list[tuple[dict[str, Any], tuple[str, int], tuple[str, int]]]:
        ports = [1] * len(self.switches)

        def plug(switch: int) -> tuple[str, int]:
            ports[switch] += 1
            return f"s{self.number(switch)}", ports[switch]

        return [(link, plug(link["from"]), plug(link["to"])) for link in self.links]


@dataclass(frozen=True)
class Script:
    title: str
    algorithms: list[Algorithm]
    trials: list[Trial]


def simulate(scenario: Path, trials: int, point: int, seed: int | None, plugins: Sequence[Path], out: Path) -> Script:
    """Runs the scenario's first trials in the simulator, and reads one point of its sweep, counted from one."""
    words = [program(), "simulate", scenario, "--trials", trials, "--script", "--out", out, *plugin_options(plugins)]
    words += [] if seed is None else ["--seed", seed]
    if subprocess.run(list(map(str, words)), stdout=subprocess.DEVNULL).returncode != 0:
        raise LabError(f"Cannot simulate {scenario}.")
    give_to_user(out, *out.iterdir())

    file = json.loads((out / "script.json").read_text())
    if point > len(file["points"]):
        raise LabError(f"--point is {point}, but the scenario has {len(file['points'])}.")
    chosen = file["points"][point - 1]
    return Script(
        file["title"] + (f", with {file['sweep']} at {chosen['value']}" if file["sweep"] else ""),
        [Algorithm(place, **entry) for place, entry in enumerate(chosen["algorithms"])],
        [Trial(**trial) for trial in chosen["trials"]])


def _renaming(value: Any, names: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _renaming(each, names) for key, each in value.items()}
    return [_renaming(each, names) for each in value] if isinstance(value, list) else names.get(value, value)
