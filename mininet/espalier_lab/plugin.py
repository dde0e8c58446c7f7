"""Espalier as a controller of Mininet's `mn` command."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import Any

from mininet.log import info

from .controller import Config, Espalier, plugin_options
from .errors import LabError, plain_errors
from .isolation import isolate
from .links import ShapedLink
from .network import NAT_REFUSAL, ControllerAddress, Network
from .program import put_on_path
from .relay import Relay


class EspalierController(ControllerAddress):
    """`--controller espalier[,config=FILE][,algorithm=NAME][,plugin=FILE[:FILE]][,http=PORT][,bfd=TIME]`.

    With `http`, the map, the metrics and the JSON API can be reached on that port of the machine's own loopback.
    With `bfd`, the switches watch the links between them at that interval.
    """

    def __init__(
            self, name: str, config: str | None = None, algorithm: str | None = None, http: int | None = None,
            plugin: str = "", bfd: str | None = None, **params: Any) -> None:
        if params:
            sys.exit(f"error: espalier takes config, algorithm, plugin, http and bfd, but not {', '.join(params)}.")
        super().__init__(name)
        self._config: Config = Path(config) if config else ""
        self._options = ["--algorithm", algorithm] if algorithm else []
        self._options += plugin_options([file for file in plugin.split(":") if file])
        self._http = http
        self.bfd = bfd
        self.espalier: Espalier | None = None

    def launch(self, network: Network) -> Espalier:
        self.espalier = Espalier(network, self._config, self._options)
        self.espalier.start()
        info(f"*** Espalier logs to {self.espalier.log_file}\n")
        if self._http:
            Relay.inward(self._http, self.espalier.http_port)
            info(f"*** The map is at http://127.0.0.1:{self._http}/\n")
        return self.espalier

    def stop(self) -> None:
        if self.espalier:
            self.espalier.kill()
        super().stop()


class EspalierNetwork(Network):
    """Starts the controller once the links are known, and returns from `start` once they have been discovered."""

    def __init__(self, **options: Any) -> None:
        with plain_errors():
            super().__init__(**options)

    def start(self) -> None:
        controller = next(node for node in self.controllers if isinstance(node, EspalierController))
        # Mininet's tests start a network that is running already.
        if not controller.espalier:
            try:
                espalier = controller.launch(self)
                super().start()
                if controller.bfd:
                    self.enable_bfd(controller.bfd)
                espalier.wait_for_network()
            except LabError as error:
                sys.exit(f"error: {error}\nThe lab's logs are kept in {self.keep_logs()}")


def take_over(options: Any) -> None:
    """Moves `mn` into the lab if Espalier is its controller. `mn` calls this before it builds the network."""
    if not any(controller.split(",")[0] == "espalier" for controller in options.controller):
        return
    if getattr(options, "nat", False):
        sys.exit(f"error: Leave out --nat. {NAT_REFUSAL}")
    with plain_errors():
        isolate()
        put_on_path()
    vars(sys.modules["__main__"])["Mininet"] = EspalierNetwork


def disarm_cleanup() -> None:
    """After an error, `mn` ends processes and deletes files and bridges all over the machine. The lab needs none of it.

    This cannot wait for `take_over`, since a topology is built before that, and may fail.
    """
    if any(re.fullmatch(r"(--controller=)?espalier(,.*)?", word) for word in sys.argv[1:]):
        vars(sys.modules["__main__"])["cleanup"] = lambda: None


def register_links() -> None:
    """Makes `--link tc` work without netem. Mininet 2.3.0 ignores a custom file's `links`."""
    vars(sys.modules["__main__"]).get("LINKS", {})["tc"] = ShapedLink
