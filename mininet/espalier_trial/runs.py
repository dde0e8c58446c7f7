"""Runs a workload against one of the controllers that are compared."""

from __future__ import annotations

import random
import time
from dataclasses import dataclass

from espalier_lab import Lab

from .contenders import Contender
from .plan import Plan, with_narrow_lines
from .stage import Measures, Stage
from .watching import watched
from .workloads import WORKLOADS

# With IGMP's default timers, a branch is gone at most two seconds after its last viewer.
_BETWEEN_ROUNDS = 2.5


@dataclass(frozen=True)
class Run:
    contender: str
    workload: str
    rounds: list[Measures]


def play(plan: Plan, contender: Contender, workload: str) -> Run:
    """Plays every round on one fresh network. The seed gives each contender the same audience."""
    chance = random.Random(plan.seed)
    rounds: list[Measures] = []
    is_narrow = workload == "zapping" and not plan.wide_lines
    with Lab(with_narrow_lines(plan) if is_narrow else plan.topology) as lab:
        if plan.vlan:
            lab.tag(plan.vlan)
        head_end = plan.topology.hosts()[0]
        interface = lab.node(head_end).defaultIntf().name
        sources = {channel.source for channel in plan.channels if channel.source}
        for source in sources - {lab.ip(head_end), lab.ip6(head_end)}:
            lab.shell(head_end, "ip", "address", "add", source, "dev", interface, *(["nodad"] if ":" in source else []))
        contender.take_control(lab, plan)
        with watched(lab, plan.http):
            for _ in range(plan.rounds):
                if rounds:
                    time.sleep(_BETWEEN_ROUNDS)
                rounds.append(WORKLOADS[workload](Stage(lab, plan, chance)))
    return Run(contender.name, workload, rounds)
