"""A Linux bridge that snoops: inside a link, between us and the boxes, and between the feed and us."""

import time

import pytest

from carriers import IPV4, IPV6
from checks import NEWS, ROUTER_PORTS, VIEWERS, assert_flawless
from espalier_lab import Capture, Chains, wait_until
from neighbours import answers_ping, boot_querier, bridge_host, force_version, start

CHANNELS = [IPV4.groups[0], IPV6.groups[0]]
OTHERS = [IPV4.groups[1], IPV6.groups[1]]
MDNS = "ff02::fb"

with_and_without_querier = pytest.mark.parametrize("queries", [False, True], ids=["defaults", "querier"])


def wait_until_it_snoops(wire, *groups):
    """A bridge floods until the answers to the first query that it has heard are due."""
    for group in groups:
        wire.wait_for_silence(group)


def start_querier(lab, espalier, wire):
    wait_until(lambda: wire.queriers.count("0.0.0.0") >= 2, "our start-up queries to be over")
    boot_querier(lab, "h9")
    espalier.wait_for_metric(ROUTER_PORTS, 1)
    wait_until(lambda: len(espalier.ask("routers")["routers"]) == 2, "its queries of both families", every=0.2)


@with_and_without_querier
def test_a_link_through_a_bridge_carries_channels_both_ways_when_one_end_is_plugged_in_late(build, queries):
    lab = build(Chains("h1-s1-h9-s2-h2 h9-h8"))
    bridge_host(lab, "h9")
    if queries:
        boot_querier(lab, "h9")
    lab.cut("h9", "s2")
    lab.start_switches(6653)
    espalier = start(lab, links=0)
    time.sleep(3)
    lab.shell("h9", "ip", "link", "set", "h9-eth1", "up")
    lab.node("s2").cmd("ip link set s2-eth1 up")
    espalier.wait_for_metric("espalier_link_up", 2)

    bystander, viewers = lab.capture("h8"), []
    for sender, receiver, groups in [("h1", "h2", CHANNELS), ("h2", "h1", OTHERS)]:
        for group in groups:
            lab.send(sender, group, pps=100)
            viewers.append(lab.watch(receiver, group))

    assert_flawless(*viewers)
    wait_until_it_snoops(bystander, *CHANNELS, *OTHERS)
    assert_flawless(*viewers, more=100)


@with_and_without_querier
@pytest.mark.parametrize("version", [2, 3])
def test_boxes_behind_a_bridge_join_and_leave_and_one_filters_by_reverse_path(build, version, queries):
    lab = build(Chains("h1-s1-h9-h2 h9-h3 h9-h4"))
    bridge_host(lab, "h9")
    force_version(lab, version, "h2", "h4")
    lab.shell("h2", "sysctl", "net.ipv4.conf.all.rp_filter=1")
    wire = lab.capture("h9")
    early = [lab.watch("h2", group) for group in CHANNELS]
    espalier = lab.use_espalier()
    if queries:
        start_querier(lab, espalier, wire)
    idle = lab.capture("h3")
    for group in CHANNELS + OTHERS:
        lab.send("h1", group, pps=100)

    assert_flawless(*early)
    wait_until_it_snoops(idle, *CHANNELS)
    late = [lab.watch(host, group) for host in ("h2", "h4") for group in OTHERS]
    assert_flawless(*late)

    for viewer in late[:2]:
        viewer.leave()
    assert_flawless(*late[2:], more=300)
    for viewer in late[2:]:
        viewer.leave()
    espalier.wait_for_metric(VIEWERS, 2)
    assert_flawless(*early)


@with_and_without_querier
def test_a_bridge_upstream_feeds_us_and_reaches_our_hosts_by_neighbour_discovery_and_mdns(build, queries):
    lab = build(Chains("h2-s1-h9-h8 h9-h7"))
    bridge_host(lab, "h9")
    uplink = Capture(lab.node("h9"), both_ways=True)
    lab.cleanup.callback(uplink.close)
    espalier = lab.use_espalier()
    responder = lab.watch("h2", MDNS)
    if queries:
        start_querier(lab, espalier, uplink)
    bystander = lab.capture("h7")
    for group in [*CHANNELS, *OTHERS, MDNS]:
        lab.send("h8", group, pps=100)
    wait_until_it_snoops(bystander, *CHANNELS, MDNS)

    viewers = [lab.watch("h2", group) for group in CHANNELS]

    assert_flawless(*viewers)
    assert responder.wait_for(50).count
    lab.shell("h2", "ip", "neighbour", "flush", "all")
    wait_until(lambda: answers_ping(lab, "h8", lab.ip6("h2")), "h2 to answer over IPv6")
    for unasked in OTHERS if queries else []:
        uplink.wait_for_silence(unasked)


@pytest.mark.parametrize("filters_by_path", [False, True])
def test_a_box_that_drops_packets_from_no_address_keeps_its_picture_also_through_a_restart(build, filters_by_path):
    lab = build(Chains("h1-s1-h2"))
    lab.shell("h2", "sh", "-ec", f"""
        sysctl net.ipv4.conf.all.rp_filter={int(filters_by_path)}
        ip link add sink up type veth peer name drain
        tc qdisc add dev h2-eth0 ingress
        tc filter add dev h2-eth0 ingress protocol ip u32 match ip src 0.0.0.0/32 action mirred egress redirect dev sink
        """)
    espalier = lab.use_espalier({"igmp": {"query_interval": "1s", "response_time": "500ms"}})
    lab.send("h1", NEWS, pps=100)
    viewer = lab.watch("h2", NEWS)

    assert_flawless(viewer, more=600)

    if not filters_by_path:
        espalier.kill()
        espalier.start()
        wait_until(lambda: lab.ip("h2") in (espalier.get("/v1/viewers") or ""), "the box to answer the new controller")
        assert_flawless(viewer)
