"""What the controller knows of what arrives: loss, dead encoders, hosts' links, and what senders need."""

import csv
import random
import signal
import time

import pytest

from checks import NEWS, QUICK_LEAVE, SPORT, WAITING, assert_flawless, lineup
from espalier_lab import Chains, Stream, wait_until
from espalier_lab.senders import PORT
from own_daemons import use_espalier_on_own_daemons
from pace import at_most, fewer, stretched, thinned

LOST = "espalier_link_lost_packets_total"
HURT = "espalier_link_hurt_viewers"
ON_AIR = "espalier_channel_on_air"
DROPPED = "espalier_meter_dropped_bytes_total"
ROOMS = {"links": [{"at": "s3-eth2", "name": "Room 312"}]}


def lossy_links(espalier):
    return {(link["from"], link["to"]): link for link in espalier.links() if link["loss"]}


def seconds_until(condition, what, timeout):
    start = time.monotonic()
    wait_until(condition, what, stretched(timeout), every=0.05)
    print(f"{what}: {time.monotonic() - start:.2f} s")
    return time.monotonic() - start


@pytest.mark.timed
def test_one_percent_lost_on_a_wire_is_found_and_a_storm_of_zaps_blames_no_sound_link(build):
    lab = build(Chains("h1-s1-s2-s3-h2 s2-h3", wire=True))
    groups = [f"239.2.0.{number}" for number in range(1, 21)]
    channels = [{"name": "News", "group": NEWS, "rate": "4Mbps"}, {"group": "239.2.0.0/24", "rate": "1Mbps"}]
    espalier = use_espalier_on_own_daemons(lab, {"channels": channels, **QUICK_LEAVE, **ROOMS})
    lab.send_all("h1", [Stream(NEWS, thinned(500), 500), *(Stream(group, thinned(50), 500) for group in groups)])
    viewer, spared = lab.watch("h2", NEWS), lab.watch("h3", NEWS)
    zapping, choice = [lab.watch("h2", group, join=False) for group in groups], random.Random(1)
    for _ in range(40):
        chosen = choice.sample(zapping, choice.randrange(len(zapping)))
        for each in chosen:
            each.join()
        viewer.wait_for(fewer(150))
        for each in chosen:
            each.leave()
    assert "loses" not in espalier.log
    assert espalier.metrics().total(LOST) == 0

    # A thinned stream has to lose as many packets a second.
    lab.damage("s2", "s3", percent=stretched(1))

    assert seconds_until(lambda: lossy_links(espalier), "Found", 20) < at_most(15)
    [(ends, link)] = lossy_links(espalier).items()
    assert ends == ("s2", "s3") and stretched(0.002) < link["loss"] < stretched(0.02)
    assert link["hurt"] == [{"channel": "News", "viewers": 1}]
    answer = espalier.ask("why", "room 312", "News")
    assert answer["code"] == "lossy" and "from s2:2 to s3:1 loses" in answer["text"]
    assert "Room 312 (s3:2) is watching" in answer["text"]
    assert espalier.ask("why", lab.ip("h3"), "News")["code"] == "served"
    assert "on the wire. Viewers behind it: 1 of News" in espalier.command("links")
    assert espalier.metrics().total(LOST, where="wire", to="s3") > 0
    assert espalier.metrics().total(HURT, to="s3", channel="News") == 1
    assert_flawless(spared)


@pytest.mark.timed
def test_one_percent_dropped_in_a_queue_is_found_and_tcp_alone_makes_no_link_lossy(build):
    lab = build(Chains("h1-s1-s2-h2 h3-s1", bw=10, max_queue_size=20))
    espalier = lab.use_espalier(lineup([NEWS], 4))
    lab.send("h1", NEWS, pps=500, size=958)
    viewer = lab.watch("h2", NEWS)
    espalier.wait_for_metric("espalier_link_queued", 1)
    download = lab.download("h3", "h2", seconds=stretched(30))
    wait_until(lambda: espalier.metrics().total(LOST, where="queue") > 20, "TCP's drops", stretched(30), every=0.2)
    assert_flawless(viewer, more=1000)
    assert "loses" not in espalier.log
    download.stop()

    # The frames come to 4 Mbit/s, and somebody has put in a shaper that passes 99% of that.
    lab.shell("s1", "tc", "qdisc", "replace", "dev", "s1-eth2", "root", "tbf", "rate", "3960kbit", "burst", 10_000,
              "limit", 10_000)

    assert seconds_until(lambda: lossy_links(espalier), "Found", 20) < at_most(15)
    assert lossy_links(espalier)["s1", "s2"]["wire_loss"] == 0
    answer = espalier.ask("why", lab.ip("h2"), NEWS)
    assert answer["code"] == "lossy" and "in a queue" in answer["text"]


