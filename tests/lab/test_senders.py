"""Encoders as they really send, and the guarantee against all that is unreserved."""

import time

import pytest

from checks import NEWS, RESERVED, SPORT, assert_flawless, lineup
from espalier_lab import Chains, Stream, wait_until
from espalier_lab.senders import PORT
from espalier_lab.sockets import open_socket
from pace import at_least, at_most, fewer, stretched, thinned

DROPPED = "espalier_meter_dropped_bytes_total"
UNRESERVED_DROPPED = "espalier_unreserved_dropped_bytes_total"
SSDP = "239.255.255.250"
EMPTY_RECEIVER_REPORT = bytes.fromhex("80c9000112345678")


def reserved_mbps(espalier):
    """On the fullest link."""
    return max(value for _, value in espalier.metrics().series(RESERVED)) * 8 / 1e6


def test_viewers_rtcp_reports_are_delivered_and_leave_room_for_the_next_channel(build):
    lab = build(Chains("h1-s1-s2-h2 s2-h3 s2-h4", bw=20))
    espalier = lab.use_espalier(lineup([NEWS, SPORT], 6))
    lab.send("h1", NEWS, pps=100)
    lab.send("h1", SPORT, pps=100)
    hosts = ["h2", "h3", "h4"]
    viewers = [lab.watch(host, NEWS) for host in ["h1", *hosts]][1:]
    assert_flawless(*viewers)

    with open_socket(lab.node("h1")) as encoder:
        encoder.bind((NEWS, PORT + 1))
        encoder.settimeout(10)
        for host in hosts:
            with open_socket(lab.node(host)) as reporter:
                reporter.sendto(EMPTY_RECEIVER_REPORT, (NEWS, PORT + 1))
            assert encoder.recvfrom(100)[1][0] == lab.ip(host)

    assert_flawless(lab.watch("h2", SPORT), *viewers)
    assert sorted(value * 8 for _, value in espalier.metrics().series(RESERVED)) == [3 * 8_000, 2 * 6_600_000]


def test_two_senders_at_the_channels_rate_both_arrive_whole(build):
    lab = build(Chains("h1-s1-s2-h2 h3-s1", bw=20))
    espalier = lab.use_espalier(lineup([NEWS], 4))
    viewer = lab.watch("h2", NEWS)
    lab.send("h1", NEWS, mbps=thinned(4))
    viewer.wait_for(fewer(100))

    lab.send("h3", NEWS, mbps=thinned(4))
    assert_flawless(viewer, more=fewer(2000))
    assert len(viewer.reception.streams) == 2
    assert reserved_mbps(espalier) == pytest.approx(8.8)


@pytest.mark.parametrize("same_address", [True, False])
@pytest.mark.timed
def test_a_standby_encoder_brings_the_picture_back_within_two_seconds(build, same_address):
    lab = build(Chains("h1-s1-s2-h2 h3-s1", bw=10))
    lab.use_espalier(lineup([NEWS], 6))
    address = lab.ip("h1" if same_address else "h3")
    lab.shell("h3", "ip", "address", "replace", f"{address}/8", "dev", "h3-eth0")
    viewer = lab.watch("h2", NEWS)
    main = lab.send("h1", NEWS, mbps=thinned(6))
    viewer.wait_for(fewer(800))

    main.stop()
    standby = lab.send("h3", NEWS, mbps=thinned(6), source=address).streams[0].id
    viewer.wait_for(fewer(300))

    last = viewer.wait_for(fewer(300))
    assert last.flawless and last.streams == {standby}
    print(f"The picture was away for {viewer.reception.longest_gap:.2f} s")
    assert viewer.reception.longest_gap < at_most(2)


