"""A picture freezes on real switches, and the history says why, and for how long."""

import re
import time
from datetime import datetime

import pytest

from checks import NEWS, SPORT, wait_for_sender
from espalier_lab import Chains, wait_until
from espalier_lab.processes import run

CONFIG = {"links": [{"at": "s2-eth2", "name": "Room 312"}], "channels": [
    {"name": "News", "group": NEWS, "rate": "6Mbps"},
    {"name": "Sport", "group": SPORT, "rate": "6Mbps", "priority": 5},
]}

LINK_UP = "espalier_link_up"

# How far the length that the history gives may be from the gap that the viewer saw, in seconds.
TOLERANCE = 1.0


class Scene:
    """h2 watches News by the link s1-s2. h3 watches it by another, and is a witness whom that link does not hurt."""

    def __init__(self, lab):
        self.lab = lab
        self.espalier = lab.use_espalier(CONFIG)
        self.sender = self.send(NEWS)
        self.viewer, witness = lab.watch("h2", NEWS), lab.watch("h3", NEWS)
        self.viewer.wait_for(20)
        witness.wait_for(20)

    def send(self, group):
        """Returns once the controller knows the sender, so that no history begins with a wait for it."""
        sender = self.lab.send("h1", group, pps=100)
        wait_for_sender(self.lab, group)
        return sender

    def longest_gap(self):
        """The start and the end of the viewer's longest freeze, once it has a picture again."""
        self.viewer.wait_for_fresh()
        times = [arrival.time for arrival in self.viewer.reception.arrivals]
        return max(zip(times, times[1:]), key=lambda pair: pair[1] - pair[0])

    def ended(self, kind, who="h2"):
        """The event of a kind in a host's history, once what it began has ended."""
        def find():
            events = self.espalier.ask("history", self.lab.ip(who))["events"]
            return next((each for each in events if each["kind"] == kind and not each["unended"]), None)
        return wait_until(find, f"{kind} in the history")

    def why(self, at, who="h2"):
        return self.espalier.ask("why", self.lab.ip(who), "News", "--at", datetime.fromtimestamp(at).isoformat())

    def assert_explains(self, kind, code, cause):
        start, end = self.longest_gap()
        assert self.ended(kind)["lasted_seconds"] == pytest.approx(end - start, abs=TOLERANCE)
        answer = self.why((start + end) / 2 - 0.5)
        assert answer["code"] == code, answer["text"]
        assert re.search(rf", for [\d.]+ m?s: .*{cause}", answer["text"]), answer["text"]
        return (start + end) / 2


@pytest.fixture
def scene(build):
    return Scene(build(Chains("h1-s1-s2-h2 s1-s3-s2 h3-s3 h4-s2", bw=10)))


def pull_cable(scene, host, switch):
    """Pulls it for as long as the sender takes to send 200 packets."""
    scene.lab.cut(host, switch)
    sent = scene.sender.sent
    wait_until(lambda: scene.sender.sent > sent + 200, "the sender's next packets")
    scene.lab.mend(host, switch)


@pytest.mark.timed
def test_a_link_that_falls_silent_is_named_for_those_behind_it_alone_and_after_a_crash(scene):
    scene.lab.silence("s1", "s2")
    at = scene.assert_explains("interrupted", "link_down", "no probe has reached")
    assert scene.why(at, "h3")["code"] == "served"

    scene.espalier.kill()
    scene.espalier.start()
    assert scene.why(at)["code"] == "link_down"
    assert "did not stop in good order" in scene.espalier.command("history", "s1-s2")


@pytest.mark.timed
def test_a_cut_link_is_named_though_its_repair_took_milliseconds(scene):
    scene.lab.cut("s1", "s2")
    event = scene.ended("interrupted")
    assert event["lasted_seconds"] < TOLERANCE
    assert re.search(r"link s\d:\d to s\d:\d is down", event["text"])
    minute = datetime.fromisoformat(event["time"][:19] + "+00:00").astimezone().strftime("%Y-%m-%d %H:%M")
    assert scene.espalier.ask("why", "Room 312", "News", "--at", minute)["code"] == "link_down"


@pytest.mark.timed
def test_a_viewers_pulled_cable_is_named(scene):
    pull_cable(scene, "h2", "s2")
    at = scene.assert_explains("port_down", "port_down", r"Port Room 312 \(s2:2\) is down: its cable is out")
    assert scene.why(at, "h3")["code"] == "served"


@pytest.mark.timed
def test_a_senders_pulled_cable_is_named(scene):
    pull_cable(scene, "h1", "s1")
    scene.assert_explains("viewer_waiting", "no_sender", "Port s1:1 is down: its cable is out")


