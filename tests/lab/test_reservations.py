"""One reservation over parallel paths."""

import re

import pytest

from checks import RESERVED, assert_nothing_is_left
from espalier_lab import Chains, wait_until
from pace import at_least, fewer, stretched, thinned


@pytest.fixture
def lab(build):
    return build(Chains("h1-s1-s2-s4-h2 s1-s3-s4 h3-s1 h4-s4", bw=thinned(20)))


def reserve(lab, espalier, mbps):
    return espalier.ask("reserve", lab.ip("h1"), lab.ip("h2"), "--rate", f"{thinned(mbps):g}Mbps")


@pytest.mark.timed
def test_24_mbit_cross_20_mbit_links_through_a_flood_and_release_leaves_nothing(lab):
    espalier = lab.use_espalier()
    reservation = reserve(lab, espalier, 24)
    assert len(reservation["paths"]) == 2

    sink, feed = lab.listen("h4"), lab.listen("h2")
    flood = lab.send("h3", "h4", mbps=thinned(30), seconds=20)
    sink.wait_for(fewer(500))
    sender = lab.send("h1", "h2", mbps=thinned(23), source_ports=64, seconds=3)
    sender.wait()
    flood.stop()
    wait_until(lambda: feed.count > 0.99 * sender.sent, f"99% of the {sender.sent} packets", timeout=stretched(3))
    assert feed.reception.mbps > at_least(21)
    assert feed.reception.repeated == 0

    espalier.command("release", reservation["id"])
    assert_nothing_is_left(lab, espalier)


@pytest.mark.timed
def test_parallel_tcp_streams_get_more_than_one_link(lab):
    espalier = lab.use_espalier()
    reserve(lab, espalier, 30)
    server = lab.node("h2").popen("iperf --server --time 20")
    lab.cleanup.enter_context(server)
    lab.cleanup.callback(server.kill)
    wait_until(lambda: ":5001" in lab.shell("h2", "ss", "--listening", "--tcp", "--numeric"), "iperf to listen")

    wire = lab.node("h2").defaultIntf()
    lab.shell("h1", "iperf", "--client", lab.ip("h2"), "--parallel", 16, "--time", 3, "--window", "32K")
    received = int(re.search(rf"{wire}: *(\d+)", lab.shell("h2", "cat", "/proc/net/dev"))[1])
    assert received * 8 / 3e6 > at_least(22)
    for switch in ("s2", "s3"):
        assert any(flow.table == 0 and flow.packets for flow in lab.tables(switch).flows(lab.ip("h2")))


def test_more_than_both_routes_have_is_refused_and_holds_nothing(lab):
    espalier = lab.use_espalier()
    refusal = espalier.attempt("reserve", lab.ip("h1"), lab.ip("h2"), "--rate", "40Mbps")

    assert refusal.returncode == 3
    assert espalier.metrics().total(RESERVED) == 0
    assert_nothing_is_left(lab, espalier)


def test_a_failed_path_is_placed_again_and_the_other_is_not_disturbed(build):
    lab = build(Chains("h1-s1-s2-s5-h2 s1-s3-s5 s1-s4-s5", bw=thinned(5)))
    espalier = lab.use_espalier()
    reserve(lab, espalier, 6)
    feed = lab.listen("h2")
    lab.send("h1", "h2", mbps=thinned(4), source_ports=64)
    feed.wait_for(fewer(200))
    used = [labels["to"] for labels, value in espalier.metrics().series(RESERVED, **{"from": "s1"}) if value]
    failing, other = [switch for switch in used if switch != "h1"]

    lab.cut(failing, "s5")
    [spare] = {"s2", "s3", "s4"} - {failing, other}
    wait_until(lambda: espalier.metrics().total(RESERVED, **{"from": spare}), "the share to be placed again")
    feed.wait_for(100)
    assert feed.wait_for(640).repeated == 0
    assert feed.reception.between(feed.reception.arrivals[-600].time).lost < 6
    assert espalier.metrics().total(RESERVED, **{"from": other}) > 0


def test_a_split_reservation_outlives_a_killed_controller_without_loss(lab):
    espalier = lab.use_espalier()
    paths = reserve(lab, espalier, 24)["paths"]
    reserved = espalier.metrics().total(RESERVED)
    feed = lab.listen("h2")
    lab.send("h1", "h2", mbps=thinned(4), source_ports=16)
    feed.wait_for(fewer(200))
    settled = feed.reception.arrivals[-1].number

    espalier.kill()
    espalier.start()
    espalier.wait_for_metric(RESERVED, reserved)

    [adopted] = espalier.ask("reservations")["reservations"]
    assert [path["switches"] for path in adopted["paths"]] == [path["switches"] for path in paths]
    feed.wait_for(fewer(500))
    # The paths overtake one another, so a stretch of time has gaps at its ends that a stretch of numbers has not.
    last = feed.reception.arrivals[-1].number
    feed.wait_for(fewer(100))
    numbers = sorted(each.number for each in feed.reception.arrivals if settled <= each.number <= last)
    assert numbers == list(range(settled, last + 1))


def test_fragments_and_other_protocols_take_the_first_path(lab):
    espalier = lab.use_espalier()
    reserve(lab, espalier, 24)

    assert " 0% packet loss" in lab.shell("h1", "ping", "-c", 5, "-i", 0.05, "-s", 4000, lab.ip("h2"))
    wait_until(lambda: espalier.metrics().total("espalier_reservation_bytes_total") > 20_000, "the meter to count them")
