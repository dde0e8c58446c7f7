"""What the trial measures of video, its workloads of a crowd, and a trace that is played live."""

import csv
import json
import re
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress

import pytest

from checks import NEWS
from commands import command, output_of
from espalier_lab import Chains, FromFile, wait_until
from espalier_lab.clips import Clip
from espalier_lab.events import Events
from espalier_lab.pictures import Pictures
from espalier_lab.program import ROOT, program
from pace import stretched


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    """Three seconds of H.264 at 25 frames a second, with a key frame every second."""
    path = tmp_path_factory.mktemp("video") / "my clip.mp4"
    output_of(
        "ffmpeg", "-loglevel", "error", "-f", "lavfi", "-i", "testsrc2=160x90:rate=25:duration=3", "-codec:v",
        "libx264", "-preset", "ultrafast", "-g", 25, path)
    return path


@pytest.mark.parametrize("start, lost, first, frozen", [(0, None, 0, 0), (10, None, 25, 0), (0, 30, 0, 21)])
def test_a_picture_needs_a_whole_key_frame_and_stands_still_from_a_loss_to_the_next(clip, start, lost, first, frozen):
    """The figures are numbers of frames, and ffprobe says where each frame lies."""
    stream = clip.with_suffix(".ts")
    output_of("ffmpeg", "-loglevel", "error", "-y", "-i", clip, "-codec", "copy", stream)
    places = [int(place) for place in re.findall(r"\d+", output_of(
        "ffprobe", "-loglevel", "error", "-of", "csv=p=0", "-show_entries", "packet=pos", stream))]
    data, pictures = stream.read_bytes(), Pictures()

    for frame, (begin, end) in enumerate(zip([0, *places[1:]], [*places[1:], len(data)])):
        if frame >= start:
            pictures.read(100 + frame / 25, data[begin + 188 * (frame == lost):end])

    assert (pictures.first - 100) * 25 == pytest.approx(first)
    assert pictures.frozen(103) * 25 == pytest.approx(frozen, abs=1.1 if lost else 0)
    assert pictures.frozen(110) == pytest.approx(pictures.frozen(103) + 7, abs=0.1)


def test_a_clip_is_read_for_its_key_frames_and_a_file_without_video_is_refused(clip, tmp_path):
    done = command(sys.executable, "mininet/trial.py", "--clip", "README.md", "--out", tmp_path)

    assert Clip.read(clip).key_interval == pytest.approx(1)
    assert done.returncode == 1
    assert done.stderr.startswith("error: Cannot read README.md as video")


def test_a_crowd_on_a_topology_of_ones_own_gets_its_pictures_and_can_be_watched(clip, tmp_path, own_machine):
    (tmp_path / "mine.py").write_text(
        "from mininet.topo import LinearTopo\ntopos = {'row': lambda: LinearTopo(2, 2)}\n")
    output_of("ip", "link", "set", "lo", "up")
    admitted = 0
    with subprocess.Popen([
            sys.executable, ROOT / "mininet/trial.py", "--custom", "mine.py", "--clip", clip, "--channels", "2",
            "--workloads", "kickoff,power-cut", "--ramp", "800ms", "--rounds", "1", "--bystanders", "1", "--http",
            "19653", "--patience", str(stretched(3)), "--out", "."], cwd=tmp_path) as trial:
        deadline = time.monotonic() + stretched(150)
        while trial.poll() is None and time.monotonic() < deadline:
            with suppress(OSError), urllib.request.urlopen("http://127.0.0.1:19653/metrics", timeout=5) as page:
                counts = re.findall(r"^espalier_join_duration_seconds_count (\d+)", page.read().decode(), re.MULTILINE)
                admitted = max(admitted, *map(int, counts))
            time.sleep(0.5)
        trial.kill()

    assert (trial.returncode, admitted) == (0, 3)
    for run in json.loads((tmp_path / "summary.json").read_text()):
        assert (run["joins"], run["refused"], run["no_picture"]) == (2, 0, 0)
        assert run["first_picture_ms"]["min"] > run["join_delay_ms"]["min"]
    with open(tmp_path / "samples.csv") as file:
        pictures = [row for row in csv.DictReader(file) if row["measure"] == "Kickoff: first picture (ms)"]
    assert sorted((row["host"], row["channel"]) for row in pictures) == [("h1s2", "239.1.0.2"), ("h2s1", "239.1.0.2")]
    assert all(0 < time.time() - float(row["time"]) < stretched(150) for row in pictures)


