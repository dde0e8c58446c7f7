"""A scenario's viewers on real hosts, and what the controller makes of each."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from espalier_lab import Lab, LabError, Viewer, wait_until
from espalier_lab.events import Events

from .script import Algorithm, Trial

# A viewer may wait for a moment on the way to a pre-emption or a repair.
_GRACE = 0.25


@dataclass
class Join:
    """What became of one join, in the simulator and live. Times are in ms.

    A verdict of `dropped` is for a viewer who was admitted, and lost the stream to a failure or a higher priority.
    """

    time_ms: float
    channel: str
    switch: str
    simulated: str
    setup_ms: float | None
    live: str = "unanswered"
    reason: str = ""
    join_delay_ms: float | None = None

    @property
    def agrees(self) -> bool:
        return self.simulated == self.live or not (was_admitted(self.simulated) or was_admitted(self.live))


def was_admitted(verdict: str) -> bool:
    return verdict in ("admitted", "dropped")


@dataclass
class _Seat:
    """The viewers of one channel at one switch, who share a host. The controller sees them as one."""

    present: dict[int, tuple[Join, Viewer]] = field(default_factory=dict)
    is_served: bool = False
    reason: str = ""
    gives_up_at: float | None = None
    # An answer can be heard of after its viewer has left.
    latest: Join | None = None


class Audience:
    """The simulator's viewers do not wait. So one that is refused leaves, or the controller would try again."""

    def __init__(self, lab: Lab, events: Events, trial: Trial, algorithm: Algorithm) -> None:
        self._lab, self._events, self._trial, self._place = lab, events, trial, algorithm.place
        self._visits: list[tuple[Join, Viewer]] = []
        self._seats: dict[tuple[str, str], _Seat] = {}
        has_priorities = len({channel["priority"] for channel in trial.channels}) > 1
        self._grace = _GRACE if has_priorities or trial.failures else 0

    def act(self, event: dict[str, Any]) -> None:
        number, channel = self._trial.number(event["switch"]), self._trial.channels[event["channel"]]
        seat = self._seats.setdefault((f"s{number}", channel["group"]), _Seat())
        if not event["joins"]:
            self._leave(seat, event["viewer"])
            return
        outcome = event["outcomes"][self._place]
        seat.latest = Join(
            event["time_ms"], channel["name"], self._trial.switches[event["switch"]],
            "dropped" if outcome["dropped"] else outcome["verdict"], outcome["setup_ms"],
            live="admitted" if seat.is_served else "unanswered")
        seat.present[event["viewer"]] = seat.latest, self._lab.watch(f"h{number}", channel["group"])
        self._visits.append(seat.present[event["viewer"]])

    def follow_until(self, moment: float) -> None:
        while True:
            waiting = [(seat.gives_up_at, seat) for seat in self._seats.values() if seat.gives_up_at]
            due, seat = min(waiting, key=lambda each: each[0], default=(moment, None))
            if event := self._events.next(timeout=min(due, moment) - time.monotonic()):
                self._hear(event)
            elif seat and due <= moment:
                self._give_up(seat)
            else:
                return

    def finish(self, patience: float) -> list[Join]:
        def is_over() -> bool:
            self.follow_until(time.monotonic() + 0.1 + self._grace)
            return all(
                seat.is_served and viewer.count for seat in self._seats.values() for _, viewer in seat.present.values())

        with suppress(LabError):
            wait_until(is_over, "the last answers", patience)
        for join, viewer in self._visits:
            if was_admitted(join.live) and viewer.join_delay is not None:
                join.join_delay_ms = viewer.join_delay * 1000
        return [join for join, _ in self._visits]

    def _hear(self, event: dict[str, Any]) -> None:
        seat = self._seats.get((event["switch"], event["group"]))
        if not seat or not seat.latest or event["kind"] not in ("viewer_admitted", "viewer_waiting"):
            return
        is_admitted = event["kind"] == "viewer_admitted"
        if not seat.present:
            if seat.latest.live == "withdrawn":
                seat.latest.live, seat.latest.reason = "admitted" if is_admitted else "refused", event["reason"]
        elif is_admitted:
            seat.is_served, seat.gives_up_at = True, None
            for join, _ in seat.present.values():
                join.live = "admitted"
        else:
            seat.is_served, seat.reason = False, event["reason"]
            seat.gives_up_at = seat.gives_up_at or time.monotonic() + self._grace

    def _give_up(self, seat: _Seat) -> None:
        for number in list(seat.present):
            self._leave(seat, number)

    def _leave(self, seat: _Seat, number: int) -> None:
        if number not in seat.present:
            return
        join, viewer = seat.present.pop(number)
        viewer.leave()
        if seat.gives_up_at:
            join.live, join.reason = "dropped" if join.live == "admitted" else "refused", seat.reason
        elif join.live == "unanswered":
            join.live = "withdrawn"
        if not seat.present:
            seat.is_served, seat.gives_up_at = False, None
