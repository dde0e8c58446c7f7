"""What a viewer received, and the figures that follow from it."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple


class Arrival(NamedTuple):
    time: float
    stream: int
    number: int
    size: int
    delay: float = math.nan


@dataclass(frozen=True, repr=False)
class Reception:
    """Numbered packets in their order of arrival. Times are seconds on the clock of time.time()."""

    arrivals: tuple[Arrival, ...]

    def between(self, start: float, end: float = math.inf) -> "Reception":
        return Reception(tuple(arrival for arrival in self.arrivals if start <= arrival.time < end))

    @property
    def count(self) -> int:
        return len(self.arrivals)

    @property
    def streams(self) -> set[int]:
        """The ids of the streams that were heard."""
        return set(self._numbers())

    @property
    def lost(self) -> int:
        """The packets that are missing between each stream's first and last."""
        return sum(max(numbers) - min(numbers) + 1 - len(numbers) for numbers in self._numbers().values())

    @property
    def repeated(self) -> int:
        return self.count - sum(len(numbers) for numbers in self._numbers().values())

    @property
    def flawless(self) -> bool:
        """Whether packets came, and each of them exactly once."""
        return self.count > 0 and self.lost == 0 and self.repeated == 0

    @property
    def longest_gap(self) -> float:
        """The longest silence between two packets, in seconds."""
        return max((after.time - before.time for before, after in zip(self.arrivals, self.arrivals[1:])), default=0.0)

    @property
    def delay(self) -> float:
        """The median time from sender to viewer, in seconds."""
        return statistics.median(arrival.delay for arrival in self.arrivals)

    @property
    def mbps(self) -> float:
        """The rate of UDP payload from the first packet to the last, in Mbit/s."""
        if self.count < 2:
            return 0.0
        seconds = self.arrivals[-1].time - self.arrivals[0].time
        return sum(arrival.size for arrival in self.arrivals[1:]) * 8 / seconds / 1e6

    def __repr__(self) -> str:
        streams = [sorted(numbers) for numbers in self._numbers().values()]
        gaps = [
            f"{before + 1}-{after - 1}" for numbers in streams
            for before, after in zip(numbers, numbers[1:]) if after > before + 1]
        lost = f"{self.lost} lost" + (f" (first numbers {', '.join(gaps[:3])})" if gaps else "")
        return f"<{self.count} packets at {self.mbps:.2f} Mbit/s, {lost}, {self.repeated} repeated>"

    def _numbers(self) -> dict[int, set[int]]:
        numbers = defaultdict(set)
        for arrival in self.arrivals:
            numbers[arrival.stream].add(arrival.number)
        return numbers
