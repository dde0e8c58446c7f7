"""One round of a trial on a running lab: the senders, the viewers' visits, and what the hosts measured."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from espalier_lab import Capture, Lab, LabError, Stream, VideoViewer, Viewer, wait_until
from espalier_lab.processes import run

from .plan import Channel, Plan

V = TypeVar("V", bound=Viewer)

# A stream that still arrives this many seconds after the last leave is reported as never stopped.
_LONGEST_LEAVE = 10

# A first picture needs a key frame, and ffmpeg's test picture has two a second.
_KEY_INTERVAL = 0.5


class Sample(NamedTuple):
    """One figure in ms, with the viewer that it is of, and the Unix time of that viewer's join or leave."""

    value: float
    host: str
    channel: str
    time: float


@dataclass
class Measures:
    """Losses are packets; with video, continuity errors."""

    join_delays: list[Sample] = field(default_factory=list)
    leave_delays: list[Sample] = field(default_factory=list)
    picture_delays: list[Sample] = field(default_factory=list)
    frozen: list[Sample] = field(default_factory=list)
    bystanders_frozen: list[Sample] = field(default_factory=list)
    # The joins that had packets, and never a picture.
    no_picture: int = 0
    refused: int = 0
    never_stopped: int = 0
    viewers_lost: int = 0
    bystanders_lost: int = 0


