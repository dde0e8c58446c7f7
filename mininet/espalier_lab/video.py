"""Real video: MPEG-TS from ffmpeg, and viewers that count its continuity errors."""

from pathlib import Path

from mininet.node import Node

from . import namespaces
from .addresses import canonical
from .processes import Daemon, Word
from .reception import Arrival
from .senders import PORT, SIZE
from .viewers import Viewer

_TS_SIZE = 188
_SYNC_BYTE = 0x47
_NULL_PID = 0x1FFF


class VideoSender(Daemon):
    """MPEG-TS, until it is stopped or `seconds` have passed.

    It is a test picture in MPEG-2, padded and paced to a constant rate. A `bursty` one is H.264 of a detailed still,
    with a second of buffer and no pacing, so that each key frame comes at once.
    """

    def __init__(
            self, host: Node, group: str, mbps: float, source: str, seconds: float, log: Path,
            bursty: bool = False) -> None:
        bits = round(mbps * 1e6)
        authority = f"[{canonical(group)}]" if ":" in group else group
        url = f"udp://{authority}:{PORT}?pkt_size={SIZE}&localaddr={source}"
        with namespaces.inside(namespaces.of_process(host.pid)):
            super().__init__(
                "ffmpeg", "-nostdin", "-loglevel", "warning", "-re", "-f", "lavfi",
                *(_bursty(bits) if bursty else _constant(bits)), "-t", str(seconds), "-threads", 1, "-f", "mpegts",
                url if bursty else f"{url}&bitrate={bits}", log=log)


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
        self._counters: dict[int, int] = {}
        self._errors = 0

    @property
    def continuity_errors(self) -> int:
        """How often a continuity counter did not follow the one before it in its PID."""
        return self._errors if self.count else 0

    def _read(self, at: float, packet: bytes) -> Arrival:
        for start in range(0, len(packet) - _TS_SIZE + 1, _TS_SIZE):
            sync, high, low, flags = packet[start:start + 4]
            pid = (high & 0x1F) << 8 | low
            has_payload = flags & 0x10
            if sync == _SYNC_BYTE and pid != _NULL_PID and has_payload:
                counter = flags & 0x0F
                if pid in self._counters and counter != (self._counters[pid] + 1) % 16:
                    self._errors += 1
                self._counters[pid] = counter
        return Arrival(at, 0, len(self._arrivals), len(packet))
