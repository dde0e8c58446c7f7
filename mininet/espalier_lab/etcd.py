"""An etcd of one member, on the lab's loopback."""

import socket
from pathlib import Path

from .processes import Daemon
from .waiting import wait_until


class Etcd:
    """It keeps its data when it is killed and started again."""

    url = "http://127.0.0.1:2379"

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.start()

    def start(self) -> None:
        peer = "http://127.0.0.1:2380"
        self._daemon = Daemon(
            "etcd", "--data-dir", self._folder / "etcd", "--listen-client-urls", self.url,
            "--advertise-client-urls", self.url, "--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer,
            "--initial-cluster", f"default={peer}", "--heartbeat-interval", 20, "--election-timeout", 200,
            log=self._folder / "etcd.log")
        wait_until(self._listens, "etcd to listen")

    def kill(self) -> None:
        self._daemon.stop()

    def _listens(self) -> bool:
        self._daemon.check()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", 2379)) == 0
