"""Topologies to add to Mininet's own. Link options are Mininet's (`bw` in Mbit/s, `delay` as "5ms"), and `cost`."""

from __future__ import annotations

import json
import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mininet.topo import LinearTopo, MinimalTopo, SingleSwitchTopo, Topo
from mininet.topolib import TorusTopo, TreeTopo
from mininet.util import splitArgs

from .errors import LabError
from .processes import run
from .program import program

# Mininet refuses to shape a faster link, and no software switch would fill one.
FASTEST_SHAPED_MBPS = 1000


class Chains(Topo):  # type: ignore[misc]
    """Links written as chains of names: `Chains("h1-s1-s2-h2 s1-s3-s2", bw=20)`.

    A name that starts with h is a host. The options apply to links between switches.
    """

    def build(self, chains: str = "", **trunk: Any) -> None:
        self.add(chains, **trunk)

    def add(self, chains: str, **trunk: Any) -> "Chains":
        """Adds more links, with options of their own."""
        for chain in chains.split():
            names = chain.split("-")
            for name in set(names) - set(self.nodes()):
                (self.addHost if name.startswith("h") else self.addSwitch)(name)
            for ends in zip(names, names[1:]):
                self.addLink(*ends, **(trunk if all(map(self.isSwitch, ends)) else {}))
        return self


class Ring(Topo):  # type: ignore[misc]
    """Switches s1 to sN in a ring, with host hK on switch sK."""

    def build(self, size: int = 4, **trunk: Any) -> None:
        switches = [self.addSwitch(f"s{number}") for number in range(1, size + 1)]
        for number, switch in enumerate(switches, start=1):
            self.addLink(self.addHost(f"h{number}"), switch)
        for ends in zip(switches, [*switches[1:], switches[0]]):
            self.addLink(*ends, **trunk)


class FromFile(Topo):  # type: ignore[misc]
    """Any topology file that Espalier reads. The Kth node becomes switch sK, with host hK, or hKx1, hKx2 and so on.

    Options replace the file's figures on every link between switches. Those of `--link` fill in what it lacks.
    """

    def build(self, path: str | Path, hosts: int = 1, **trunk: Any) -> None:
        file = json.loads(run(program(), "check", path, "--json", "--full"))
        if "node_list" not in file:
            raise LabError(f"{path} is not a topology.")

        # The name of each switch in the file.
        self.labels: dict[str, str] = {}
        switches = {}
        for number, node in enumerate(file["node_list"], start=1):
            switch = switches[node["id"]] = self.addSwitch(f"s{number}", file_node=node)
            self.labels[switch] = node["label"] or node["id"]
            for index in range(1, hosts + 1):
                self.addLink(self.addHost(f"h{number}" if hosts == 1 else f"h{number}x{index}"), switch)

        for link in file["link_list"]:
            options = {"cost": link["cost"], "delay": f"{link['delay_ms'] or 0:f}ms"}
            if link["capacity_mbps"]:
                options["bw"] = min(link["capacity_mbps"], FASTEST_SHAPED_MBPS)
            lacking = [{"capacity": "bw", "delay": "delay"}[figure] for figure in link["assumed"]]
            options["assumed"] = {name: options.pop(name) for name in lacking}
            if link["from"] != link["to"]:
                self.addLink(switches[link["from"]], switches[link["to"]], **{**options, **trunk})


TOPOLOGIES = {"ring": Ring, "chains": Chains, "file": FromFile}

_MININETS = {
    "minimal": MinimalTopo, "single": SingleSwitchTopo, "linear": LinearTopo, "tree": TreeTopo, "torus": TorusTopo}


def read_custom(path: Path) -> dict[str, Callable[..., Topo]]:
    """The `topos` of a file for `mn --custom`, or else the classes of `Topo` that it defines."""
    try:
        names = runpy.run_path(str(path), run_name="custom")
    except Exception as error:
        raise LabError(f"Cannot run {path}: {type(error).__name__}: {error}") from None
    found = names.get("topos") or {
        name: each for name, each in names.items()
        if isinstance(each, type) and issubclass(each, Topo) and each.__module__ == "custom"}
    if not found:
        raise LabError(f"{path} has no dictionary `topos`, and no class of Topo.")
    return dict(found)


def parse_topology(text: str | None, custom: Path | None = None) -> Topo:
    """A file's path, or what `mn --topo` takes, such as `torus,3,3`. The only topology of `custom` needs no name."""
    own = read_custom(custom) if custom else {}
    if text is None:
        if len(own) != 1:
            raise LabError(f"Choose a topology with --topo: {', '.join(own)}.")
        [text] = own
    elif Path(text).is_file():
        return FromFile(text)
    known: dict[str, Callable[..., Topo]] = {**_MININETS, **TOPOLOGIES, **own}
    name, arguments, options = splitArgs(text)
    if name not in known:
        raise LabError(f"{name} is neither a file nor one of the topologies {', '.join(known)}.")
    try:
        return known[name](*arguments, **options)
    except LabError:
        raise
    except Exception as error:
        # Mininet's topologies refuse their arguments with a bare Exception.
        raise LabError(f"Cannot build the topology {text}: {error}") from None
