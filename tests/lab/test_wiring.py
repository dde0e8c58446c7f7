"""Wiring as it comes: other bridges, loops, late links, bonds, and the machine's own address."""

import socket

from checks import NEWS, assert_flawless
from espalier_lab import Chains, Stream, wait_until
from espalier_lab.processes import run
from espalier_lab.sockets import Recorder
from neighbours import answers_ping, bridge_host, start

BROADCAST = "10.255.255.255"
LLDP = 0x88CC


def assert_all_is_carried(lab, sender, receiver):
    """Broadcasts, unicast and a channel each arrive once."""
    wait_until(lambda: answers_ping(lab, sender, lab.ip(receiver)), f"{receiver} to answer {sender}")
    viewers = [lab.listen(receiver, address=BROADCAST), lab.listen(receiver), lab.watch(receiver, NEWS)]
    streams = lab.send_all(sender, [Stream(to, pps=200, size=100) for to in (BROADCAST, lab.ip(receiver), NEWS)], 60)
    assert_flawless(*viewers)
    streams.stop()


def test_a_link_through_a_linux_bridge_is_found_and_used(build):
    lab = build(Chains("h1-s1-s2-h2 s1-h9-s2"))
    bridge_host(lab, "h9")
    lab.start_switches(6653)
    espalier = start(lab, links=2)
    assert_all_is_carried(lab, "h1", "h2")

    lab.cut("s1", "s2")
    espalier.wait_for_metric("espalier_link_up", 2)

    assert_all_is_carried(lab, "h2", "h1")
    assert "is blocked" not in espalier.log


def test_a_loop_that_probes_do_not_cross_is_blocked_and_named(build):
    lab = build(Chains("h1-s1-s2-h2 s1-s9-s2"))
    lab.start_switches(6653)
    run("ovs-vsctl", "del-controller", "s9")
    lab.tables("s9").ofctl("add-flow", "priority=1,actions=all")
    lab.tables("s9").ofctl("add-flow", f"priority=2,dl_type={LLDP},actions=drop")
    espalier = lab.add_espalier("", [])

    def is_blocked():
        answers_ping(lab, "h1", "10.0.0.99")
        return "is blocked, since it closes a loop" in espalier.log

    wait_until(is_blocked, "the loop to be blocked")

    assert_all_is_carried(lab, "h1", "h2")
    # One port, with a row for each direction.
    assert espalier.command("links").count("blocked") == 2


def test_a_link_that_begins_to_carry_late_is_found_though_a_broadcast_crosses_first(build):
    lab = build(Chains("h1-s1-s2-h2 s1-s3-s2"))
    lab.start_switches(6653)
    lab.silence("s1", "s2")
    espalier = start(lab, links=2)
    broadcasts = lab.listen("h2", address=BROADCAST)
    sender = lab.send("h1", BROADCAST, pps=200, size=100, seconds=60)
    # The ports count as new for three seconds.
    broadcasts.wait_for(700)

    lab.mend("s1", "s2")
    espalier.wait_for_metric("espalier_link_up", 6)

    sender.stop()
    assert_all_is_carried(lab, "h2", "h1")


def test_the_machine_is_reached_at_an_address_on_its_bridge_and_link_local_frames_go_nowhere(build):
    lab = build(Chains("h1-s1-s2-h2"))
    espalier = lab.use_espalier()
    assert [(each["ports"], each["lacks"]) for each in espalier.ask("switches")["switches"]] == [(2, []), (2, [])]

    # This is in the lab's own network namespace.
    run("ip", "address", "add", "10.0.0.100/8", "dev", "s2")
    run("ip", "link", "set", "s2", "up")
    wait_until(lambda: answers_ping(lab, "h1", "10.0.0.100"), "the machine to answer")
    assert "s2:LOCAL" in espalier.command("links")

    pause, lacp, eapol, experimental = 0x8808, 0x8809, 0x888E, 0x88B5
    frames = {pause: "0180c2000001", lacp: "0180c2000002", eapol: "0180c2000003", experimental: "0180c2000010"}
    speaker = Recorder(lab.node("h1"), socket.AF_PACKET)
    hearers = {kind: Recorder(lab.node("h2"), socket.AF_PACKET) for kind in frames}
    for kind, to in frames.items():
        hearers[kind].socket.bind(("h2-eth0", kind))
        speaker.socket.sendto(bytes(110), ("h1-eth0", kind, 0, 0, bytes.fromhex(to)))

    wait_until(lambda: list(hearers[experimental].drain()), "the last frame, which bridges do pass on")
    assert [kind for kind in frames if list(hearers[kind].drain())] == []


def test_an_lacp_bond_to_an_ordinary_switch_is_one_port(build):
    lab = build(Chains("h1-s1-s9-h2 s1-s9"))
    lab.start_switches(6653)
    run("ovs-vsctl", "del-controller", "s9", "--", "set-fail-mode", "s9", "standalone")
    members = {
        switch: [end.name for link in lab.net.trunks() for end in (link.intf1, link.intf2) if end.node.name == switch]
        for switch in ("s1", "s9")}
    for switch, ports in members.items():
        run("ovs-vsctl", "del-port", ports[0], "--", "del-port", ports[1])
        run("ovs-vsctl", "add-bond", switch, f"{switch}-bond", *ports, "lacp=active", "bond_mode=balance-tcp",
            "other_config:lacp-time=fast", "other_config:bond-rebalance-interval=0")
    wait_until(lambda: run("ovs-appctl", "bond/show").count("may_enable: true") == 4, "LACP to agree")
    lab.net.openvswitch.widen_buffers("s1")
    espalier = lab.add_espalier({"links": [{"at": members["s1"], "bond": True}]}, [])

    assert_all_is_carried(lab, "h1", "h2")
    # The other switch spreads these over both members.
    groups = [f"239.2.0.{number}" for number in range(1, 17)]
    viewers = [lab.watch("h1", group) for group in groups]
    lab.send_all("h2", [Stream(group, pps=50, size=100) for group in groups], seconds=60)
    assert_flawless(*viewers, more=25)
    assert "has moved" not in espalier.log

    run("ip", "link", "set", members["s1"][0], "down")
    assert_all_is_carried(lab, "h2", "h1")
