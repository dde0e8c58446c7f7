"""The ways of controlling the switches that a trial can set side by side."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from espalier_lab import Lab, wait_until
from espalier_lab.relay import Relay

from .plan import Plan

_OPENFLOW_PORT = 6653


@dataclass(frozen=True)
class Contender:
    name: str
    take_control: Callable[[Lab, Plan], object]


def snooping() -> Contender:
    return Contender("snooping", lambda lab, _: lab.use_snooping())


def espalier(algorithm: str | None = None) -> Contender:
    return Contender(
        algorithm or "espalier", lambda lab, plan: lab.use_espalier(plan.config, algorithm, plugin=plan.plugins))


def other_controller(host: str, port: int) -> Contender:
    """A controller that is running outside the lab."""
    def take_control(lab: Lab, plan: Plan) -> None:
        lab.cleanup.callback(Relay.outward(_OPENFLOW_PORT, (host, port)).close)
        lab.use_controller(_OPENFLOW_PORT)
        _wait_for_delivery(lab, plan)

    return Contender(f"{host}:{port}", take_control)


def _wait_for_delivery(lab: Lab, plan: Plan) -> None:
    """Another controller cannot be asked whether it has found the links, so the last host waits for a packet."""
    hosts, channel = plan.topology.hosts(), plan.channels[0]
    sender = lab.send(hosts[0], channel.group, pps=10, source=channel.source)
    viewer = lab.watch(hosts[-1], channel.group, channel.source)

    def ask_again() -> int:
        viewer.leave()
        viewer.join()
        return viewer.count

    wait_until(ask_again, "the controller to deliver a first stream", timeout=60, every=1)
    viewer.close()
    sender.stop()
