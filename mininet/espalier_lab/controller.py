"""An Espalier process in the lab: its files, its start and stop, its commands and its metrics."""

from __future__ import annotations

import http.client
import json
import re
import subprocess
from pathlib import Path
from signal import Signals
from typing import Any, Mapping, Sequence, Union

from mininet.node import Node

from .events import Events
from .links import ShapedLink
from .processes import Daemon, Word, run
from .program import program
from .waiting import PATIENCE, wait_until
from .wiring import Wiring

# The path of a file, YAML text, or the same as dictionaries and lists.
Config = Union[Path, str, Mapping[str, object]]

# The file of an algorithm of one's own, or several.
Plugins = Union[Path, str, Sequence[Union[Path, str]]]

_SAMPLE = re.compile(r"^(\w+)(?:\{(.*)\})? (\S+)$", re.MULTILINE)
_LABEL = re.compile(r'(\w+)="((?:[^"\\]|\\.)*)"')


def plugin_options(plugin: Plugins) -> list[str]:
    files = [plugin] if isinstance(plugin, (Path, str)) else plugin
    return [word for file in files for word in ("--plugin", str(Path(file).absolute()))]


class Metrics:
    """One scrape of /metrics."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._samples = [
            (name, dict(_LABEL.findall(labels)), float(value)) for name, labels, value in _SAMPLE.findall(text)]

    def series(self, name: str, /, **labels: str) -> list[tuple[dict[str, str], float]]:
        """The labels and value of each series of that name that has the given labels."""
        return [(own, value) for found, own, value in self._samples if found == name and labels.items() <= own.items()]

    def total(self, name: str, /, **labels: str) -> float:
        return sum(value for _, value in self.series(name, **labels))


class Espalier:
    """The first of a network listens on the default ports, and each further one 1000 higher.

    `domain` holds its switches, if it does not control them all.
    """

    def __init__(
            self, network: Wiring, config: Config = "", options: Sequence[Word] = (), index: int = 0,
            domain: Sequence[Node] = ()) -> None:
        self.openflow_host = "127.0.0.1"
        self.openflow_port = 6653 + 1000 * index
        self.http_port = 9653 + 1000 * index
        self.grpc_port = 9654 + 1000 * index
        self.folder: Path = network.folder / f"c{index}"
        self.folder.mkdir()
        self.config_file = config.absolute() if isinstance(config, Path) else self.folder / "espalier.yaml"
        self.log_file = self.folder / "espalier.log"
        self._network = network
        self._options = options
        self._domain = domain
        self._daemon: Daemon | None = None
        if not isinstance(config, Path):
            self.configure(config)

    def configure(self, config: str | Mapping[str, object]) -> None:
        """Replaces the configuration file, which a running controller then reads again."""
        draft = self.folder / "draft.yaml"
        draft.write_text(config if isinstance(config, str) else json.dumps(config, indent=1))
        draft.replace(self.config_file)

    def describe_links(self) -> Path:
        """Writes the figures of the network's links to a file, which a running controller then reads again."""
        draft = self.folder / "draft.yaml"
        settings: dict[str, object] = {"links": self._network.link_settings(self._domain)}
        if any(isinstance(link, ShapedLink) and link.emulates_loss for link in self._network.links):
            settings["avoid_lossy_links"] = False
        if nodes := self._network.node_settings():
            settings["nodes"] = nodes
        draft.write_text(json.dumps(settings, indent=1, ensure_ascii=False), encoding="utf-8")
        return draft.replace(self.folder / "links.yaml")

    def start(self) -> None:
        """Starts the process, or starts it again, and waits until it listens."""
        links = self.describe_links()
        self._daemon = Daemon(
            program(), "run", "--config", links, "--config", self.config_file, "--state", self.folder / "state",
            "--openflow", f"{self.openflow_host}:{self.openflow_port}", "--http", f"127.0.0.1:{self.http_port}",
            "--grpc", f"127.0.0.1:{self.grpc_port}", *self._options, log=self.log_file)
        wait_until(lambda: self.get("/healthz") is not None, "the controller to listen", 3 * PATIENCE)

    def wait_for_network(self, timeout: float = 3 * PATIENCE) -> None:
        """Waits until the controller has every switch and link, and carries the hosts' traffic."""
        switches = len(self._domain or self._network.switches)
        links = len(self._network.trunks(self._domain))
        self.wait_for_metric("espalier_switch_up", switches, timeout)
        self.wait_for_metric("espalier_link_up", 2 * links, timeout)
        ports = self._network.host_ports(self._domain)
        wait_until(lambda: ports <= {link["port_name"] for link in self.links()}, "the hosts' ports", timeout, 0.05)

    def links(self) -> list[dict[str, Any]]:
        """What `espalier links --json` lists."""
        return list(json.loads(wait_until(lambda: self.get("/v1/links?page_size=5000"), "the links"))["links"])

    def wait_for_metric(self, name: str, total: float, timeout: float = PATIENCE, /, **labels: str) -> None:
        """Waits until the series of that name, with those labels, add up to `total`."""
        what = f"{name}{labels or ''} to be {total:g}"
        wait_until(lambda: self.metrics().total(name, **labels) == total, what, timeout, every=0.05)

    def metrics(self) -> Metrics:
        return Metrics(wait_until(lambda: self.get("/metrics"), "the controller's metrics"))

    def get(self, path: str) -> str | None:
        """The page at a path of the HTTP port; None unless the answer is 200."""
        self.process.check()
        connection = http.client.HTTPConnection("127.0.0.1", self.http_port, timeout=PATIENCE)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.read().decode() if response.status == 200 else None
        except (ConnectionError, TimeoutError):
            return None
        finally:
            connection.close()

    def command(self, *words: Word) -> str:
        """Runs `espalier WORDS` against this controller and returns what it prints. It must succeed."""
        return run(*self._command_line(words))

    def ask(self, *words: Word) -> Any:
        """Runs `espalier WORDS --json` and parses the answer."""
        return json.loads(self.command(*words, "--json"))

    def watch(self) -> Events:
        """The events from now on."""
        return Events(self._command_line(["watch", "--json"]))

    def attempt(self, *words: Word) -> subprocess.CompletedProcess[str]:
        """Runs `espalier WORDS`, which may fail."""
        return subprocess.run(self._command_line(words), capture_output=True, text=True, timeout=3 * PATIENCE)

    @property
    def log(self) -> str:
        return self.log_file.read_text(errors="replace") if self._daemon else ""

    @property
    def process(self) -> Daemon:
        assert self._daemon, "The controller has not been started."
        return self._daemon

    def stop(self) -> int:
        """Ends the process with SIGTERM, and returns its exit code."""
        return self.process.stop(Signals.SIGTERM)

    def kill(self) -> None:
        if self._daemon:
            self._daemon.stop()

    def _command_line(self, words: Sequence[Word]) -> list[str]:
        return [str(program()), *map(str, words), "--grpc", f"127.0.0.1:{self.grpc_port}"]
