"""Many joins at once, zapping, and real video."""

from checks import NEWS, QUICK_LEAVE, SPORT, VIEWERS, WAITING, assert_flawless, assert_nothing_is_left, lineup
from espalier_lab import Chains, Ring, Stream, wait_until
from pace import fewer, thinned


def test_twenty_storms_leave_nothing_behind_and_do_not_disturb_a_viewer(build):
    hosts = [f"h{number}" for number in range(3, 13)]
    groups = [f"239.2.0.{number}" for number in range(1, 51)]
    lab = build(Chains("h1-s1-s2-s3-s4-s1 h2-s3 " + " ".join(f"{h}-s{2 + i % 3}" for i, h in enumerate(hosts))))
    espalier = lab.use_espalier(lineup([NEWS, "239.2.0.0/24"], 1, **QUICK_LEAVE))
    streams = [Stream(NEWS, pps=200, size=200), *(Stream(group, pps=thinned(10), size=200) for group in groups)]
    lab.send_all("h1", streams)
    steady = lab.watch("h2", NEWS)
    steady.wait_for(50)

    for _ in range(fewer(20)):
        viewers = [lab.watch(host, group) for host in hosts for group in groups]
        wait_until(lambda: all(viewer.count for viewer in viewers), "all 500 viewers to be served")
        espalier.wait_for_metric(VIEWERS, 501)
        for viewer in viewers:
            viewer.close()
        espalier.wait_for_metric(VIEWERS, 1)

    assert_flawless(steady)
    steady.leave()
    assert_nothing_is_left(lab, espalier)
    espalier.wait_for_metric(VIEWERS, 0)
    espalier.wait_for_metric(WAITING, 0)


def test_with_immediate_leave_a_full_access_link_changes_channel_without_carrying_both(build):
    topology = Chains("h1-s1-s2")
    topology.addLink("s2", topology.addHost("h2"), bw=5)
    lab = build(topology)
    # A leave that waited for queries would outlast the test.
    lab.use_espalier(lineup([NEWS, SPORT], 3, igmp={"immediate_leave": True, "last_member_interval": "25s"}))
    lab.send("h1", NEWS, mbps=3)
    lab.send("h1", SPORT, mbps=3)
    news = lab.watch("h2", NEWS)
    news.wait_for(20)

    news.leave()
    assert_flawless(lab.watch("h2", SPORT), more=200)
    assert lab.tree(NEWS) == set()


def test_a_lingering_branch_stays_until_its_room_is_needed(build):
    lab = build(Chains("h1-s1-s2-h2 s2-h3", bw=5))
    espalier = lab.use_espalier(lineup([NEWS, SPORT], 3, linger="60s", **QUICK_LEAVE))
    lab.send("h1", NEWS, mbps=3)
    lab.send("h1", SPORT, mbps=3)
    news = lab.watch("h2", NEWS)
    news.wait_for(20)

    news.leave()
    espalier.wait_for_metric(VIEWERS, 0)
    assert ("s1", "s2") in lab.tree(NEWS)

    assert_flawless(lab.watch("h3", SPORT), more=200)
    assert ("s1", "s2") not in lab.tree(NEWS)


def test_video_from_ffmpeg_arrives_without_a_continuity_error(build):
    lab = build(Ring(4, bw=20))
    lab.use_espalier(lineup([NEWS], 3))
    lab.send_video("h1", NEWS, mbps=3)
    viewers = [lab.watch_video(host, NEWS) for host in ("h2", "h3")]

    viewers[0].wait_for(300)
    viewers.append(lab.watch_video("h4", NEWS))
    viewers[2].wait_for(400)
    assert [viewer.continuity_errors for viewer in viewers] == [0, 0, 0]
    assert all(viewer.count >= 400 for viewer in viewers)
