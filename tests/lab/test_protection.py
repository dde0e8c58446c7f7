"""Detours and diverse pairs on real switches. What a failure costs in time is measured by bench_faults.py."""

import faults
import protection
import pytest

from carriers import IPV6, every_carrier
from checks import FILM, NEWS, SPORT, VIEWERS, assert_flawless
from espalier_lab import Chains, wait_until
from pace import fewer, stretched, thinned

RING = "h1-s1-s2-s3-h3 s2-h2"


@every_carrier
def test_full_sized_frames_go_round_a_cut_with_no_controller_and_a_new_one_adopts_them(build, carrier):
    lab = build(Chains(RING, bw=20).add("s1-s4-s3", bw=20, cost=5))
    news, sport = carrier.groups[:2]
    carrier.prepare(lab)
    espalier = lab.use_espalier(protection.protected(faults.config(news, sport)))
    lab.send("h1", news, pps=200, size=1452 if carrier is IPV6 else 1472)
    viewers = [lab.watch("h2", news), lab.watch("h3", news)]
    protection.wait_until_protected(lab, espalier, 2)
    assert "Detour round s1 → s2: s1 → s4 → s3 → s2" in espalier.command("tree", news)
    assert [row["fate"] for row in espalier.ask("impact", "s1-s2")["affected"]] == ["detour", "detour"]

    # The detour enters s2 by the port of its child, and so has to be sent back.
    espalier.kill()
    lab.cut("s1", "s2")
    for viewer in viewers:
        assert viewer.wait_for_fresh() and viewer.wait_for(100).flawless

    espalier.start()
    espalier.wait_for_metric(protection.UNPROTECTED, 2)
    for viewer in viewers:
        assert viewer.wait_for(50) and viewer.wait_for(100).flawless
        assert viewer.reception.repeated == 0
    assert protection.trunks_of(lab, news) == {("s1", "s4"), ("s4", "s3"), ("s3", "s2")}


@pytest.mark.timed
def test_on_a_full_detour_under_a_flood_nobody_loses_a_packet_after_the_switch_over(build):
    lab = build(Chains("h1-s1-s2-h2 h3-s1-s3-s2-h4 s3-h5 s3-h6", bw=thinned(10)))
    rate = f"{thinned(4):g}Mbps"
    espalier = lab.use_espalier({"channels": [
        {"group": NEWS, "rate": rate, "protect": True},
        {"group": SPORT, "rate": rate}, {"group": FILM, "rate": rate}]})
    for host, group in (("h1", NEWS), ("h3", SPORT), ("h6", FILM)):
        lab.send(host, group, mbps=thinned(4))
    news = lab.watch("h2", NEWS)
    protection.wait_until_protected(lab, espalier, 1)
    others = [lab.watch("h5", SPORT), lab.watch("h4", FILM)]
    espalier.wait_for_metric(VIEWERS, 3)
    lab.listen("h5"), lab.listen("h4")
    lab.send("h3", "h5", mbps=thinned(15))
    lab.send("h6", "h4", mbps=thinned(15))
    news.wait_for(fewer(200))

    lab.cut("s1", "s2")
    switched = news.wait_for_fresh().time
    wait_until(lambda: protection.trunks_of(lab, NEWS) == {("s1", "s3"), ("s3", "s2")}, "the tree to move")
    news.wait_for(fewer(600))

    assert news.reception.between(switched).flawless
    assert_flawless(*others)


def test_a_protected_reservation_goes_round_a_cut_with_no_controller(build):
    lab = build(faults.network())
    espalier = lab.use_espalier()
    answer = espalier.command("reserve", lab.ip("h1"), lab.ip("h2"), "--rate", "4Mbps", "--protect")
    assert "Detour round s1 → s2: s1 → s3 → s2" in answer
    receiver = lab.listen("h2")
    lab.send("h1", "h2", pps=200, size=1472)
    receiver.wait_for(20)

    espalier.kill()
    lab.cut("s1", "s2")

    assert receiver.wait_for_fresh() and receiver.wait_for(100).flawless


@pytest.mark.timed
def test_under_bfd_a_silent_link_is_down_because_its_port_is_no_longer_live(build):
    lab = build(faults.network())
    espalier = lab.use_espalier(faults.CONFIG)
    lab.use_bfd(f"{stretched(100)}ms")
    viewer = faults.start_watching(lab)

    lab.silence("s1", "s2")
    wait_until(lambda: "is no longer live" in espalier.log, "the link to be down")
    assert viewer.wait_for(100) and viewer.wait_for(200).flawless

    lab.mend("s1", "s2")
    espalier.wait_for_metric("espalier_link_up", 6)


def test_no_packet_is_missing_from_both_feeds_of_a_pair_whichever_link_is_cut(build):
    lab = build(protection.trap())
    espalier = lab.use_espalier(protection.PAIR)
    feeds = protection.watch_pair(lab, pps=thinned(500))

    assert protection.cut_each_link(lab, espalier, feeds) == 0
    assert "shares no link with Red" in espalier.command("why", lab.ip("h2"), "Blue")
