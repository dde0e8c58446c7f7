"""Set-top boxes as homes have them: zapping on a narrow line, sharing a port, and behind a switch of their own."""

import pytest

from carriers import IPV4, IPV6, TAGGED
from checks import NEWS, SPECIFIC, SPORT, VIEWERS, assert_flawless, lineup
from espalier_lab import Chains, wait_until
from espalier_lab.processes import run
from neighbours import force_version, send_general_query, send_igmp

# A leave that waited for its queries would outlast a test's patience.
SLOW_QUERIES = {"igmp": {"last_member_interval": "25s"}}


def home_network(build, snoops):
    """The sender h1 on s1, and h2, h3 and h4 behind a switch that Espalier does not control."""
    lab = build(Chains("h1-s1-s9-h2 s9-h3 s9-h4"))
    home = lab.node("s9")
    lab.net.switches.remove(home)
    lab.cleanup.callback(home.terminate)
    home.failMode, home.batch = "standalone", False
    home.start([])
    if snoops:
        run("ovs-vsctl", "set", "Bridge", "s9", "mcast_snooping_enable=true",
            "other_config:mcast-snooping-disable-flood-unregistered=true")
    return lab


@pytest.mark.parametrize("carrier, version", [(IPV4, 2), (IPV4, 3), (IPV6, 2), (TAGGED, 3)], ids=str)
def test_a_line_that_holds_one_channel_zaps_without_waiting_for_queries_in_either_order(build, carrier, version):
    topology = Chains("h1-s1-s2")
    topology.addLink(topology.addHost("h2"), "s2", bw=10)
    lab = carrier.prepare(build(topology))
    news_group, sport_group = carrier.groups[:2]
    force_version(lab, version, "h2")
    espalier = lab.use_espalier(lineup([news_group, sport_group], 6, **SLOW_QUERIES))
    wire = lab.capture("h2")
    for group in (news_group, sport_group):
        lab.send("h1", group, pps=200)
    news = lab.watch("h2", news_group)
    news.wait_for(20)

    news.leave()
    sport = lab.watch("h2", sport_group)
    assert_flawless(sport)
    wire.wait_for_silence(news_group)

    news = lab.watch("h2", news_group)
    espalier.wait_for_metric("espalier_channel_waiting_viewers", 1)
    sport.leave()
    assert_flawless(news)
    wire.wait_for_silence(sport_group)


def test_a_version_2_box_that_kept_quiet_beside_a_home_querier_loses_nothing_when_the_other_leaves(build):
    lab = home_network(build, snoops=False)
    force_version(lab, 2, "h2", "h3")
    espalier = lab.use_espalier({"igmp": {"query_interval": "3s", "response_time": "1s"}})
    lab.send("h1", NEWS, pps=200)
    boxes = {lab.ip(host): lab.watch(host, NEWS) for host in ("h2", "h3")}
    assert_flawless(*boxes.values())

    # Which box answers a query is chance. So one is spoken for, which keeps both quiet, until the other is forgotten.
    # A busy switch may pass the report before the query. The boxes then wait long enough for the next to quieten them.
    def only_one_is_known():
        send_general_query(lab, "h4", response_seconds=25)
        send_igmp(lab, "h2", NEWS, 0x16, group=NEWS)
        return lab.ip("h3") not in espalier.get("/v1/viewers")

    wait_until(only_one_is_known, "h3 to be forgotten", timeout=60, every=0.5)
    boxes.pop(lab.ip("h2")).leave()
    send_igmp(lab, "h2", "224.0.0.2", 0x17, group=NEWS)
    assert_flawless(*boxes.values(), more=600)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("has_querier", [False, True], ids=["alone", "home querier"])
def test_a_box_that_filters_by_reverse_path_is_served_behind_a_snooping_switch(build, version, has_querier):
    lab = home_network(build, snoops=True)
    force_version(lab, version, "h2")
    lab.shell("h2", "sysctl", "net.ipv4.conf.all.rp_filter=1")

    # With no report repeated, the box is heard only if it answers a query.
    lab.shell("h2", "sysctl", "net.ipv4.igmp_qrv=1")
    early = lab.watch("h2", NEWS)
    espalier = lab.use_espalier()
    if has_querier:
        send_general_query(lab, "h4")
    idle = lab.capture("h3")
    for group in (NEWS, SPORT):
        lab.send("h1", group, pps=200)

    assert_flawless(early)
    late = lab.watch("h2", SPORT)
    assert_flawless(late)
    assert idle.count(NEWS) == 0
    late.leave()
    espalier.wait_for_metric(VIEWERS, 1)


def test_a_version_2_box_gets_a_source_specific_channel_from_the_source_in_the_line_up(build):
    lab = build(Chains("h1-s1-s2-h2 s1-h3"))
    force_version(lab, 2, "h2")
    espalier = lab.use_espalier({"channels": [{"group": SPECIFIC}]})
    listed, _ = (lab.send(host, SPECIFIC, pps=100).streams[0].id for host in ("h1", "h3"))
    viewer = lab.watch("h2", SPECIFIC)
    wait_until(lambda: "(forbidden_mode)" in espalier.ask("why", lab.ip("h2"), SPECIFIC)["text"], "the refusal")

    espalier.configure({"channels": [{"group": SPECIFIC, "source": lab.ip("h1")}]})

    assert_flawless(viewer)
    assert viewer.reception.streams == {listed}


def test_a_report_that_is_sent_once_as_its_port_comes_up_is_acted_on(build):
    lab = build(Chains("h1-s1-h2"))
    espalier = lab.use_espalier()
    lab.send("h1", NEWS, pps=200)
    wire = lab.capture("h2")

    def is_open():
        return any(flow.match.get("in_port") == "2" for flow in lab.tables("s1").flows())

    wait_until(is_open, "the port to open")
    run("ovs-ofctl", "-O", "OpenFlow13", "mod-port", "s1", "s1-eth2", "down")
    wait_until(lambda: not is_open(), "the port to close")

    # The host's kernel has joined nothing, so no query would bring a second report.
    run("ovs-ofctl", "-O", "OpenFlow13", "mod-port", "s1", "s1-eth2", "up")
    wait_until(lambda: "state UP" in lab.shell("h2", "ip", "link", "show", "h2-eth0"), "the carrier", every=0.005)
    send_igmp(lab, "h2", NEWS, 0x12, group=NEWS)

    espalier.wait_for_metric(VIEWERS, 1)
    wait_until(lambda: wire.count(NEWS), "the stream")


def test_why_names_a_report_with_a_wrong_checksum(build):
    lab = build(Chains("h1-s1-h2"))
    espalier = lab.use_espalier()

    send_igmp(lab, "h2", NEWS, 0x16, group=NEWS, damage=1)

    wait_until(lambda: "its checksum was wrong" in espalier.ask("why", lab.ip("h2"), NEWS)["text"], "the discard")
