"""The lab itself, with Open vSwitch's own forwarding: the other tests are only as good as these instruments."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from espalier_lab import Chains, LabError, Reception, Ring, wait_until
from espalier_lab.processes import Daemon
from espalier_lab.program import ROOT
from espalier_lab.reception import Arrival
from pace import at_least, at_most, fewer, thinned

GROUP = "239.1.1.1"


def test_a_reception_counts_loss_and_repeats_in_each_stream():
    numbers = [(1, 5), (2, 0), (1, 6), (1, 9), (2, 1), (2, 1), (1, 8)]
    reception = Reception(tuple(Arrival(at, *packet, size=125_000) for at, packet in enumerate(numbers)))

    assert (reception.count, reception.lost, reception.repeated, reception.mbps) == (7, 1, 1, 1.0)
    assert not reception.flawless
    assert reception.between(0, 3).flawless
    assert not reception.between(10).flawless


def test_viewers_and_captures_see_what_snooping_forwards_and_what_a_silent_link_loses(build):
    lab = build(Chains("h1-s1-s2-h2 s2-h3"))
    lab.use_snooping()
    watching, other = lab.capture("h2"), lab.capture("h3")
    lab.send("h1", GROUP, pps=500)
    viewer = lab.watch("h2", GROUP)
    assert viewer.wait_for(100).flawless
    assert watching.count(GROUP) >= 100
    assert other.count(GROUP) == 0

    lab.silence("s1", "s2")
    watching.wait_for_silence(GROUP, quiet=0.2)
    lab.mend("s1", "s2")
    viewer.wait_for(10)
    assert viewer.reception.lost > 0
    assert viewer.reception.longest_gap >= 0.2


def test_packets_that_had_passed_a_link_when_it_was_cut_are_not_fresh(build):
    topology = Chains("h1-s1-s2")
    topology.addLink("s2", topology.addHost("h2"), delay="500ms")
    lab = build(topology)
    lab.use_snooping()
    lab.send("h1", GROUP, pps=20, size=100)
    viewer = lab.watch("h2", GROUP)
    viewer.wait_for(1)

    arrived = viewer.count
    lab.cut("s1", "s2")
    with pytest.raises(LabError, match="sent since"):
        viewer.wait_for_fresh(timeout=1)
    assert viewer.count > arrived

    lab.mend("s1", "s2")
    assert viewer.wait_for_fresh() in viewer.reception.arrivals
    assert viewer.reception.lost > 0


@pytest.mark.timed
def test_links_have_their_bandwidth_and_delay(build):
    topology = Chains("h1-s1-s2", bw=thinned(5), delay="10ms")
    topology.addLink("s2", topology.addHost("h2"), delay="5ms")
    lab = build(topology)
    lab.use_snooping()

    round_trips = re.findall(r"time=([\d.]+)", lab.shell("h1", "ping", "-c", 10, "-i", 0.05, lab.ip("h2")))
    assert 30 <= min(map(float, round_trips)) < at_most(40)

    viewer = lab.listen("h2")
    lab.send("h1", "h2", mbps=thinned(10))
    viewer.wait_for(fewer(100))
    assert at_least(4) < viewer.wait_for(fewer(400)).mbps < thinned(5.1)


def test_a_video_viewer_counts_continuity_errors_only_when_packets_are_lost(build):
    lab = build(Chains("h1-s1-s2-h2"))
    lab.use_snooping()
    viewer = lab.watch_video("h2", GROUP)
    sender = lab.send_video("h1", GROUP, mbps=2)
    viewer.wait_for(100)
    assert viewer.continuity_errors == 0

    # A gap of a multiple of 16 packets leaves no trace in a counter, so one gap may not do.
    def lose_some():
        sender.check()
        lab.silence("s1", "s2")
        lab.capture("h2").wait_for_silence(GROUP, quiet=0.2)
        lab.mend("s1", "s2")
        viewer.wait_for(50)
        return viewer.continuity_errors

    assert wait_until(lose_some, "a continuity error") > 0


def test_snooping_refuses_a_loop(build):
    with pytest.raises(LabError, match="without loops"):
        build(Ring(3)).use_snooping()


def test_a_daemons_files_are_listed_while_it_opens_and_closes_others(tmp_path):
    script = "for _ in range(100_000): files = [open('/dev/null') for _ in range(20)]"
    daemon = Daemon(sys.executable, "-c", script, log=tmp_path / "log")
    try:
        wait_until(lambda: "/dev/null" in daemon.open_files().values(), "the daemon to open files")
        assert {daemon.open_files()[1] for _ in range(fewer(500))} == {str(tmp_path / "log")}
    finally:
        daemon.stop()


def test_a_lab_that_is_killed_leaves_no_process_behind():
    script = (
        "import time, espalier_lab as e; e.isolate(); lab = e.Lab(e.Chains('h1-s1-h2')); lab.use_snooping(); "
        "print('up', flush=True); time.sleep(60)")

    def switch_daemons():
        names = subprocess.run(["ps", "-e", "-o", "stat=,comm="], capture_output=True, text=True).stdout
        return len(re.findall(r"^[^Z]\S* +ovs-vswitchd", names, re.MULTILINE))

    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT / "mininet", stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"up\n"
        assert switch_daemons() == 1
        process.kill()
    wait_until(lambda: switch_daemons() == 0, "the lab's switches to end")
    assert list(Path("/dev/shm").iterdir()) == []