@pytest.mark.timed
def test_without_queues_key_frames_cost_no_packet_and_delay_a_neighbour_by_no_more_than_links_says(build):
    lab = build(Chains("h1-s1-s2-h2 h3-s1", bw=10))
    espalier = lab.use_espalier(
        {"channels": [{"group": NEWS, "rate": "2.2Mbps"}, {"group": SPORT, "rate": "5Mbps"}], "sidecar": False})
    video, neighbour = lab.watch_video("h2", NEWS), lab.watch("h2", SPORT)
    lab.send("h3", SPORT, mbps=5)
    lab.send_video("h1", NEWS, mbps=2, bursty=True)

    video.wait_for(1000, timeout=stretched(30))

    assert video.continuity_errors == 0
    assert_flawless(neighbour)
    assert espalier.metrics().total(DROPPED) == 0
    waited_ms = 1000 * max(arrival.delay for arrival in neighbour.reception.arrivals)
    print(f"Video: {video.reception.mbps:.2f} Mbit/s. Its neighbour waited for up to {waited_ms:.0f} ms")
    assert at_least(50) < waited_ms < at_most(max(link["longest_wait_ms"] for link in espalier.ask("links")["links"]))


def test_small_datagrams_get_room_for_their_headers(build):
    lab = build(Chains("h1-s1-s2-h2"))
    # Without more room, a burst this short would run out in three seconds.
    espalier = lab.use_espalier({"channels": [{"group": NEWS, "rate": "1Mbps", "burst": "400ms"}]})
    viewer = lab.watch("h2", NEWS)
    lab.send("h1", NEWS, mbps=1, size=188)

    assert_flawless(viewer, more=4000)
    assert reserved_mbps(espalier) == pytest.approx(1.233, abs=0.002)


@pytest.mark.parametrize("load", ["unrated channel", "floods"])
@pytest.mark.timed
def test_a_channel_loses_nothing_and_hardly_waits_whatever_else_is_offered(build, load):
    noisy = [f"h{number}" for number in range(4, 14)]
    lab = build(Chains("h1-s1-s2-h2 h3-s1 " + " ".join(f"{host}-s1" for host in noisy), bw=thinned(10)))
    espalier = lab.use_espalier(
        {"channels": [{"group": NEWS, "rate": f"{thinned(6):g}Mbps"}, {"group": SPORT}]})
    lab.send("h1", NEWS, mbps=thinned(6))
    viewer = lab.watch("h2", NEWS)
    viewer.wait_for(fewer(100))

    if load == "floods":
        other = lab.listen("h2")
        lab.send("h3", "h2", mbps=thinned(20), seconds=stretched(30))
        for host in noisy:
            lab.send_all(host, [Stream("10.255.255.255", pps=thinned(25), port=PORT + 1)], seconds=stretched(30))
    else:
        other = lab.watch("h2", SPORT)
        lab.send("h3", SPORT, mbps=thinned(10), seconds=stretched(30))
    other.wait_for(fewer(100))
    since = time.time()
    assert_flawless(viewer, more=fewer(2000))

    delays = sorted(arrival.delay for arrival in viewer.reception.between(since).arrivals)
    print(f"Waits: median {1000 * delays[len(delays) // 2]:.1f} ms, longest {1000 * delays[-1]:.1f} ms")
    # The longest waits are the machine's own, when the switch has no core.
    assert delays[len(delays) * 3 // 4] < at_most(0.010)
    assert other.reception.between(since).mbps > at_least(2)
    # A thinned load takes ten times as long to fill its queue.
    wait_until(lambda: "Unreserved traffic out of s1" in espalier.log, "the queue to overflow")
    assert espalier.metrics().total(UNRESERVED_DROPPED, switch="s1", **{"class": "unicast"}) > 0
    assert espalier.log.count("Unreserved traffic out of s1") == 1

    with open_socket(lab.node("h1")) as asker:
        asker.sendto(b"", (lab.ip("h2"), 9))
    wait_until(lambda: "REACHABLE" in lab.shell("h1", "ip", "neighbour", "show", lab.ip("h2")), "ARP to get through")


def test_ssdp_works_beside_a_line_up_of_one_channel(build):
    lab = build(Chains("h1-s1-s2-h2 s2-h3", bw=10))
    espalier = lab.use_espalier(lineup([NEWS], 6))
    lab.send("h1", NEWS, pps=100)
    lab.send("h1", SSDP, pps=50, size=400)
    outsider = lab.capture("h3")

    assert_flawless(lab.watch("h2", NEWS), lab.watch("h2", SSDP))
    assert reserved_mbps(espalier) == pytest.approx(6.6)
    assert outsider.count(SSDP) == 0
