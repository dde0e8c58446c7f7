"""How an audience behaves. Each workload plays one round and returns what the hosts measured."""

from __future__ import annotations

import heapq
import itertools
import time
from collections.abc import Callable

from espalier_lab import Viewer

from .plan import Channel
from .stage import Measures, Stage

# The seconds for which the links are down, which is time enough for a controller to forget their hosts.
_POWER_OFF = 2


def single(stage: Stage) -> Measures:
    """One join at a time, each to a channel that nobody else watches, so that it needs a whole new branch."""
    channels = stage.plan.channels
    taken = 1 if stage.plan.bystanders else 0
    with stage.air(channels[:taken]):
        stage.seat_bystanders()
        for host, channel in zip(itertools.cycle(stage.hosts), channels[taken:]):
            with stage.air([channel]):
                viewer = stage.seat(host, channel)
                # Or every join would fall at the same point between two packets.
                time.sleep(stage.chance.random() * max(0.01, 1 / channel.pps))
                viewer.join()
                stage.wait_for_pictures([viewer])
        return stage.finish()


def storm(stage: Stage) -> Measures:
    """Every host joins at once, and then every host leaves."""
    channels = stage.plan.channels
    each = min(stage.plan.per_host or len(channels), len(channels))
    with stage.air(channels):
        stage.seat_bystanders()
        viewers = [stage.seat(host, channel) for host in stage.hosts for channel in stage.chance.sample(channels, each)]
        for viewer in viewers:
            viewer.join()
        stage.wait_for_pictures(viewers)
        stage.watch_wires()
        for viewer in viewers:
            stage.leave(viewer)
        return stage.finish()


def zapping(stage: Stage) -> Measures:
    """Each host watches one channel, and changes to another after a random stay."""
    plan = stage.plan
    with stage.air(plan.channels):
        stage.seat_bystanders()
        stage.watch_wires()
        start = time.monotonic()
        turns = sorted((start + stage.chance.random() * plan.dwell, host) for host in stage.hosts)
        watching: dict[str, Viewer] = {}
        while turns:
            due, host = heapq.heappop(turns)
            time.sleep(max(0.0, due - time.monotonic()))
            before = watching.get(host)
            if before:
                stage.leave(before)
            if due < start + plan.seconds:
                watching[host] = stage.seat(host, _popular(stage, other_than=before))
                watching[host].join()
                # Half of the mean stay is fixed, so that no viewer leaves before its first packet could arrive.
                heapq.heappush(turns, (due + plan.dwell / 2 * (1 + stage.chance.expovariate(1)), host))
        return stage.finish()


def change(stage: Stage) -> Measures:
    """Every host changes channel at once."""
    with stage.air(stage.plan.channels):
        stage.seat_bystanders()
        before = [stage.viewer(host, _popular(stage, other_than=None)) for host in stage.hosts]
        for viewer in before:
            viewer.join()
        stage.wait_for_pictures(before)

        after = [stage.seat(host, _popular(stage, other_than=old)) for host, old in zip(stage.hosts, before)]
        stage.watch_wires()
        for old, new in zip(before, after):
            stage.leave(old)
            new.join()
        stage.wait_for_pictures(after)
        return stage.finish()


def kickoff(stage: Stage) -> Measures:
    """Every host tunes in to the second channel, each at a random moment of the ramp."""
    plan = stage.plan
    with stage.air(plan.channels):
        stage.seat_bystanders()
        viewers = [stage.seat(host, plan.channels[1]) for host in stage.chance.sample(stage.hosts, len(stage.hosts))]
        start = time.monotonic()
        for viewer, offset in zip(viewers, sorted(stage.chance.random() * plan.ramp for _ in viewers)):
            time.sleep(max(0.0, start + offset - time.monotonic()))
            viewer.join()
        stage.wait_for_pictures(viewers)
        return stage.finish()


def power_cut(stage: Stage) -> Measures:
    """Every host's link comes up at once, and each joins a channel straight away."""
    with stage.air(stage.plan.channels):
        stage.seat_bystanders()
        stage.set_lines("down")
        viewers = [stage.seat(host, _popular(stage, other_than=None)) for host in stage.hosts]
        time.sleep(_POWER_OFF)
        stage.set_lines("up")
        for viewer in viewers:
            viewer.join()
        stage.wait_for_pictures(viewers)
        return stage.finish()


WORKLOADS: dict[str, Callable[[Stage], Measures]] = {
    "single": single, "storm": storm, "zapping": zapping, "change": change, "kickoff": kickoff,
    "power-cut": power_cut}


def _popular(stage: Stage, other_than: Viewer | None) -> Channel:
    """A channel drawn by Zipf's law."""
    channels = stage.plan.channels
    weights = [
        0 if other_than and other_than.address == channel.group else 1 / rank ** stage.plan.zipf
        for rank, channel in enumerate(channels, start=1)]
    return stage.chance.choices(channels, weights)[0]
