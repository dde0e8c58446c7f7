"""Bridges that are made by hand, with the manual's commands or with Open vSwitch's own."""

import os
import re
import socket
import struct
import time

import pytest

from checks import NEWS, ROUTER_PORTS, assert_flawless, lineup, requests
from commands import command, output_of
from espalier_lab import Chains, Espalier, Ring, Stream, wait_until
from espalier_lab.openvswitch import datapath
from espalier_lab.processes import run
from espalier_lab.program import ROOT, program
from espalier_lab.senders import HEADER, PORT
from neighbours import answers_ping

MACHINE = "10.0.0.100"
BROADCAST = "10.255.255.255"
OLD_WAY = "ovs-vsctl set bridge br0 protocols=OpenFlow13 fail_mode=secure -- set-controller br0 tcp:{}"


def make_bridges(lab, connect="espalier connect br0 --openflow {}", controller="127.0.0.1:6653"):
    """Runs the manual's commands for each switch, with its own names."""
    block = re.search(r"### 1\. Make the switch\n\n```sh\n(.*?)```", (ROOT / "docs/routers.md").read_text(), re.DOTALL)
    lines = [line.removeprefix("sudo ") for line in block[1].splitlines() if "apt-get" not in line]
    script = "\n".join(lines).replace("espalier connect br0", connect.format(controller))
    if datapath() == "user":
        script = script.replace("add-br br0", "add-br br0 -- set bridge br0 datapath_type=netdev")
    for switch in lab.net.switches:
        first, second, *others = [name for name in switch.intfNames() if name != "lo"]
        names = {"br0": switch.name, "eth1": first, "eth2": second}
        own = re.sub("|".join(names), lambda found: names[found[0]], script)
        output_of("sh", "-ec", own, PATH=f"{program().parent}:{os.environ['PATH']}")
        for name in others:
            run("ovs-vsctl", "add-port", switch.name, name)
    lab.net.openvswitch.widen_buffers(lab.net.switches[0].name)


def start(lab, config="", host="127.0.0.1"):
    espalier = Espalier(lab.net, config)
    espalier.openflow_host = host
    lab.controllers.append(espalier)
    lab.cleanup.callback(espalier.kill)
    espalier.start()
    espalier.wait_for_network()
    return espalier


def give_the_machine_an_address(bridge):
    run("ip", "address", "add", f"{MACHINE}/8", "dev", bridge)
    run("ip", "link", "set", bridge, "up")
    run("ethtool", "--offload", bridge, "tx", "off")


def frames_received(lab, host):
    return int(lab.shell(host, "cat", "/proc/net/dev").split(f"{host}-eth0:")[1].split()[1])


@pytest.mark.parametrize("is_old_way, sidecar", [(False, False), (True, True), (True, False)])
def test_a_ping_from_the_controllers_machine_starts_a_storm_in_a_ring_only_if_nobody_sets_the_bridges_up(
        build, is_old_way, sidecar):
    lab = build(Ring(3))
    run("ip", "address", "add", f"{MACHINE}/32", "dev", "lo")
    make_bridges(lab, *[OLD_WAY] * is_old_way, controller=f"{MACHINE}:6653")
    espalier = start(lab, {"sidecar": sidecar}, MACHINE)
    if sidecar:
        wait_until(lambda: espalier.log.count("the sidecar has set other_config:disable-in-band=true") == 3, "the log")
    lab.shell("h1", "ip", "address", "add", f"{MACHINE}/8", "dev", "h1-eth0")

    before = frames_received(lab, "h3")
    said = lab.node("h1").cmd("ping -c 1 -W 1 -I", MACHINE, lab.ip("h2"))
    time.sleep(0.5)
    frames = frames_received(lab, "h3") - before
    lab.cut("s1", "s2")

    assert (frames > 200) == (is_old_way and not sidecar), frames
    assert frames > 200 or " 0% packet loss" in said


@pytest.mark.parametrize("way", [[], [OLD_WAY]], ids=["connect", "the old way"])
def test_a_port_with_a_lower_address_changes_nothing(build, way):
    lab = build(Chains("h1-s1-h2"))
    make_bridges(lab, *way)
    espalier = start(lab, lineup([NEWS], 2, links=[{"at": "s1:2", "capacity": "7Mbps"}]))
    lab.send("h1", NEWS, pps=200)
    viewer = lab.watch("h2", NEWS)
    viewer.wait_for(20)
    before = espalier.ask("switches")["switches"][0]["id"]

    run("ip", "link", "add", "low", "address", "00:00:00:00:00:09", "up", "type", "veth", "peer", "name", "far")
    run("ip", "link", "set", "far", "up")
    run("ovs-vsctl", "add-port", "s1", "low")

    wait_until(lambda: "low" in [link["port_name"] for link in espalier.links()], "the new port")
    assert_flawless(viewer, more=200)
    assert [(each["name"], each["id"]) for each in espalier.ask("switches")["switches"]] == [("s1", before)]
    assert [link["capacity_origin"] for link in espalier.links() if link["port"] == 2] == ["configured"]


