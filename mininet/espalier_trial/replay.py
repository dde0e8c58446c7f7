"""Plays one trial of a simulator's scenario on real switches, in real time."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path

from espalier_lab import Espalier, Lab, LabError, Stream, wait_until
from espalier_lab.processes import run
from espalier_lab.senders import SIZE

from .audience import Audience, Join
from .script import Algorithm, Trial
from .watching import watched

_PACKET_BYTES = 400

# What the simulator gives protocols such as PIM-SM before the first join.
_WARM_UP = 5

_MOST_BACKGROUND_PPS = 10_000


def replay(
        trial: Trial, algorithm: Algorithm, plugins: Sequence[Path], pps: float, patience: float,
        http: int | None) -> list[Join]:
    # As in the simulator, a failure comes before a join at the same time.
    steps = sorted([*trial.failures, *trial.events], key=lambda step: float(step["time_ms"]))
    seconds = (steps[-1]["time_ms"] - steps[0]["time_ms"]) / 1000 + 600
    with Lab(trial.topology()) as lab:
        espalier = lab.use_espalier(trial.config(algorithm), plugin=plugins)
        _find_links_in_order(espalier, trial.ports())
        _start_background(lab, trial, seconds)
        _start_senders(lab, espalier, trial, pps, seconds)
        if algorithm.algorithm == "pim-sm":
            time.sleep(_WARM_UP)
        with watched(lab, http):
            audience = Audience(lab, espalier.watch(), trial, algorithm)
            start = time.monotonic() - steps[0]["time_ms"] / 1000
            for step in steps:
                audience.follow_until(start + step["time_ms"] / 1000)
                if "link" in step:
                    for port in trial.ends(step["link"]):
                        run("ip", "link", "set", port, "up" if step["up"] else "down")
                else:
                    audience.act(step)
            return audience.finish(patience)


def _find_links_in_order(espalier: Espalier, ports: list[str]) -> None:
    """Of equally good routes, agents take the first. So the links must come up in the order of the simulator's."""
    for port in ports:
        run("ip", "link", "set", port, "down")
    espalier.wait_for_metric("espalier_link_up", 0)
    for count, port in enumerate(ports, start=1):
        run("ip", "link", "set", port, "up")
        espalier.wait_for_metric("espalier_link_up", 2 * count)


def _start_senders(lab: Lab, espalier: Espalier, trial: Trial, pps: float, seconds: float) -> None:
    for source in {channel["source"] for channel in trial.channels}:
        lab.send_all(f"h{trial.number(source)}", [
            Stream(channel["group"], min(pps, channel["rate_bps"] / 2 / 8 / _PACKET_BYTES or pps), _PACKET_BYTES)
            for channel in trial.channels if channel["source"] == source], seconds)
    wait_until(
        lambda: len([each for each in espalier.ask("channels")["channels"] if each["senders"]]) == len(trial.channels),
        "the controller to see every sender")


def _start_background(lab: Lab, trial: Trial, seconds: float) -> None:
    """Each direction of each link has a stream of its own, between the hosts at its two ends."""
    loads = [
        (trial.number(link[start]), trial.number(link[end]), link[rate] / 8 / SIZE) for link in trial.links
        for start, end, rate in (("from", "to", "background_bps"), ("to", "from", "reverse_background_bps"))
        if link[rate]]
    if (total := sum(pps for _, _, pps in loads)) > _MOST_BACKGROUND_PPS:
        raise LabError(
            f"The background traffic is {total:,.0f} packets a second, and the lab carries {_MOST_BACKGROUND_PPS:,}. "
            "Scale the scenario's capacities and rates down.")
    for number in {end for _, end, _ in loads}:
        lab.listen(f"h{number}")
    for number in {start for start, _, _ in loads}:
        streams = [Stream(lab.ip(f"h{end}"), pps) for start, end, pps in loads if start == number]
        lab.send_all(f"h{number}", streams, seconds)