class Stage:
    """What a workload acts on. Only the visits made with `seat` are measured."""

    def __init__(self, lab: Lab, plan: Plan, chance: random.Random) -> None:
        self.plan = plan
        self.chance = chance
        self._lab = lab
        self._head_end, *others = plan.topology.hosts()
        self.hosts: list[str] = others[:len(others) - plan.bystanders]
        self._bystander_hosts = others[len(self.hosts):]
        self._bystanders: list[Viewer] = []
        self._visits: list[Viewer] = []
        self._captures: dict[str, Capture] = {}
        self._timed_leaves: list[Viewer] = []
        # A few packet intervals of the slowest channel: a shorter silence would prove nothing.
        self._quiet = max(0.3, 3 / min(channel.pps for channel in plan.channels))
        self._key_interval = plan.clip.key_interval if plan.clip else _KEY_INTERVAL

    @contextmanager
    def air(self, channels: list[Channel]) -> Iterator[None]:
        """Sends channels until the end of the `with` block, starting early enough for the switches to know of them."""
        senders = ExitStack()
        if self.plan.video:
            clip = self.plan.clip
            for channel in channels:
                video = self._lab.send_video(
                    self._head_end, channel.group, (clip or channel).mbps, channel.source or "", clip=clip)
                senders.callback(video.stop)
            # Encoders take their time to start, and the joins must not always fall at one point between two key frames.
            time.sleep(1 + 0.2 * len(channels) + self.chance.random() * self._key_interval)
        elif channels:
            streams = [Stream(channel.group, channel.pps, source=channel.source) for channel in channels]
            senders.callback(self._lab.send_all(self._head_end, streams, seconds=self.plan.seconds + 600).stop)
            time.sleep(0.1 + 2 / min(channel.pps for channel in channels))
        with senders:
            yield

    def seat_bystanders(self) -> None:
        self._bystanders = [self.viewer(host, self.plan.channels[0]) for host in self._bystander_hosts]
        for viewer in self._bystanders:
            viewer.join()
        for viewer in self._bystanders:
            viewer.wait_for(1)
        self.wait_for_pictures(self._bystanders)

    def viewer(self, host: str, channel: Channel) -> Viewer:
        """A viewer that has not joined yet, so that opening its socket is no part of any delay."""
        watch = self._lab.watch_video if self.plan.video else self._lab.watch
        return watch(host, channel.group, channel.source, join=False)

    def seat(self, host: str, channel: Channel) -> Viewer:
        """Like `viewer`, for a join that counts."""
        self._visits.append(self.viewer(host, channel))
        return self._visits[-1]

    def wait_for_pictures(self, viewers: list[Viewer]) -> None:
        """Returns when all are served, or when the others count as refused."""
        _wait_for_all(viewers, lambda viewer: viewer.count, self.plan.patience)
        watching = [viewer for viewer in viewers if isinstance(viewer, VideoViewer) and viewer.count]
        _wait_for_all(watching, lambda viewer: viewer.picture_delay, self._key_interval + self.plan.patience)

    def set_lines(self, state: str) -> None:
        """Takes the switch's end of every line of the audience down, or up, with one command."""
        links = [self._lab.node(host).defaultIntf().link for host in self.hosts]
        batch = self._lab.net.folder / "lines"
        batch.write_text("".join(
            f"link set {end.name} {state}\n" for link in links for end in (link.intf1, link.intf2)
            if end.node in self._lab.net.switches))
        run("ip", "-batch", batch)

    def watch_wires(self) -> None:
        """Starts the captures that `leave` needs. They cost the kernel a little for each packet."""
        self._captures = {host: self._lab.capture(host) for host in self.hosts}

    def leave(self, viewer: Viewer) -> None:
        viewer.leave()
        self._timed_leaves.append(viewer)

    def finish(self) -> Measures:
        """Waits for the streams that were left to stop, and ends the round."""
        measures = Measures()
        for viewer in self._visits:
            if viewer.join_delay is None:
                measures.refused += 1
            else:
                measures.join_delays.append(_sample(viewer.join_delay, viewer))
                measures.viewers_lost += _losses(viewer)
            if isinstance(viewer, VideoViewer) and viewer.picture_delay is not None:
                measures.picture_delays.append(_sample(viewer.picture_delay, viewer))
                measures.frozen.append(_sample(viewer.frozen, viewer))
        measures.no_picture = len(measures.join_delays) - len(measures.picture_delays) if self.plan.video else 0

        deadline = time.monotonic() + _LONGEST_LEAVE
        for viewer in self._timed_leaves:
            try:
                capture = self._captures[viewer.host.name]
                capture.wait_for_silence(viewer.address, self._quiet, deadline - time.monotonic())
            except LabError:
                measures.never_stopped += 1
            else:
                measures.leave_delays += self._leave_delay(viewer, capture)

        measures.bystanders_lost = sum(map(self._bystander_losses, self._bystanders))
        measures.bystanders_frozen = [
            _sample(viewer.frozen, viewer) for viewer in self._bystanders if isinstance(viewer, VideoViewer)]
        for viewer in {*self._visits, *self._timed_leaves, *self._bystanders}:
            viewer.close()
        for capture in self._captures.values():
            capture.close()
        return measures

    def _leave_delay(self, viewer: Viewer, capture: Capture) -> list[Sample]:
        """The time from the leave to the last packet on the wire, unless the host came back before that was known."""
        left = viewer.left_at or math.inf
        returns = (
            visit.joined_at for visit in self._visits
            if visit.host is viewer.host and visit.address == viewer.address and visit.joined_at)
        back = min((joined for joined in returns if joined > left), default=math.inf)
        last = max((at for at in capture.times(viewer.address) if left < at < back), default=left)
        return [_sample(last - left, viewer)._replace(time=left)] if viewer.count and back - last > self._quiet else []

    def _bystander_losses(self, viewer: Viewer) -> int:
        # A stream that stopped for good has no later packet to show the gap.
        silence = time.time() - viewer.reception.arrivals[-1].time
        cut_off = round(silence * self.plan.channels[0].pps) if silence > self._quiet else 0
        return _losses(viewer) + cut_off


def _sample(seconds: float, viewer: Viewer) -> Sample:
    return Sample(seconds * 1000, viewer.host.name, viewer.address, viewer.joined_at or 0)


def _wait_for_all(viewers: list[V], has_come: Callable[[V], object], patience: float) -> None:
    waiting = list(viewers)

    def all_served() -> bool:
        while waiting and has_come(waiting[-1]):
            waiting.pop()
        return not waiting

    with suppress(LabError):
        wait_until(all_served, "pictures", patience, every=0.1)


def _losses(viewer: Viewer) -> int:
    return viewer.continuity_errors if isinstance(viewer, VideoViewer) else viewer.reception.lost