def test_the_bridges_own_vlans_hold_from_the_first_frame_and_through_a_restart_unless_ours_name_the_port(build):
    lab = build(Chains(" ".join(f"h{number}-s1" for number in range(1, 7))))
    make_bridges(lab)
    for port, settings in enumerate(["tag=10", "tag=20", "tag=10", "tag=20", "trunks=20,30", "tag=10"], start=1):
        run("ovs-vsctl", "set", "Port", f"s1-eth{port}", *settings.split())
    lab.tag(20, "h5")
    outsiders = [lab.capture("h2"), lab.capture("h5")]
    lab.send_all("h1", [Stream(to, pps=200, size=100) for to in (BROADCAST, NEWS)])
    espalier = start(lab, {"links": [{"at": "s1-eth4", "vlan": 10}]})

    lab.watch("h2", NEWS)
    viewers = [lab.watch("h3", NEWS), lab.watch("h4", NEWS), lab.listen("h6", address=BROADCAST)]
    assert_flawless(*viewers)
    wait_until(lambda: answers_ping(lab, "h2", lab.ip("h5")), "the trunk to carry VLAN 20")
    espalier.kill()
    espalier.start()
    wait_until(lambda: "Adopted 1 streams" in espalier.log, "the stream to be adopted")
    assert_flawless(*viewers[:2], more=200)
    assert [wire.count(to) for wire in outsiders for to in (BROADCAST, NEWS)] == [0] * 4

    run("ovs-vsctl", "set", "Port", "s1-eth2", "tag=10")
    wait_until(lambda: outsiders[0].count(NEWS), "the change to apply")


def test_a_trunk_with_a_native_vlan_carries_that_without_a_tag_and_the_others_with_theirs(build):
    lab = build(Chains("h1-s1-h2 h3-s1-h4"))
    make_bridges(lab)
    for port, settings in enumerate(["tag=10", "tag=20", *["vlan_mode=native-untagged tag=10"] * 2], start=1):
        run("ovs-vsctl", "set", "Port", f"s1-eth{port}", *settings.split())
    lab.tag(20, "h4")
    start(lab)

    for number, (sender, receiver) in enumerate([("h1", "h3"), ("h3", "h1"), ("h2", "h4"), ("h4", "h2")]):
        wait_until(lambda: answers_ping(lab, sender, lab.ip(receiver)), f"{receiver} to answer {sender}")
        lab.send(sender, f"239.1.2.{number}", pps=200)
        assert_flawless(lab.watch(receiver, f"239.1.2.{number}"))
    assert not answers_ping(lab, "h2", lab.ip("h3"))


def test_a_router_on_the_bridges_own_interface_is_learnt_and_asked(build):
    lab = build(Chains("h1-s1-h2"))
    make_bridges(lab)
    give_the_machine_an_address("s1")
    espalier = start(lab)
    router = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP)
    feed = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for each in (router, feed):
        lab.cleanup.callback(each.close)
        each.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(MACHINE))

    def is_learnt():
        router.sendto(struct.pack("!BBH4x", 0x11, 10, 0xFFFF - 0x110A), ("224.0.0.1", 0))
        return espalier.metrics().total(ROUTER_PORTS)

    wait_until(is_learnt, "the router to be learnt", every=0.2)
    wire = lab.capture("h2")
    lab.watch("h2", NEWS)

    wait_until(lambda: requests(espalier) == [NEWS], "the channel to be asked for")
    wait_until(lambda: feed.sendto(bytes(HEADER.size), (NEWS, PORT)) and wire.count(NEWS) > 3, "the router's feed")
    assert [each["addresses"] for each in espalier.ask("routers")["routers"]] == [[MACHINE]]


def test_in_band_control_stays_on_where_the_connection_runs_through_the_bridge_and_both_tools_say_so(build):
    lab = build(Chains("h1-s1-h2"))
    beyond = f"{lab.ip('h1')}:6653"
    make_bridges(lab, OLD_WAY, f"127.0.0.1:6653 tcp:{beyond}")
    give_the_machine_an_address("s1")
    espalier = start(lab)

    wait_until(lambda: "runs through s1 itself, so in-band control stays on" in espalier.log, "the sidecar's warning")
    assert "disable-in-band" not in run("ovs-vsctl", "get", "Bridge", "s1", "other_config")

    done = command(program(), "connect", "s1", "--openflow", beyond)
    assert done.returncode == 0 and "in-band control stays on" in done.stderr
    assert run("ovs-vsctl", "get-controller", "s1").split() == [f"tcp:{beyond}"]


def test_connect_names_what_is_wrong(build):
    build(Chains("h1-s1-h2"))

    missing, wrong = command(program(), "connect", "br7"), command(program(), "connect", "s1", "--openflow", "a:b:c")

    assert (missing.returncode, wrong.returncode) == (1, 2)
    assert "There is no bridge br7" in missing.stderr
    assert "'a:b:c' is not a host and a port" in wrong.stderr
