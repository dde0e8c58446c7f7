"""A control connection that breaks, an entry that goes and an encoder that is cut off take no picture away."""

import time
from contextlib import contextmanager

import pytest

from checks import NEWS, SPORT, WAITING, assert_flawless, lineup
from espalier_lab import Chains, wait_until
from espalier_lab.processes import run
from pace import IS_SLOW, at_most, fewer, thinned


@contextmanager
def out_of_touch(espalier, switch):
    """Open vSwitch keeps its tables when its controller's address changes. Nothing listens on port 1."""
    run("ovs-vsctl", "set", "controller", switch, 'target="tcp:127.0.0.1:1"')
    espalier.wait_for_metric("espalier_switch_up", 0, switch=switch)
    yield
    run("ovs-vsctl", "set", "controller", switch, f'target="tcp:127.0.0.1:{espalier.openflow_port}"')
    espalier.wait_for_metric("espalier_switch_up", 1, switch=switch)


def test_a_switch_that_is_out_of_touch_for_five_seconds_costs_no_packet(build):
    lab = build(Chains("h1-s1-s2-s3-h3 s2-h2"))
    espalier = lab.use_espalier(lineup([NEWS], 2))
    lab.send("h1", NEWS, pps=100)
    viewers = [lab.watch(host, NEWS) for host in ("h2", "h3")]
    assert_flawless(*viewers)

    with out_of_touch(espalier, "s2"):
        assert_flawless(*viewers, more=500)
    assert_flawless(*viewers, more=300)
    assert "s2 is out of touch" in espalier.log and "is down" not in espalier.log


@pytest.mark.timed
@pytest.mark.parametrize("blip", ["reconnect", "restart"])
def test_a_box_on_a_line_for_one_channel_that_zaps_unheard_has_its_picture_within_three_seconds(build, blip):
    lab = build(Chains("h1-s1-s2-h2"))
    espalier = lab.use_espalier(lineup([NEWS, SPORT], 6, links=[{"at": "s2-eth2", "capacity": "10Mbps"}]))
    for group in (NEWS, SPORT):
        lab.send("h1", group, pps=100)
    news = lab.watch("h2", NEWS)
    news.wait_for(50)

    def zap():
        news.leave()
        viewer = lab.watch("h2", SPORT)
        # Linux repeats a report within a second.
        time.sleep(1.2)
        return viewer

    if blip == "restart":
        espalier.kill()
        sport = zap()
        espalier.start()
        espalier.wait_for_metric("espalier_switch_up", 2)
    else:
        with out_of_touch(espalier, "s2"):
            sport = zap()
    back = time.time()

    took = sport.wait_for(1).arrivals[0].time - back
    print(f"The picture came {took:.2f} s after the switch's return")
    assert took < at_most(3)


@pytest.mark.timed
def test_deleted_meters_are_back_within_two_seconds(build):
    lab = build(Chains("h1-s1-s2-h2"))
    lab.use_espalier(lineup([NEWS], 2))
    lab.send("h1", NEWS, pps=100)
    viewer = lab.watch("h2", NEWS)
    viewer.wait_for(50)

    for _ in range(2):
        lab.tables("s1").ofctl("del-meters")
        viewer.wait_for(50)
    print(f"The picture was away for {viewer.reception.longest_gap:.2f} s")
    assert viewer.reception.lost and viewer.reception.longest_gap < at_most(2)


@pytest.mark.timed
def test_a_standby_takes_over_from_an_encoder_that_is_cut_off_and_still_sends(build):
    lab = build(Chains("h1-s1-s2-h2 h3-s3-s2"))
    espalier = lab.use_espalier(lineup([NEWS], 2))
    lab.shell("h3", "ip", "address", "add", lab.ip("h1"), "dev", "h3-eth0")
    lab.send("h1", NEWS, pps=100)
    viewer = lab.watch("h2", NEWS)
    viewer.wait_for(50)
    standby = lab.send("h3", NEWS, pps=100, source=lab.ip("h1")).streams[0].id
    wait_until(lambda: "another port sends from that address" in espalier.log, "the standby to be seen")

    lab.cut("s1", "s2")
    wait_until(lambda: standby in viewer.reception.streams, "the standby's packets")
    print(f"The picture was away for {viewer.reception.longest_gap:.2f} s")
    assert viewer.reception.longest_gap < at_most(2)


@pytest.mark.timed
@pytest.mark.parametrize(
    "pace", [{"pps": 20}, {"pps": 5000}, {"pps": 1000, "clump": 40}], ids=["slow", "fast", "bursty"])
def test_a_viewer_who_comes_before_the_sender_gets_its_packets_in_order_and_with_no_hole(build, pace):
    lab = build(Chains("h1-s1-s2-h2"))
    espalier = lab.use_espalier(lineup(["239.1.1.0/24"], 60))
    viewers = {group: lab.watch("h2", group) for group in (f"239.1.1.{number}" for number in range(1, 6))}
    espalier.wait_for_metric(WAITING, len(viewers))

    for group, viewer in viewers.items():
        sender = lab.send("h1", group, **pace | {"pps": thinned(pace["pps"])})
        wait_until(lambda: viewer.count > fewer(pace["pps"] // 5), "the first packets")
        sender.stop()
        numbers = [arrival.number for arrival in viewer.reception.arrivals]
        # A sender that stalls and then bursts as the switch takes over is overtaken, and User-mode Linux stalls.
        numbers = sorted(numbers) if IS_SLOW else numbers
        assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        assert numbers[0] == 0 or pace["pps"] > 20


def test_a_link_is_found_although_the_switches_stall_as_one_of_them_connects(build):
    lab = build(Chains("h1-s1-s2-h2"))
    espalier = lab.use_espalier()
    ends = ("s1-eth2", "s2-eth1")
    for end in ends:
        run("sysctl", f"net.ipv6.conf.{end}.disable_ipv6=0", f"net.ipv6.conf.{end}.router_solicitation_interval=1")
    espalier.kill()
    run("ovs-vsctl", "set", "controller", "s2", 'target="tcp:127.0.0.1:1"')
    for switch in ("s1", "s2"):
        lab.tables(switch).ofctl("del-flows")
    espalier.start()
    espalier.wait_for_metric("espalier_switch_up", 1)
    # The machine's own stack speaks on the far end, until the near one has long had a host.
    run("ping", "-q", "-c", 8, "-i", 0.5, f"ff02::1%{ends[1]}")

    lab.silence("s1", "s2")
    run("ovs-vsctl", "set", "controller", "s2", f'target="tcp:127.0.0.1:{espalier.openflow_port}"')
    espalier.wait_for_metric("espalier_switch_up", 2)
    daemon = run("sh", "-c", 'cat "$OVS_RUNDIR/ovs-vswitchd.pid"').strip()
    run("kill", "-STOP", daemon)
    lab.mend("s1", "s2")
    time.sleep(4)
    run("kill", "-CONT", daemon)

    espalier.wait_for_metric("espalier_link_up", 2)
    assert "loop" not in espalier.log