@pytest.mark.timed
def test_an_encoder_that_stalls_is_off_air_within_two_seconds_watched_or_not(build):
    lab = build(Chains("h1-s1-s2-h2"))
    espalier = lab.use_espalier(
        {"channels": [{"group": NEWS, "rate": "1Mbps"}, {"group": SPORT, "rate": "1Mbps", "expect": "always"}]})
    encoders = {group: lab.send_video("h1", group, mbps=1) for group in (NEWS, SPORT)}
    viewer = lab.watch_video("h2", NEWS)
    viewer.wait_for(400, timeout=stretched(30))
    assert espalier.metrics().total(ON_AIR) == 2

    for group, encoder in encoders.items():
        encoder.signal(signal.SIGSTOP)
        assert seconds_until(lambda: espalier.metrics().total(ON_AIR, channel=group) == 0, "Off air", 5) < at_most(2)

    assert espalier.ask("why", lab.ip("h2"), NEWS)["code"] == "sender_silent"
    assert "served, off air" in espalier.command("viewers")
    assert espalier.metrics().total("espalier_channel_expected", channel=SPORT) == 1
    encoders[NEWS].signal(signal.SIGCONT)
    espalier.wait_for_metric(ON_AIR, 1, channel=NEWS)
    wait_until(lambda: f"{NEWS} is on air again" in espalier.log, "the log line")


def test_the_feeds_link_is_shown_when_a_channel_is_refused_on_it_and_service_groups_have_no_viewers(build):
    lab = build(Chains("h1-s1-h2"))
    feed = {"links": [{"at": "s1-eth1", "name": "Head end", "capacity": "10Mbps"}]}
    espalier = lab.use_espalier({**lineup([NEWS, SPORT], 6), **feed})
    lab.send_all("h1", [Stream(NEWS, 100), Stream(SPORT, 100)])
    lab.watch("h2", "239.255.255.250")
    lab.watch("h2", "224.0.1.1")
    assert_flawless(lab.watch("h2", NEWS))
    lab.watch("h2", SPORT)
    espalier.wait_for_metric(WAITING, 1, channel=SPORT)

    [inward] = [link for link in espalier.ask("links")["links"] if (link["to"], link["to_port"]) == ("s1", 1)]
    assert (inward["from"], inward["name"], inward["reserved_bps"]) == ("", "Head end", 6_600_000)
    labels = {"switch": "s1", "port": "1", "name": "Head end", "direction": "in"}
    assert espalier.metrics().total("espalier_port_reserved_bytes_per_second", **labels) * 8 == 6_600_000
    wait_until(lambda: espalier.metrics().total("espalier_port_bytes_total", **labels) > 100_000, "the port's bytes")
    assert espalier.metrics().total(WAITING) == 1
    assert [viewer["group"] for viewer in espalier.ask("viewers")["viewers"]] == [NEWS, SPORT]


@pytest.mark.timed
def test_under_the_suggested_line_up_a_bursty_encoder_and_one_with_fec_lose_nothing(build):
    lab = build(Chains("h1-s1-s2-h2"))
    playlist = lab.net.folder / "channels.m3u"
    playlist.write_text(f'#EXTM3U\n#EXTINF:-1,News, "HD"\nudp://@{NEWS}:5004\n#EXTINF:-1,+1\nudp://@{SPORT}:5004\n')
    espalier = lab.use_espalier({"playlists": [{"file": str(playlist)}]})
    video, protected = lab.watch_video("h2", NEWS), lab.watch("h2", SPORT)
    lab.send_video("h1", NEWS, mbps=2, bursty=True)
    # SMPTE 2022-1 of 5 by 5 adds a column and a row for each five packets, on ports of their own.
    lab.send_all("h1", [Stream(SPORT, 200), *(Stream(SPORT, 40, 1332, port=PORT + more) for more in (2, 4))])
    protected.wait_for(2000, timeout=stretched(30))

    fec = espalier.ask("channels")["channels"][1]
    assert fec["mean_bps"] == pytest.approx(8 * (200 * 1316 + 80 * 1332), rel=0.08)
    assert fec["mean_bps"] <= fec["peak_bps"] < 1.15 * fec["mean_bps"]
    suggested = espalier.command("channels", "--suggest")
    print(suggested)
    assert list(next(csv.DictReader(suggested.splitlines()))) == ["name", "group", "rate", "burst"]
    (sheet := lab.net.folder / "suggested.csv").write_text(suggested)
    espalier.configure({"playlists": [{"file": str(sheet)}]})
    wait_until(lambda: all(espalier.ask("tree", group)["trees"][0]["policed"] for group in (NEWS, SPORT)), "meters")

    assert_flawless(protected, more=2000)
    assert video.continuity_errors == 0
    assert espalier.metrics().total(DROPPED) == 0
    assert [channel["name"] for channel in espalier.ask("channels")["channels"]] == ['News, "HD"', "+1"]
