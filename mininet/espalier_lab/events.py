"""A controller's events, as they happen."""

from __future__ import annotations

import json
import queue
import subprocess
import threading
from collections.abc import Sequence
from typing import Any

from .errors import LabError
from .waiting import PATIENCE


class Events:
    """Runs `espalier watch --json`, which ends with its controller, and returns once that is listening."""

    def __init__(self, command: Sequence[str]) -> None:
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._read, args=(command,), daemon=True).start()
        if not self.next(PATIENCE):
            raise LabError("The controller did not begin to send its events.")

    def next(self, timeout: float) -> dict[str, Any] | None:
        """The oldest event that has not been taken; None if none comes within that many seconds."""
        try:
            return dict(json.loads(self._lines.get(timeout=max(0.0, timeout))))
        except queue.Empty:
            return None

    def _read(self, command: Sequence[str]) -> None:
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            for line in process.stdout or ():
                self._lines.put(line)
