"""Each VLAN is a network of its own, unless the line-up lets one watch another's channel."""

from checks import NEWS, RESERVED, SPORT, WAITING, assert_flawless
from espalier_lab import Chains


def test_one_group_on_two_vlans_reaches_each_viewer_from_its_own_vlan_alone(build):
    lab = build(Chains("h1-s1-s2-h3 h2-s1 s2-h4 s2-h5"))
    lab.tag(10, "h1", "h3")
    lab.tag(20, "h2", "h4")
    espalier = lab.use_espalier()
    wires = [lab.capture(host) for host in ("h3", "h4", "h5")]
    streams = [lab.send(host, NEWS, pps=200).streams[0].id for host in ("h1", "h2")]
    *tagged, _ = [lab.watch(host, NEWS) for host in ("h3", "h4", "h5")]

    espalier.wait_for_metric(WAITING, 1)
    assert_flawless(*tagged)
    assert [viewer.reception.streams for viewer in tagged] == [{stream} for stream in streams]
    assert [wire.vlans(NEWS) for wire in wires] == [{10}, {20}, set()]
    viewers = espalier.ask("viewers")["viewers"]
    assert sorted((viewer["vlan"], viewer["served"]) for viewer in viewers) == [(0, False), (10, True), (20, True)]


def test_a_viewer_on_a_vlan_is_queried_there_and_keeps_its_picture(build):
    lab = build(Chains("h1-s1-s2-h2"))
    lab.tag(9)
    # A report runs out after 3.5 s.
    lab.use_espalier({"igmp": {"query_interval": "1s", "response_time": "500ms", "robustness": 3}})
    for group in (NEWS, "ff15::1:1"):
        lab.send("h1", group, pps=100)

    assert_flawless(lab.watch("h2", NEWS), lab.watch("h2", "ff15::1:1"), more=550)


def test_one_copy_of_a_multicast_vlans_channel_serves_the_access_ports_and_tags_that_may_watch(build):
    lab = build(Chains("h1-s1-s2 h2-s2 h3-s2 h4-s2 h5-s2", bw=20))
    ports = {host: lab.net.linksBetween(lab.node(host), lab.node("s2"))[0].intf2.name for host in ("h2", "h4")}
    lab.tag(100, "h1")
    lab.tag(20, "h3")
    lab.tag(30, "h5")
    espalier = lab.use_espalier({
        "links": [{"at": ports["h2"], "vlan": 10}, {"at": ports["h4"], "vlan": 100}],
        "channels": [
            {"group": NEWS, "rate": "4Mbps", "vlan": 100, "viewer_vlans": [10, 20]},
            {"group": SPORT, "vlan": 100}]})
    wires = {host: lab.capture(host) for host in ("h2", "h3", "h4", "h5")}
    for group in (NEWS, SPORT):
        lab.send("h1", group, pps=200)
    first = lab.watch("h2", NEWS)
    first.wait_for(20)
    reserved = espalier.metrics().total(RESERVED, to="s2")

    lab.watch("h5", NEWS)
    lab.watch("h2", SPORT)
    assert_flawless(first, lab.watch("h3", NEWS), lab.watch("h4", NEWS), lab.watch("h4", SPORT), more=100)
    assert {host: wire.vlans(NEWS) for host, wire in wires.items()} == {"h2": {0}, "h3": {20}, "h4": {0}, "h5": set()}
    assert wires["h2"].count(SPORT) == 0
    assert len(lab.tables("s1").outputs(NEWS)) == 1
    assert espalier.metrics().total(RESERVED, to="s2") == reserved > 0
    lab.shell("h4", "ping", "-c", 1, "-W", 5, lab.ip("h1"))
