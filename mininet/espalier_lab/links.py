"""Links with a real bandwidth and a real delay."""

from __future__ import annotations

import functools
import os
import re
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from mininet.link import TCIntf, TCLink
from mininet.node import Node

from .errors import LabError
from .processes import Daemon, run
from .waiting import PATIENCE, wait_until

_MILLISECONDS = {"s": 1000.0, "ms": 1.0, "us": 0.001, "": 0.001}


@functools.lru_cache(maxsize=None)
def has_netem() -> bool:
    probe = ["unshare", "--net", "tc", "qdisc", "add", "dev", "lo", "root", "netem"]
    return subprocess.run(probe, capture_output=True).returncode == 0


def milliseconds(delay: str | float | None) -> float:
    """Reads a time as tc does, and so Mininet: `5ms`, `250us`, `0.1s`, or a bare number of microseconds."""
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(s|ms|us|)(?:ecs?)?", str(delay or 0).strip().lower())
    if not found:
        raise LabError(f"Cannot read the time {delay!r}. Write it like 5ms.")
    return float(found[1]) * _MILLISECONDS[found[2]]


class _ShapedEnd(TCIntf):  # type: ignore[misc]
    def bwCmds(self, **options: Any) -> tuple[list[str], str]:
        """Names HTB's quantum. Without one the kernel warns, and Mininet prints that as an error for every port."""
        commands, parent = super().bwCmds(**options)
        return [f"{command} quantum 1514" if " htb rate " in command else command for command in commands], parent

    def delayCmds(self, parent: str, max_queue_size: int | None = None, **options: Any) -> tuple[list[str], str]:
        """Without netem, a FIFO has the queue's size."""
        if has_netem() or max_queue_size is None:
            commands, leaf = super().delayCmds(parent, max_queue_size=max_queue_size, **options)
            return commands, leaf
        return [f"%s qdisc add dev %s {parent} handle 10: pfifo limit {max_queue_size}"], " parent 10:1 "


class ShapedLink(TCLink):  # type: ignore[misc]
    """Mininet's TCLink, whose `delay`, `jitter`, `loss` and `max_queue_size` also work on a kernel without netem.

    There the two ends are taps, each on a VDE hub, with wirefilter between the hubs. `cost` is for the controller.
    `assumed` holds the options that count unless they are given. A `wire` is made that way on any kernel, and can be
    told to lose packets where no qdisc counts them, as a bad cable does.
    """

    def __init__(
            self, node1: Node, node2: Node, cost: float | None = None, assumed: dict[str, Any] | None = None,
            wire: bool = False, **options: Any) -> None:
        self.assumed = {name: value for name, value in (assumed or {}).items() if name not in options}
        options.update(self.assumed)
        self.cost = cost
        self.delay_ms = milliseconds(options.get("delay"))
        self._daemons: list[Daemon] = []
        self._filter: list[str] = []
        # Loss that an experiment asks for, and that a controller would take for a bad cable.
        self.emulates_loss = bool(options.get("loss")) and (wire or not has_netem())
        self._console: Path | None = None
        if wire or not has_netem():
            jitter = milliseconds(options.pop("jitter", None))
            loss = options.pop("loss", None) or 0
            options.pop("delay", None)
            if wire or self.delay_ms or loss:
                self._filter = ["--delay", f"{self.delay_ms:f}+{jitter:f}", "--loss", str(loss)]
        super().__init__(node1, node2, **{"cls1": _ShapedEnd, "cls2": _ShapedEnd, **options})

    def makeIntfPair(
            self, name1: str, name2: str, mac1: str | None, mac2: str | None, node1: Node, node2: Node,
            **options: Any) -> None:
        if not self._filter:
            super().makeIntfPair(name1, name2, mac1, mac2, node1, node2, **options)
            return
        folder = Path(tempfile.mkdtemp(prefix="wire-", dir=os.environ.get("OVS_RUNDIR")))
        hubs = [self._add_tap(name1, mac1, node1, folder), self._add_tap(name2, mac2, node2, folder)]
        self._console = folder / "console"
        self._daemons.append(
            Daemon("wirefilter", "-v", ":".join(hubs), "--mgmt", self._console, *self._filter, log=folder / "log"))

    def lose(self, percent: float) -> None:
        """Has a wire lose that share of its packets, in both directions."""
        if not self._console:
            raise LabError(f"The link {self} cannot be told to lose packets. Give it the option wire=True.")
        with socket.socket(socket.AF_UNIX) as console:
            console.settimeout(PATIENCE)
            console.connect(str(self._console))
            console.sendall(f"loss {percent:f}\n".encode())
            with console.makefile() as answers:
                next(line for line in answers if "Success" in line)

    def stop_daemons(self) -> None:
        while self._daemons:
            self._daemons.pop().stop()

    def stop(self) -> None:
        super().stop()
        self.stop_daemons()

    def _add_tap(self, name: str, mac: str | None, node: Node, folder: Path) -> str:
        run("ip", "tuntap", "add", name, "mode", "tap")
        # Older kernels say that a tap has 10 Mbit/s, and the controller would believe them.
        run("ethtool", "--change", name, "speed", 10000)
        hub = Daemon("vde_switch", "--hub", "--nostdin", "--tap", name, "--sock", folder / name, log=folder / "log")
        self._daemons.append(hub)

        def has_tap() -> bool:
            hub.check()
            return (folder / name / "ctl").exists() and "/dev/net/tun" in hub.open_files().values()

        wait_until(has_tap, f"the hub of {name}", every=0.002)
        run("ip", "link", "set", name, *(["address", mac] if mac else []), "netns", node.pid)
        return str(folder / name)
