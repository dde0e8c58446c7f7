"""Waiting for a condition."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from typing import TypeVar

from .errors import LabError

T = TypeVar("T")

# Long enough for a busy machine: only a failure ever waits this out.
PATIENCE = float(os.environ.get("ESPALIER_PATIENCE", 20))

_LONGEST_REST = 0.5


def wait_until(condition: Callable[[], T | None], what: str, timeout: float = PATIENCE, every: float = 0.02) -> T:
    """Returns the first true value of `condition`. `what` completes the sentence "Waited in vain for ..."."""
    deadline = time.monotonic() + timeout
    while True:
        asked = time.monotonic()
        value = condition()
        if value:
            return value
        if time.monotonic() > deadline:
            raise LabError(f"Waited {timeout:g} s in vain for {what}.")
        # A dear condition, such as a command, must leave a processor to what it waits for.
        time.sleep(max(every, min(time.monotonic() - asked, _LONGEST_REST)))
