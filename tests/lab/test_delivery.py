"""With no configuration, ordinary traffic and multicast reach the right hosts, once, on networks with loops."""

import pytest
from mininet.topolib import TorusTopo

from carriers import IPV4, IPV6, TAGGED
from checks import NEWS, SPORT, VIEWERS, assert_flawless
from espalier_lab import Chains, Ring, wait_until

ALGORITHMS = ["guided", "cfqmrp", "main-tree", "pim-sm", "spr", "yam", "qosmic", "qmrp"]


@pytest.mark.parametrize(
    "topology, carrier", [(Ring(5), IPV4), (TorusTopo(3, 3), IPV4), (Ring(5), IPV6), (Ring(5), TAGGED)],
    ids=["ring", "torus", "ring-ipv6", "ring-vlan"])
def test_a_looped_network_carries_pings_and_a_stream_to_its_viewers_alone(build, topology, carrier):
    lab = carrier.prepare(build(topology))
    news = carrier.groups[0]
    lab.use_espalier()
    carrier.assert_all_hosts_reach_each_other(lab)

    sender, leaver, *others = topology.hosts()
    staying, idle = others[:2], others[2:]
    wires = {host: lab.capture(host) for host in [sender, leaver, *idle]}
    lab.send(sender, news, pps=200)
    leaving, *viewers = [lab.watch(host, news) for host in [leaver, *staying]]
    assert_flawless(leaving, *viewers)

    leaving.leave()
    assert wires[leaver].wait_for_silence(news) - leaving.left_at < 3
    assert_flawless(*viewers)
    assert [host for host in [sender, *idle] if wires[host].count(news)] == []
    assert wires[leaver].vlans(news) == {carrier.vlan}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_delivers_each_packet_once_to_viewers_alone(build, algorithm):
    lab = build(Ring(5, bw=20))
    # PIM-SM's move to the source tree may cost a few packets, and has a test of its own.
    espalier = lab.use_espalier({"channels": [{"group": NEWS, "rate": "3Mbps"}]}, algorithm)
    idle = lab.capture("h2")
    lab.send("h1", NEWS, pps=200)
    viewers = [lab.watch(host, NEWS) for host in ("h3", "h4", "h5")]
    espalier.wait_for_metric(VIEWERS, 3)
    for viewer in viewers:
        viewer.wait_for(150 if algorithm == "pim-sm" else 20)

    assert all(viewer.wait_for(50).flawless for viewer in viewers)
    assert idle.count(NEWS) == 0
    assert espalier.metrics().total("espalier_agent_messages_total", algorithm=algorithm) > 0


def test_broadcast_and_link_local_groups_arrive_once_over_parallel_links(build):
    lab = build(Chains("h1-s1-s2-h2 s1-s2-s3-s1 s3-h3"))
    lab.use_espalier()
    viewers = [lab.watch(host, "224.0.0.251") for host in ("h2", "h3")]
    viewers += [lab.listen(host, address="10.255.255.255") for host in ("h2", "h3")]
    lab.send("h1", "224.0.0.251", pps=100)
    lab.send("h1", "10.255.255.255", pps=100)

    assert_flawless(*viewers)


def test_a_host_that_moves_is_reached_at_its_new_place(build):
    lab = build(Ring(4))
    lab.use_espalier()
    lab.send("h1", "h2", pps=100)
    viewer = lab.listen("h2")
    viewer.wait_for(10)

    lab.move("h2", "s3")
    lab.send("h2", "h4", pps=20)
    assert viewer.wait_for(50).repeated == 0
    assert viewer.wait_for(20).flawless


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_viewer_that_comes_before_the_sender_is_served_in_every_version_of_igmp(build, version):
    lab = build(Ring(3))
    lab.shell("h2", "sysctl", f"net.ipv4.conf.h2-eth0.force_igmp_version={version}")
    espalier = lab.use_espalier()
    viewer = lab.watch("h2", NEWS)
    wait_until(lambda: NEWS in espalier.command("viewers"), "the report to be heard")
    lab.send("h1", NEWS, pps=200)

    assert_flawless(viewer)


def test_a_viewer_gets_all_senders_or_the_one_it_names_and_the_line_up_shuts_others_out(build):
    lab = build(Ring(4))
    lab.use_espalier({"channels": [{"group": NEWS}, {"group": SPORT, "source": lab.ip("h1")}]})
    first, second = (lab.send(host, NEWS, pps=100).streams[0].id for host in ("h1", "h2"))
    allowed, _ = (lab.send(host, SPORT, pps=100).streams[0].id for host in ("h1", "h2"))
    wire = lab.capture("h4")
    anyone, choosy, sport = lab.watch("h3", NEWS), lab.watch("h4", NEWS, source="h2"), lab.watch("h3", SPORT)

    assert_flawless(anyone, choosy, sport, more=100)
    assert (anyone.reception.streams, choosy.reception.streams) == ({first, second}, {second})
    assert sport.reception.streams == {allowed}
    # The host's kernel would hide the other sender from the socket, but not from the wire.
    assert wire.count(NEWS) <= choosy.count


def test_a_stream_without_viewers_is_dropped_in_its_first_switch(build):
    lab = build(Ring(3))
    lab.use_espalier()
    lab.send("h1", NEWS, pps=500)

    [entry] = wait_until(lambda: [flow for flow in lab.tables("s1").flows(NEWS) if flow.packets > 200], "the drops")
    assert entry.actions == "drop"
    assert lab.tree(NEWS) == set()


def test_the_entries_of_each_switch_are_counted_as_ovs_ofctl_shows_them(build):
    lab = build(Ring(3))
    reservation = {"id": "a", "source": lab.ip("h1"), "destination": lab.ip("h3"), "rate": "1Mbps"}
    espalier = lab.use_espalier({"channels": [{"group": NEWS, "rate": "2Mbps"}], "reservations": [reservation]})
    assert lab.net.pingAll(timeout="2") == 0
    lab.send("h1", NEWS, pps=100)
    assert_flawless(lab.watch("h2", NEWS))

    tables = {switch.name: lab.tables(switch.name) for switch in lab.net.switches}
    shown = {name: len(each.flows()) + len(each.groups()) + len(each.meters()) for name, each in tables.items()}
    assert len(tables["s1"].reserved_meters()) == 2
    assert {switch["name"]: switch["entries"] for switch in espalier.ask("switches")["switches"]} == shown
    for name, count in shown.items():
        espalier.wait_for_metric("espalier_switch_entries", count, switch=name)
