"""What several of the lab tests set up or look for."""

import time

from espalier_lab import Chains, wait_until

NEWS, SPORT, FILM, MUSIC, ARTS = GROUPS = [f"239.1.1.{number}" for number in range(1, 6)]
SPECIFIC = "232.1.1.1"

RESERVED = "espalier_link_reserved_bytes_per_second"
VIEWERS = "espalier_channel_viewers"
WAITING = "espalier_channel_waiting_viewers"
ROUTER_PORTS = "espalier_router_ports"

# For tests that are not about how long a leave takes.
QUICK_LEAVE = {"igmp": {"immediate_leave": True}}


def two_routes(**trunk):
    """From h1 on s1 to h2 and h3 on s2: directly, or by s3."""
    return Chains("h1-s1-s2-h2 s2-h3 s1-s3-s2", **trunk)


def lineup(groups, mbps, **settings):
    return {"channels": [{"group": group, "rate": f"{mbps}Mbps"} for group in groups], **settings}


def assert_flawless(*viewers, more=50):
    """The stream still flows to each viewer, and none has missed a packet, or had one twice, since its first."""
    targets = [viewer.count + more for viewer in viewers]
    for viewer, target in zip(viewers, targets):
        wait_until(lambda: viewer.count >= target, f"{more} more packets at {viewer}")
        assert viewer.reception.flawless, f"{viewer} got {viewer.reception}"


def wait_for_sender(lab, group):
    """Waits until s1 has an entry for a stream, so that the controller knows its sender."""
    wait_until(lambda: lab.tables("s1").flows(group), "the sender's entry")


def requests(espalier):
    """The groups that have been asked of the routers, once for each port."""
    return [request["group"] for request in espalier.ask("routers", "--requests")["requests"]]


def wait_for_queries(wire, querier, count):
    """Waits until a capture has seen that many more general queries from an address."""
    target = wire.queriers.count(querier) + count
    wait_until(lambda: wire.queriers.count(querier) >= target, f"{count} more queries from {querier}")


def wait_for_renewal(router, group, seconds):
    """Waits until a membership at a router has been renewed by a report that came over `seconds` after its last."""
    ends = router.seconds_left(group) + time.time()
    wait_until(
        lambda: time.time() + router.seconds_left(group) > ends + seconds, f"{group} to be renewed", every=0.2)


def leftovers(lab, espalier):
    """Every reservation in the ledger, and every channel's group and meter in the switches."""
    found = [series for series in espalier.metrics().series(RESERVED) if series[1]]
    for switch in lab.net.switches:
        tables = lab.tables(switch.name)
        found += [(switch.name, entry) for entry in [*tables.reserved_groups(), *tables.reserved_meters()]]
    return found


def assert_nothing_is_left(lab, espalier):
    try:
        wait_until(lambda: not leftovers(lab, espalier), "everything to be given back", every=0.1)
    finally:
        assert leftovers(lab, espalier) == []
