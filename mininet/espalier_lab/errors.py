"""How the lab fails."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager


class LabError(Exception):
    """Something did not work, for a cause that the message names."""


@contextmanager
def plain_errors() -> Iterator[None]:
    """Ends a command with the error's message, and no stack trace."""
    try:
        yield
    except LabError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