@pytest.mark.timed
def test_simulated_and_live_verdicts_agree_on_a_trace_with_priorities_and_a_failure(tmp_path):
    (tmp_path / "net.csv").write_text("from,to,capacity,delay\nAsh,Elm,4,0\nAsh,Oak,4,0\nOak,Elm,4,0\n")
    rows = [
        (0, "Elm", "low", "join", 0), (1, "Elm", "mid", "join", 1), (2, "Elm", "low2", "join", 0),
        (3, "Elm", "top", "join", 3), (4, "Elm", "top", "join", 3), (5, "Elm", "top", "leave", 3),
        (8, "Oak", "low2", "join", 0), (9, "Oak", "top", "join", 3)]
    (tmp_path / "trace.csv").write_text(
        "time,node,channel,action,priority\n"
        + "".join(",".join(map(str, (stretched(row[0]), *row[1:]))) + "\n" for row in rows))
    (tmp_path / "s.yaml").write_text(
        "topology: net.csv\nworkload: { trace: trace.csv, source: Ash, rate: 3Mbps, background: 2% }\n"
        f"failures: [{{ at: {stretched(6)}s, link: Ash-Elm }}]\nalgorithms: [guided, fastest]\n")
    output_of(
        sys.executable, "mininet/trial.py", "--scenario", tmp_path / "s.yaml", "--plugin",
        "examples/algorithms/fastest.py", "--out", tmp_path)

    with open(tmp_path / "joins.csv") as file:
        joins = list(csv.DictReader(file))
    verdicts = ["dropped", "dropped", "refused", "admitted", "admitted", "refused", "admitted"]
    assert [(join["simulated"], join["live"]) for join in joins] == [(each, each) for each in verdicts] * 2


def test_a_class_knows_the_files_names_live_and_moves_a_tree_off_measured_load_without_loss(build, tmp_path):
    (tmp_path / "net.csv").write_text("from,to,capacity,delay\nAsh,Elm,10,0\nAsh,Oak,10,0\nOak,Elm,10,0\n")
    (tmp_path / "shy.py").write_text(
        "import networkx as nx\n"
        "class Algorithm:\n"
        "    def __init__(self, limit=99.0):\n"
        "        self.limit = limit\n"
        "    def route(self, net, request):\n"
        "        return ['Ash', 'Elm']\n"
        "    def reoptimise(self, net):\n"
        "        if net.graph['Ash']['Elm']['used'] > self.limit:\n"
        "            return {stream: nx.DiGraph([('Ash', 'Oak'), ('Oak', 'Elm')]) for stream in net.trees}\n"
        "    def close(self):\n"
        f"        open({str(tmp_path / 'closed')!r}, 'w').close()\n")
    lab = build(FromFile(tmp_path / "net.csv"))
    espalier = lab.use_espalier(
        {"algorithm": "shy", "shy": {"limit": 0.6, "period": "500ms"}, "channels": [{"group": NEWS, "rate": "1Mbps"}]},
        plugin=tmp_path / "shy.py")
    lab.send("h1", NEWS, pps=200, size=100)
    viewer = lab.watch("h2", NEWS)
    viewer.wait_for(400)
    assert ("s1", "s2") in lab.tree(NEWS)

    lab.listen("h2", port=6000)
    lab.send("h1", "h2", mbps=1, port=6000)
    wait_until(lambda: lab.tree(NEWS) == {("s1", "s3"), ("s3", "s2"), ("s2", "h2")}, "the tree to move")
    viewer.wait_for(100)

    assert viewer.reception.lost == viewer.reception.repeated == 0, viewer.reception
    assert espalier.stop() == 0
    assert (tmp_path / "closed").exists()


def test_watch_shows_the_messages_of_one_groups_join(build):
    lab = build(Chains("h1-s1-s2-s3-h2"))
    espalier = lab.use_espalier(algorithm="spr")
    for group in (NEWS, "239.1.1.9"):
        lab.send("h1", group, pps=20)
    wait_until(lambda: espalier.command("channels").count("10.0.0.1") == 2, "the senders")
    events = Events([str(program()), "watch", NEWS, "--messages", "--json"])
    for group in ("239.1.1.9", NEWS):
        lab.watch("h2", group).wait_for(1)

    said = []
    while (event := events.next(stretched(5)))["kind"] != "viewer_admitted":
        said += [" ".join(event["text"].split()[:4])] if event["kind"] == "message" else []
    assert said == ["s3 > s2 request", "s2 > s1 request", "s1 > s2 confirm", "s2 > s3 confirm"]
