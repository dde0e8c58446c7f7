"""Drains, lossy links, pins and caps, on real switches."""

import time

import pytest

from checks import FILM, NEWS, QUICK_LEAVE, RESERVED, SPORT, VIEWERS, assert_flawless, lineup, two_routes
from espalier_lab import Chains, Stream, wait_until
from pace import at_most, fewer, stretched, thinned

DIRECT = {("s1", "s2"), ("s2", "h2")}


def segments(lab, host, *counters):
    names, values = [line.split() for line in lab.shell(host, "grep", "^Tcp:", "/proc/net/snmp").splitlines()]
    return sum(int(values[names.index(counter)]) for counter in counters)


@pytest.mark.timed
def test_each_link_and_transit_switch_of_a_ring_is_drained_and_unplugged_with_nothing_lost_or_doubled(build):
    lab = build(Chains("s1-s2-s3-s4-s5-s1", bw=100).add("h1-s1 h2-s2 h3-s3"))
    espalier = lab.use_espalier({
        "channels": [
            {"group": NEWS, "rate": "2Mbps"}, {"group": SPORT, "rate": "2Mbps", "protect": True}, {"group": FILM}],
        "reservations": [{"source": lab.ip("h1"), "destination": lab.ip("h3"), "rate": "2Mbps", "protocol": "udp"}]})
    espalier.wait_for_metric("espalier_reservations", 1, state="placed")
    # TCP is held by its window, so that it overflows no queue, and could lose a packet only in a move.
    lab.shell("h2", "sysctl", "net.ipv4.tcp_rmem=4096 32768 32768")
    shaper = ["tbf", "rate", "10Mbit", "burst", 20_000, "limit", 10**6]
    lab.shell("h1", "tc", "qdisc", "add", "dev", "h1-eth0", "root", *shaper)
    viewers = [lab.listen("h3"), lab.listen("h2")]
    lab.send_all("h1", [Stream(to, thinned(250), 500) for to in (NEWS, SPORT, FILM, lab.ip("h3"), lab.ip("h2"))])
    for group in (NEWS, SPORT, FILM):
        viewers += [lab.watch(host, group) for host in ("h2", "h3")]
    assert_flawless(*viewers)
    download = lab.download("h1", "h2")

    ring = ["s1", "s2", "s3", "s4", "s5"]
    links = list(zip(ring, [*ring[1:], ring[0]]))
    for subject in [*map("-".join, links), "s4", "s5"]:
        cables = [ends for ends in links if subject in (*ends, "-".join(ends))]
        assert espalier.ask("drain", subject)["staying"] == []
        received = download.received
        for ends in cables:
            lab.cut(*ends)
        espalier.wait_for_metric("espalier_link_up", 10 - 2 * len(cables))
        assert_flawless(*viewers, more=fewer(50))
        assert download.received > received
        for ends in cables:
            lab.mend(*ends)
        espalier.wait_for_metric("espalier_link_up", 10)
        espalier.command("undrain", subject)

    assert_flawless(*viewers, more=fewer(100))
    download.stop()
    sent = segments(lab, "h1", "OutSegs", "RetransSegs")
    try:
        wait_until(lambda: segments(lab, "h2", "InSegs") >= sent, "TCP's last segments", stretched(2), every=0.1)
    finally:
        assert segments(lab, "h2", "InSegs") == segments(lab, "h1", "OutSegs", "RetransSegs")


def test_what_cannot_move_is_named_a_drain_outlasts_a_takeover_and_a_dead_link_is_forgotten(build):
    lab = build(Chains("h1-s1-s2-h2", bw=20).add("s1-s3-s2", bw=10))
    leader, standby, _ = lab.use_espalier_pair({**lineup([NEWS, SPORT], 5), **QUICK_LEAVE})
    lab.send_all("h1", [Stream(NEWS, 100), Stream(SPORT, 100)])
    news = lab.watch("h2", NEWS)
    news.wait_for(10)
    sport = lab.watch("h2", SPORT)
    sport.wait_for(10)
    assert lab.tree(NEWS) == lab.tree(SPORT) == DIRECT

    told = leader.attempt("drain", "s1-s2", "--dry-run")
    assert (told.returncode, lab.tree(NEWS)) == (3, DIRECT)
    assert told.stdout.splitlines()[:2] == [f"Would move: {NEWS}", f"Would stay: {SPORT} to s2"]
    done = leader.attempt("drain", "s1-s2")
    assert (done.returncode, done.stdout.splitlines()[:2]) == (3, [f"Moved: {NEWS}", f"Stays: {SPORT} to s2"])

    leader.kill()
    standby.wait_for_metric(VIEWERS, 2, stretched(30))
    assert_flawless(news, sport)
    sport.leave()
    assert standby.command("drain", "s1-s2").splitlines()[-1] == "s1-s2 is drained."
    assert "still works" in standby.attempt("forget", "s1-s2").stderr
    lab.cut("s1", "s2")
    standby.wait_for_metric("espalier_link_up", 4)
    assert standby.metrics().total("espalier_link_drained") == 2
    standby.command("forget", "s1-s2")
    assert len(standby.metrics().series("espalier_link_up")) == 4 and standby.ask("status")["drained"] == []
    assert_flawless(news)


@pytest.mark.timed
def test_the_picture_is_clean_within_30_s_of_a_link_losing_one_percent(build):
    lab = build(two_routes(wire=True))
    espalier = lab.use_espalier(lineup([NEWS], 4))
    lab.send("h1", NEWS, pps=500, size=500)
    viewer = lab.watch("h2", NEWS)
    viewer.wait_for(500)
    [bad] = [link for link in lab.tree(NEWS) if link[1] == "s2"]

    lab.damage(*bad, percent=1)
    start = time.time()
    wait_until(lambda: "has moved off" in espalier.log, "the tree to move", stretched(40), every=0.1)
    wait_until(lambda: bad not in lab.tree(NEWS), "the old branch to go")
    clean = time.time()

    print(f"The picture was clean after {clean - start:.1f} s")
    viewer.wait_for(1500)
    assert clean - start < at_most(30)
    assert viewer.reception.between(clean).flawless and not viewer.reception.flawless
    assert ", avoided" in espalier.command("links")


def test_a_pin_holds_its_room_before_the_first_packet_and_a_capped_box_may_join_before_it_leaves(build):
    lab = build(Chains("h1-s1-s2-h2", bw=20))
    channels = [{"group": group, "rate": "2Mbps"} for group in (NEWS, SPORT)]
    espalier = lab.use_espalier({"channels": channels, "links": [{"at": "s2-eth2", "name": "Flat", "max_channels": 1}]})

    espalier.command("channel", "set", SPORT, "--pin", "s2", "--sender-at", "s1-eth1")

    espalier.wait_for_metric(RESERVED, 2_200_000 / 8)
    assert [(pin["switch"], pin["stands"]) for pin in espalier.ask("channels")["channels"][1]["pins"]] == [("s2", True)]
    lab.send_all("h1", [Stream(NEWS, 100), Stream(SPORT, 100)])
    lab.watch("h2", "239.255.255.250")
    news = lab.watch("h2", NEWS)
    news.wait_for(10)
    sport = lab.watch("h2", SPORT)
    wait_until(lambda: espalier.ask("why", "Flat", SPORT)["code"] == "channel_limit", "the refusal")
    assert (sport.count, espalier.metrics().total(VIEWERS)) == (0, 1)
    news.leave()
    assert_flawless(sport)
