"""FRR's pimd upstream and downstream, and igmpproxy as a home gateway.

These may run under User-mode Linux, so the streams are thin, and nothing is asserted of rates or times.
"""

import time

import pytest

from checks import FILM, NEWS, ROUTER_PORTS, SPECIFIC, SPORT, WAITING, lineup, requests
from espalier_lab import Chains, Stream, wait_until
from espalier_lab.network import prepare_host
from espalier_lab.routers import INSIDE

pytestmark = pytest.mark.kernel


def send(lab, host, *groups):
    lab.send_all(host, [Stream(group, pps=10, ttl=8) for group in groups])


def assert_arrives(*viewers):
    """A router may lose or repeat packets while it builds a tree, but not once it stands."""
    for viewer in viewers:
        wait_until(lambda: viewer.wait_for(5).flawless, f"a steady stream at {viewer}")


def test_a_feed_from_pimd_reaches_viewers_and_a_home_gateway_as_far_as_it_fits_and_outlasts_a_restart(build):
    lab = build(Chains("s1-s2-h2"))
    espalier = lab.use_espalier(lineup([NEWS, SPORT, FILM, SPECIFIC], 6))
    router = lab.add_pim_router("r1", "s1", "h9", bw=25)
    lab.add_home_gateway("g1", "s2", "h8", bw=10)
    uplink, home_line = lab.capture("r1"), lab.capture("g1")
    send(lab, "h9", NEWS, SPORT, FILM, SPECIFIC)
    espalier.wait_for_metric(ROUTER_PORTS, 1)

    viewers = [lab.watch("h2", NEWS), lab.watch("h2", SPECIFIC, source="h9")]
    box = lab.watch("h8", NEWS)
    assert_arrives(*viewers, box)

    box.leave()
    viewers.append(lab.watch("h8", SPORT))
    assert_arrives(viewers[-1])
    home_line.wait_for_silence(NEWS)

    lab.watch("h2", FILM)
    espalier.wait_for_metric(WAITING, 1, channel=FILM)
    steady = [viewer.count for viewer in viewers]
    espalier.kill()
    ends = router.seconds_left(NEWS) + time.time()
    espalier.start()

    wait_until(lambda: time.time() + router.seconds_left(NEWS) > ends + 1, "News to be asked for again", every=1)
    for viewer, first in zip(viewers, steady):
        viewer.wait_for(1)
        assert viewer.reception.between(viewer.reception.arrivals[first - 1].time).flawless
    wait_until(lambda: requests(espalier) == [SPECIFIC, NEWS, SPORT], "all three to be asked for again")
    assert router.show("ip igmp interface")[router.uplink]["querier"], "Our queries and beacons must not silence it."
    assert uplink.count(FILM) == 0


def test_our_sender_is_registered_with_a_distant_rp_and_a_join_crosses_to_an_upstream_router_until_its_prune(build):
    lab = build(Chains("h1-s1-s2"))
    espalier = lab.use_espalier(lineup([NEWS, SPORT, SPECIFIC], 6))
    first_hop = lab.add_pim_router("r1", "s2", rp=False)
    lab.add_pim_router("r2", "r1", "h9")
    wait_until(lambda: any(first_hop.show("ip pim neighbor").values()), "r1 and r2 to be neighbours")
    news = lab.watch("h9", NEWS)
    send(lab, "h1", NEWS)
    send(lab, "h9", SPORT, SPECIFIC)

    assert_arrives(news)
    assert first_hop.show("ip pim interface traffic")[INSIDE]["registerStopRx"] > 0, "The RP answers a Register."

    # With its higher address it becomes the designated router, and r1 must still get News.
    last_hop = lab.add_pim_router("r3", "s1", "h7")

    # FRR 8.4 joins (*,G) once more as it prunes a source tree, and that Join holds for 210 s.
    last_hop.shell("vtysh", "--daemon", "pimd", "-c", "configure", "-c", "ip pim spt-switchover infinity-and-beyond")
    downlink = lab.capture("r3")
    viewers = [lab.watch("h7", SPORT), lab.watch("h7", SPECIFIC, source="h9")]
    assert_arrives(*viewers, news)
    assert lab.tree(SPORT) == lab.tree(SPECIFIC) == {("s2", "s1"), ("s1", "r3")}

    for viewer in viewers:
        viewer.leave()
    wait_until(lambda: not lab.tree(SPORT) and not lab.tree(SPECIFIC), "the Prunes to end both trees", every=0.5)
    downlink.wait_for_silence(SPORT)
    assert espalier.ask("viewers", SPORT)["viewers"] == []


def test_pimd_on_a_vlan_is_asked_although_the_first_box_has_a_link_local_address(build):
    lab = build(Chains("h2-s1-h3"))
    lab.node("h2").setIP("169.254.1.2/16")
    prepare_host(lab.node("h2"))
    espalier = lab.use_espalier({"links": [{"at": f"s1:{port}", "vlan": 10} for port in (1, 2, 3)]})
    lab.add_pim_router("r1", "s1", "h9")
    send(lab, "h9", NEWS)
    espalier.wait_for_metric(ROUTER_PORTS, 1)

    first = lab.watch("h2", NEWS)

    assert_arrives(first)
    assert_arrives(lab.watch("h3", NEWS))
