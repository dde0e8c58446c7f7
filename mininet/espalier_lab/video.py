"""Real video: MPEG-TS from ffmpeg, and viewers that know what a decoder could show of it."""

from __future__ import annotations

import time
from pathlib import Path

from mininet.node import Node

from . import namespaces
from .addresses import canonical
from .clips import Clip
from .pictures import Pictures
from .processes import Daemon, Word
from .reception import Arrival
from .senders import PORT, SIZE
from .viewers import Viewer


class VideoSender(Daemon):
    """MPEG-TS, until it is stopped or `seconds` have passed.

    It is a test picture in MPEG-2, padded and paced to a constant rate. A `bursty` one is H.264 of a detailed still,
    with a second of buffer and no pacing, so that each key frame comes at once. A `clip` is played in a loop as it
    was encoded, and no faster than `mbps`.
    """

    def __init__(
            self, host: Node, group: str, mbps: float, source: str, seconds: float, log: Path,
            bursty: bool = False, clip: Clip | None = None) -> None:
        bits = round(mbps * 1e6)
        authority = f"[{canonical(group)}]" if ":" in group else group
        url = f"udp://{authority}:{PORT}?pkt_size={SIZE}&localaddr={source}"
        with namespaces.inside(namespaces.of_process(host.pid)):
            super().__init__(
                "ffmpeg", "-nostdin", "-loglevel", "warning", "-re",
                *(_copied(clip) if clip else ["-f", "lavfi", *(_bursty(bits) if bursty else _constant(bits))]),
                "-t", str(seconds), "-threads", 1, "-f", "mpegts", url if bursty else f"{url}&bitrate={bits}", log=log)


def _copied(clip: Clip) -> list[Word]:
    return [
        "-stream_loop", -1, "-i", f"file:{clip.path}", "-map", "0:v:0", "-map", "0:a:0?", "-codec", "copy",
        "-flush_packets", 0]


def _constant(bits: int) -> list[Word]:
    picture = bits * 7 // 10
    return [
        "-i", "testsrc2=320x180:rate=25", "-codec:v", "mpeg2video", "-b:v", picture, "-maxrate", picture,
        "-bufsize", picture // 2, "-muxrate", bits, "-flush_packets", 0]


def _bursty(bits: int) -> list[Word]:
    still = "nullsrc=640x360:rate=25,trim=end_frame=1,geq=random(1)*255:128:128,loop=loop=-1:size=1,setpts=N/25/TB"
    return [
        "-i", still, "-codec:v", "libx264", "-preset", "ultrafast", "-tune", "zerolatency", "-g", 25, "-crf", 18,
        "-maxrate", bits, "-bufsize", bits]


class VideoViewer(Viewer):
    """A viewer of MPEG-TS. Its datagrams carry no numbers, so loss shows in `continuity_errors` alone."""

    def __init__(self, host: Node, address: str, source: str | None = None, port: int = PORT) -> None:
        super().__init__(host, address, source, port)
        self._pictures = Pictures()

    @property
    def continuity_errors(self) -> int:
        """How often a continuity counter did not follow the one before it in its PID."""
        return self._pictures.continuity_errors if self.count else 0

    @property
    def picture_delay(self) -> float | None:
        """Seconds from the join to the first picture that can be decoded; None while there has been none."""
        return self._pictures.first - self.joined_at if self.joined_at and self.count and self._pictures.first else None

    @property
    def frozen(self) -> float:
        """The seconds, from the first picture until now or the leave, in which no new picture could be decoded."""
        until = self.left_at or time.time()
        return self._pictures.frozen(until) if self.count else 0

    def _read(self, at: float, packet: bytes) -> Arrival:
        self._pictures.read(at, packet)
        return Arrival(at, 0, len(self._arrivals), len(packet))