@pytest.mark.timed
def test_an_encoder_that_stalls_is_named(scene):
    scene.sender.stop()
    wait_until(lambda: "is off air" in scene.espalier.log, "the stall to be noticed")
    scene.lab.send("h1", NEWS, pps=100)
    scene.assert_explains("off_air", "sender_silent", "10.0.0.1 at s1:1 has fallen silent")


def test_a_lossy_link_is_named_for_those_behind_it_alone(build):
    scene = Scene(build(Chains("h1-s1-s2-h2 h3-s1", wire=True)))
    start = time.time()
    scene.lab.damage("s1", "s2", percent=20)
    wait_until(lambda: "loses" in scene.espalier.log, "the loss to be found")
    scene.lab.damage("s1", "s2", percent=0)
    end = time.time()

    # Loss is judged over eight seconds.
    assert scene.ended("losing")["lasted_seconds"] == pytest.approx(end - start, abs=8)
    answer = scene.why((start + end) / 2)
    assert answer["code"] == "lossy" and "the link from s1:2 to s2:1 loses" in answer["text"]
    assert scene.why((start + end) / 2, "h3")["code"] == "served"


@pytest.mark.timed
def test_a_displaced_viewer_is_told_by_whom(build):
    scene = Scene(build(Chains("h1-s1-s2-h2 h3-s1 h4-s2", bw=10)))
    scene.send(SPORT)
    rival = scene.lab.watch("h4", SPORT)
    rival.wait_for(200)
    rival.leave()
    scene.assert_explains("viewer_waiting", "displaced", rf"displaced by .*Sport \({SPORT}\) for s2:3")


def test_every_change_of_a_channel_has_its_caller_or_file_and_both_values(build):
    espalier = build(Chains("h1-s1-h2")).use_espalier(CONFIG)
    espalier.command("channel", "set", "News", "--priority", 3)
    espalier.configure({"channels": [{"name": "News", "group": NEWS, "rate": "4Mbps"}]})
    wait_until(lambda: "Sport" in espalier.log, "the edit in the log")
    espalier.stop()
    espalier.configure({"channels": [{"name": "News", "group": NEWS, "rate": "5Mbps"}]})
    espalier.start()

    edits = [each["text"] for each in espalier.ask("history")["events"] if each["kind"] == "channel_edited"]
    assert re.fullmatch(
        rf"News \({NEWS}\) was changed by root at 127.0.0.1 \(for \S+@\S+\): priority from 0 to 3", edits[0])
    assert sorted(edits[1:]) == [
        f"News ({NEWS}) was changed in {espalier.config_file}: rate from 6 Mbit/s to 4 Mbit/s",
        f"News ({NEWS}) was changed while this controller was not leading: rate from 4 Mbit/s to 5 Mbit/s",
        f"Sport ({SPORT}) was removed in {espalier.config_file}: rate was 6 Mbit/s, priority was 5",
    ]


@pytest.mark.parametrize("fault", ["cut", "silence"])
def test_a_link_that_is_down_is_still_down_after_a_crash_and_up_once_it_is_mended(build, fault):
    lab = build(Chains("h1-s1-s2-s3-s1"))
    espalier = lab.use_espalier()

    def down():
        return sorted((labels["from"], labels["to"]) for labels, up in espalier.metrics().series(LINK_UP) if not up)

    getattr(lab, fault)("s1", "s2")
    saved = espalier.folder / "state/links.json"
    wait_until(lambda: saved.exists() and '"down_for":"' in saved.read_text(), "the cut to be saved")
    espalier.kill()
    espalier.start()
    espalier.wait_for_metric(LINK_UP, 4)
    assert down() == [("s1", "s2"), ("s2", "s1")]

    lab.mend("s1", "s2")
    espalier.wait_for_metric(LINK_UP, 6)
    assert down() == []


def test_on_a_full_disk_viewers_are_served_and_the_history_says_what_it_dropped(build):
    lab = build(Chains("h1-s1-h2"))
    state = lab.net.folder / "small"
    state.mkdir()
    run("mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", state)
    lab.cleanup.callback(run, "umount", "--lazy", state)
    espalier = lab.use_espalier(CONFIG)
    espalier.stop()
    (espalier.folder / "state").rename(espalier.folder / "unused")
    (espalier.folder / "state").symlink_to(state)
    espalier.start()
    espalier.wait_for_network()
    espalier.command("history")

    with pytest.raises(OSError, match="No space"):
        (state / "filler").write_bytes(bytes(32 << 20))
    lab.send("h1", NEWS, pps=100)
    lab.watch("h2", NEWS).wait_for(20)
    wait_until(lambda: "The disk is full" in espalier.log, "the warning")
    assert "Switch s1 is up" in espalier.command("history")

    (state / "filler").unlink()
    missed = sum(each["missed"] for each in espalier.ask("history")["events"])
    assert missed == espalier.metrics().total("espalier_history_dropped_events_total") >= 2
    assert "were dropped" in espalier.command("why", "s1:2", "News", "--at", "now")
