"""A user's own video, and the rate at which it is sent."""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from .errors import LabError
from .pictures import TS_SIZE
from .processes import run

# The tables of a transport stream, which ffmpeg repeats ten times a second.
_TABLE_BYTES = 25 * TS_SIZE


@dataclass(frozen=True)
class Clip:
    path: Path
    # Of its busiest second, as a transport stream.
    mbps: float
    # The longest time from one key frame to the next, in seconds.
    key_interval: float

    @staticmethod
    def read(path: Path) -> "Clip":
        if not path.is_file():
            raise LabError(f"There is no file {path}.")
        try:
            packets = json.loads(run(
                "ffprobe", "-loglevel", "error", "-of", "json", "-show_entries",
                "packet=codec_type,dts_time,pts_time,size,flags", f"file:{path}")).get("packets", [])
        except LabError as error:
            raise LabError(f"Cannot read {path} as video. {error}") from None
        timed = [(float(time), each) for each in packets if (time := each.get("dts_time", each.get("pts_time")))]
        frames = [(time, "K" in each["flags"]) for time, each in timed if each["codec_type"] == "video"]
        if len(frames) < 2:
            raise LabError(f"{path} holds no video with time stamps.")

        by_second: Counter[int] = Counter()
        for time, each in timed:
            # A frame has a header of its own, and fills whole packets of 184 bytes.
            by_second[int(time - frames[0][0])] += (int(each["size"]) // 184 + 2) * TS_SIZE
        keys = [frames[0][0], *(time for time, is_key in frames if is_key), frames[-1][0]]
        return Clip(
            path.absolute(), (max(by_second.values()) + _TABLE_BYTES) * 8 / 1e6,
            max(after - before for before, after in zip(keys, keys[1:])))
