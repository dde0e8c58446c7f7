"""Unicast and floods on VLANs, and a reservation between IPv6 hosts."""

import socket
import struct

from espalier_lab import Chains, namespaces, wait_until

ALL_PROTOCOLS = 3
SOL_PACKET, PACKET_AUXDATA, VLAN_VALID = 263, 8, 0x10
AUXDATA = struct.Struct("IIIHHHH")
EXPERIMENTAL = b"\x88\xb5"
BROADCAST = b"\xff" * 6


class Wire:
    """Sends and hears frames with tags, for which the kernel needs no 802.1Q devices."""

    def __init__(self, lab, host):
        node = lab.node(host)
        with namespaces.inside(namespaces.of_process(node.pid)):
            self.socket = lab.cleanup.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
            self.socket.bind((node.defaultIntf().name, ALL_PROTOCOLS))
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.setblocking(False)
        self.mac = self.socket.getsockname()[4]
        self._heard = set()

    def send(self, to, tags, text):
        stack = b"".join(struct.pack("!HH", 0x8100, tag) for tag in tags)
        self.socket.send(to + self.mac + stack + EXPERIMENTAL + text.encode().ljust(46))

    def heard(self):
        """Each text that has come, with its tags. The kernel takes off the outer one, and gives it separately."""
        while True:
            try:
                frame, notes, _, _ = self.socket.recvmsg(2048, socket.CMSG_SPACE(AUXDATA.size))
            except BlockingIOError:
                return self._heard
            status, *_, outer, _ = AUXDATA.unpack(notes[0][2])
            tags, rest = [outer & 0xFFF] if status & VLAN_VALID else [], frame[12:]
            while rest.startswith(b"\x81\x00"):
                tags, rest = [*tags, int.from_bytes(rest[2:4], "big") & 0xFFF], rest[4:]
            if rest.startswith(EXPERIMENTAL):
                self._heard.add((rest[2:].decode().strip(), *tags))


def port_of(lab, host):
    link = lab.node(host).defaultIntf().link
    return next(end.name for end in (link.intf1, link.intf2) if end.node.name != host)


def test_frames_keep_to_their_vlans_and_ipv6_hosts_ping_over_a_reservation(build):
    lab = build(Chains("h1-s1-s2-h2 h3-s1 h4-s2 h5-s2"))
    ports = {"h1": {"vlan": 10}, "h2": {"vlan": 10}, "h4": {"vlans": [10, 20]}}
    espalier = lab.use_espalier({"links": [{"at": port_of(lab, host), **vlans} for host, vlans in ports.items()]})
    access, far_access, free, listed, far_free = wires = [Wire(lab, f"h{number}") for number in range(1, 6)]

    def deliver(sender, to, tags, text, *hearers):
        def has_arrived():
            sender.send(to, tags, text)
            return all(any(heard[0] == text for heard in wire.heard()) for wire in hearers)
        wait_until(has_arrived, f"the frame '{text}'")

    deliver(far_access, BROADCAST, [], "flood", access, free, listed, far_free)
    deliver(access, far_access.mac, [0], "priority", far_access)
    deliver(free, far_access.mac, [10], "unicast", far_access)
    for _ in range(3):
        free.send(far_access.mac, [10, 20], "laid bare")
        access.send(BROADCAST, [10], "tagged at an access port")
        access.send(BROADCAST, [0, 20], "hidden")
        listed.send(BROADCAST, [30], "not listed")
    deliver(free, BROADCAST, [10, 20], "two tags", far_free)
    deliver(free, BROADCAST, [20], "other", listed, far_free)

    for number in (1, 2):
        lab.shell(f"h{number}", "sysctl", f"net.ipv6.conf.h{number}-eth0.disable_ipv6=0")
        lab.shell(f"h{number}", "ip", "address", "add", f"2001:db8:5::{number}/64", "dev", f"h{number}-eth0", "nodad")
    espalier.command("reserve", "2001:db8:5::1", "2001:db8:5::2", "--rate", "5Mbps")
    assert " 0% packet loss" in lab.shell("h1", "ping", "-c", 5, "-i", 0.05, "-s", 1000, "2001:db8:5::2")
    wait_until(
        lambda: sum(flow.packets for flow in lab.tables("s2").flows() if "ipv6_src" in flow.match) >= 5,
        "the reservation's entry to count the pings", every=0.1)

    assert [wire.heard() for wire in wires] == [
        {("flood",)},
        {("priority",), ("unicast",)},
        {("flood", 10)},
        {("flood", 10), ("other", 20)},
        {("flood", 10), ("other", 20), ("two tags", 10, 20)},
    ]
    assert "refused" not in espalier.log
