"""Addresses of either family, and the hosts' own."""

from __future__ import annotations

import ipaddress
import socket

from mininet.node import Node

from .errors import LabError

# A unique local prefix (RFC 4193). Every host is on it.
IPV6_NETWORK = ipaddress.IPv6Network("fd00::/64")


def parse(address: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    try:
        return ipaddress.ip_address(address.strip("[]"))
    except ValueError:
        raise LabError(f"{address} is neither a host of the network nor an IP address.") from None


def canonical(address: str) -> str:
    """The one spelling that Espalier, Open vSwitch and the kernel print."""
    return str(parse(address))


def family(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if parse(address).version == 6 else socket.AF_INET


def ipv6_of(host: Node) -> str:
    """It ends in the same number as the host's IPv4 address: fd00::a for 10.0.0.10."""
    return str(IPV6_NETWORK[int(parse(host.IP())) & 0xFFFFFF])


def of_host(host: Node, peer: str) -> str:
    """The host's address in the family of a group, or of another host's address."""
    return ipv6_of(host) if family(peer) == socket.AF_INET6 else str(host.IP())
