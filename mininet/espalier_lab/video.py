"""Real video: MPEG-TS from ffmpeg, and viewers that count its continuity errors."""

from pathlib import Path

from mininet.node import Node

from . import namespaces
from .processes import Daemon
from .reception import Arrival
from .senders import PORT, SIZE
from .viewers import Viewer

_TS_SIZE = 188
_SYNC_BYTE = 0x47
_NULL_PID = 0x1FFF


class VideoSender(Daemon):
    """A test picture in MPEG-2, padded and paced to a constant rate, until it is stopped or `seconds` have passed."""

    def __init__(self, host: Node, group: str, mbps: float, source: str, seconds: float, log: Path) -> None:
        bits = round(mbps * 1e6)
        picture = bits * 7 // 10
        with namespaces.inside(namespaces.of_process(host.pid)):
            super().__init__(
                "ffmpeg", "-nostdin", "-loglevel", "warning", "-re", "-f", "lavfi", "-i", "testsrc2=320x180:rate=25",
                "-t", str(seconds), "-threads", 1, "-codec:v", "mpeg2video", "-b:v", picture, "-maxrate", picture,
                "-bufsize", picture // 2, "-f", "mpegts", "-muxrate", bits, "-flush_packets", 0,
                f"udp://{group}:{PORT}?pkt_size={SIZE}&bitrate={bits}&localaddr={source}", log=log)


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
