"""Other people's equipment: Linux bridges, and hosts that speak IGMP in their own ways."""

import socket
import struct

from espalier_lab import namespaces

# In hundredths of a second. With these a bridge queries every 2 s, and snoops from half a second after the first.
_QUERIER = (
    "mcast_query_interval 200 mcast_startup_query_interval 100 mcast_query_response_interval 50 "
    "mcast_last_member_interval 50 mcast_query_use_ifaddr 1 mcast_querier 1")


def bridge_host(lab, host):
    """Makes a Linux bridge of a host's interfaces, with the kernel's defaults."""
    lab.shell(host, "ip", "link", "add", "br0", "type", "bridge")
    lab.shell(host, "sysctl", "net.ipv6.conf.br0.accept_dad=0")
    for interface in lab.node(host).intfNames():
        lab.shell(host, "ip", "address", "flush", "dev", interface)
        lab.shell(host, "ip", "link", "set", interface, "master", "br0")
    lab.shell(host, "ip", "link", "set", "br0", "up")


def boot_querier(lab, host):
    """Makes the bridge anew with a querier, as a home router does when it starts. It has heard nothing from us."""
    lab.shell(host, "ip", "link", "delete", "br0")
    lab.shell(host, "ip", "link", "add", "br0", "type", "bridge", *_QUERIER.split())
    lab.shell(host, "sysctl", "net.ipv6.conf.br0.accept_dad=0")
    lab.shell(host, "ip", "address", "add", f"{lab.ip(host)}/8", "dev", "br0")
    for interface in lab.node(host).intfNames():
        lab.shell(host, "ip", "link", "set", interface, "master", "br0")
    lab.shell(host, "ip", "link", "set", "br0", "up")


def start(lab, links):
    """Starts Espalier on running switches that have other links between them than Mininet knows of."""
    espalier = lab.add_espalier("", [])
    espalier.wait_for_metric("espalier_switch_up", len(lab.net.switches))
    espalier.wait_for_metric("espalier_link_up", 2 * links)
    return espalier


def answers_ping(lab, host, address):
    return " 0% packet loss" in lab.node(host).cmd("ping -c 1 -W 0.3", address)


def force_version(lab, version, *hosts):
    for host in hosts:
        lab.shell(host, "sysctl", f"net.ipv4.conf.{host}-eth0.force_igmp_version={version}")
        # MLDv1 and MLDv2 are the counterparts of IGMPv2 and IGMPv3.
        lab.shell(host, "sysctl", "--ignore", f"net.ipv6.conf.{host}-eth0.force_mld_version={max(version - 1, 1)}")


def send_igmp(lab, host, to, kind, code=0, group="0.0.0.0", damage=0):
    """Sends one message of eight bytes, with `damage` added to its checksum."""
    address = socket.inet_aton(group)
    checksum = (damage - sum(struct.unpack("!3H", bytes([kind, code]) + address))) % 0xFFFF
    with namespaces.inside(namespaces.of_process(lab.node(host).pid)):
        with socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP) as raw:
            raw.sendto(struct.pack("!BBH4s", kind, code, checksum, address), (to, 0))


def send_general_query(lab, host, response_seconds=1):
    send_igmp(lab, host, "224.0.0.1", 0x11, code=10 * response_seconds)
