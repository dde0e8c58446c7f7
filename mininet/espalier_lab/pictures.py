"""What a decoder could show of an MPEG transport stream (ISO/IEC 13818-1), by the arrival of its packets."""

from __future__ import annotations

TS_SIZE = 188

_SYNC_BYTE = 0x47
_PAT_PID = 0
_NULL_PID = 0x1FFF

# After a silence this long, a continuity counter that follows on may do so by chance.
_SILENCE = 0.5


class Pictures:
    """A picture can be decoded once the PAT, the PMT and a whole key frame have come, and until a packet is missing."""

    def __init__(self) -> None:
        self.continuity_errors = 0
        self.first: float | None = None
        self._counters: dict[int, int] = {}
        self._pmt_pid: int | None = None
        self._has_pmt = False
        self._video_pid: int | None = None
        self._last_packet = 0.0
        # When the last packet of the frame under way came; None if that frame cannot be decoded.
        self._frame: float | None = None
        self._shown = 0.0
        self._is_frozen = False
        self._frozen = 0.0

    def frozen(self, until: float) -> float:
        """The seconds between the first picture and that time in which no new one could be shown."""
        is_frozen = self.first is not None and (self._is_frozen or until - self._last_packet > _SILENCE)
        return self._frozen + (max(0.0, until - self._shown) if is_frozen else 0)

    def read(self, at: float, datagram: bytes) -> None:
        if at - self._last_packet > _SILENCE:
            self._damage()
        self._last_packet = at
        for start in range(0, len(datagram) - TS_SIZE + 1, TS_SIZE):
            sync, high, low, flags = datagram[start:start + 4]
            pid = (high & 0x1F) << 8 | low
            if sync != _SYNC_BYTE or pid == _NULL_PID or not flags & 0x10:
                continue
            if pid in self._counters and flags & 0x0F != (self._counters[pid] + 1) % 16:
                self.continuity_errors += 1
                if pid == self._video_pid:
                    self._damage()
            self._counters[pid] = flags & 0x0F
            if high & 0x40:
                self._begin_unit(pid, datagram[start:start + TS_SIZE], at)
            elif pid == self._video_pid and self._frame is not None:
                self._frame = at

    def _damage(self) -> None:
        self._frame, self._is_frozen = None, self.first is not None

    def _begin_unit(self, pid: int, packet: bytes, at: float) -> None:
        has_adaptation = packet[3] & 0x20
        payload = packet[5 + packet[4]:] if has_adaptation else packet[4:]
        if pid == _PAT_PID and payload:
            self._pmt_pid = _first_pmt(payload[1 + payload[0]:])
        self._has_pmt |= pid == self._pmt_pid
        is_video = payload[:3] == b"\0\0\1" and payload[3:4] >= b"\xe0" and payload[3] <= 0xEF
        if self._has_pmt and is_video and self._video_pid in (None, pid):
            self._video_pid = pid
            if self._frame is not None:
                self._show(self._frame)
            is_key_frame = has_adaptation and packet[4] > 0 and packet[5] & 0x40
            self._frame = at if is_key_frame or self._frame is not None else None

    def _show(self, at: float) -> None:
        self._frozen += at - self._shown if self._is_frozen else 0
        self.first = at if self.first is None else self.first
        self._shown, self._is_frozen = at, False


def _first_pmt(section: bytes) -> int | None:
    """Each programme has four bytes, after a header of eight. Programme 0 is the network's table."""
    entries = (section[start:start + 4] for start in range(8, len(section) - 3, 4))
    return next(((entry[2] & 0x1F) << 8 | entry[3] for entry in entries if any(entry[:2])), None)
