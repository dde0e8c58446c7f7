"""Lets the machine's Prometheus and browser watch a trial."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from espalier_lab import Lab
from espalier_lab.relay import Relay

# A rate needs a scrape on each side of a storm. The Prometheus of dashboards/ makes one every 5 s.
_SCRAPE_INTERVAL = 6


@contextmanager
def watched(lab: Lab, port: int | None) -> Iterator[None]:
    """Serves the metrics and the map on the machine's 127.0.0.1:`port`, from a little before the block until after."""
    if not port or not lab.controllers:
        yield
        return
    with closing(Relay.inward(port, lab.controllers[0].http_port)):
        time.sleep(_SCRAPE_INTERVAL)
        yield
        time.sleep(_SCRAPE_INTERVAL)
