"""The sidecar makes queues where they are needed, keeps them, and leaves everything else alone."""

import shutil
from signal import Signals

import pytest

from carriers import every_carrier
from checks import NEWS, SPORT, VIEWERS, assert_flawless, wait_for_sender
from espalier_lab import Chains, Stream, wait_until
from espalier_lab.links import has_netem
from espalier_lab.processes import Daemon, run
from pace import at_least, fewer, stretched, thinned
from protection import wait_until_protected
from queues import (
    TRUNK, channel, crowded, drop_privilege, link, put_first_on_path, qdiscs, reserved_queues, tell_no_figures,
    wait_for_own_queues, wrap)

PPS = thinned(200)
LINEUP = {"channels": [channel(NEWS, 3), channel(SPORT, 3)]}
METERS_TAKE_OVER = "Meters take the place of queues"


def watch_news(lab):
    lab.send("h1", NEWS, pps=PPS)
    wait_for_sender(lab, NEWS)
    viewer = lab.watch("h2", NEWS)
    viewer.wait_for(1)
    return viewer


def overload(lab):
    """Fills the link with unicast, and returns once some of that is lost."""
    sink = lab.listen("h4")
    lab.send("h3", "h4", mbps=thinned(12), seconds=stretched(60))
    wait_until(lambda: sink.reception.lost, "the link to overflow")


def passes_a_meter(lab):
    """Whether unicast out of TRUNK does."""
    entries = lab.tables("s1").ofctl("dump-flows", "table=4,metadata=3").splitlines()
    return any("meter:" in entry for entry in entries)


def wait_for_queueing(espalier, state):
    wait_until(lambda: link(espalier)["queueing"] == state, f"the link's queueing to be {state}", every=0.1)


def test_a_port_is_left_alone_until_something_is_reserved_then_audited_and_given_back_as_it_was(build):
    lab = build(crowded(5, max_queue_size=100))
    ports = [TRUNK, "s2-eth1", "s2-eth2"]
    untouched = [qdiscs(port) for port in ports]
    espalier = lab.use_espalier(LINEUP)
    assert lab.net.pingAll(timeout="2") == 0
    assert [qdiscs(port) for port in ports] == untouched

    viewer = watch_news(lab)
    espalier.wait_for_metric("espalier_link_queued", 1)
    wait_until(lambda: not passes_a_meter(lab), "the egress meter to go")
    assert [qdiscs(port) for port in ports[1:]] == untouched[1:]
    wait_for_own_queues(TRUNK, 1)
    made = sorted(qdiscs(TRUNK).splitlines())

    run("tc", "class", "change", "dev", TRUNK, "classid", "5:e010", "htb", "rate", "4Mbit")
    run("tc", "filter", "del", "dev", TRUNK, "parent", "5:", "prio", 0xE50A)
    wait_until(lambda: len(qdiscs(TRUNK).splitlines()) == len(made) and "rate 4Mbit" not in qdiscs(TRUNK), "the audit")

    espalier.kill()
    assert espalier.command("sidecar", "--remove") == f"Took the queues off {TRUNK}.\n"
    assert [qdiscs(port) for port in ports] == untouched
    assert_flawless(viewer, more=fewer(50))


@every_carrier
def test_a_channel_a_reservation_and_a_detour_each_get_their_queue(build, carrier):
    lab = carrier.prepare(build(Chains("h1-s1 h3-s1 s1-s2 h2-s2 s1-s3-s2", bw=thinned(10))))
    group, is_ipv6 = carrier.groups[0], ":" in carrier.groups[0]
    address = lab.ip6 if is_ipv6 else lab.ip
    espalier = lab.use_espalier({"channels": [channel(group, 3, protect=True), {"group": carrier.groups[1]}]})
    espalier.command(
        "reserve", address("h3"), address("h2"), "--rate", f"{thinned(1)}Mbps", "--protocol", "udp", "--port", 5004,
        *["--vlan", carrier.vlan] * bool(carrier.vlan))

    # Near misses, which must stay out of those queues.
    lab.send("h3", address("h2"), pps=PPS, port=5005)
    lab.send("h1", carrier.groups[1], pps=PPS)
    others = [lab.listen("h2", 5005, address("h2")), lab.watch("h2", carrier.groups[1])]
    wait_until(lambda: reserved_queues(TRUNK), "the reservation's queue")
    for other in others:
        other.wait_for(fewer(50))
    assert list(reserved_queues(TRUNK).values()) == [0]

    lab.send("h3", address("h2"), pps=thinned(50))
    lab.send("h1", group, pps=PPS)
    viewer = lab.watch("h2", group)
    wait_for_own_queues(TRUNK, 2)
    wait_until_protected(lab, espalier, 2)
    wait_until(lambda: list(reserved_queues("s1-eth4").values()) == [0], "the detour's queue")

    espalier.kill()
    lab.cut("s1", "s2")
    wait_for_own_queues("s1-eth4", 1)
    viewer.wait_for_fresh()


@pytest.mark.timed
def test_a_join_on_an_overloaded_port_loses_nothing_and_no_restart_touches_its_queues(build, monkeypatch, tmp_path):
    drop_privilege(monkeypatch, tmp_path)
    lab = tell_no_figures(build(crowded(8, max_queue_size=100)))
    leader, standby, _ = lab.use_espalier_pair(LINEUP)
    assert link(leader)["capacity_bps"] == thinned(8e6), "Reading needs no privilege."
    assert "sudo espalier sidecar" in leader.command("links")
    sidecar = lab.add_sidecar()
    wait_for_queueing(leader, "ready")
    news = watch_news(lab)
    wait_for_own_queues(TRUNK, 1)

    overload(lab)
    lab.send("h1", SPORT, pps=PPS)
    wait_for_sender(lab, SPORT)
    sport = lab.watch("h2", SPORT)
    wait_for_own_queues(TRUNK, 2)
    assert_flawless(news, sport, more=fewer(50))
    made = qdiscs(TRUNK)

    def serves(controller):
        return (lab.net.folder / "sidecar.log").read_text().count(f"controller at 127.0.0.1:{controller.grpc_port}.")

    sidecar.stop()
    sidecar = lab.add_sidecar()
    wait_until(lambda: serves(leader) == 2, "the new sidecar to attach")
    leader.stop()
    wait_until(lambda: serves(standby), "the sidecar to follow the leader")
    standby.wait_for_metric(VIEWERS, 2)
    assert_flawless(news, sport, more=fewer(400))
    assert qdiscs(TRUNK) == made and link(standby)["queued"] and not passes_a_meter(lab)
    assert METERS_TAKE_OVER not in leader.log + standby.log

    sidecar.signal(Signals.SIGSTOP)
    wait_for_queueing(standby, "none")
    wait_until(lambda: passes_a_meter(lab), "the meters to take over")
    assert link(standby)["capacity_bps"] == thinned(8e6)
    sidecar.signal(Signals.SIGCONT)
    wait_for_queueing(standby, "queued")
    assert_flawless(news, sport, more=fewer(50))
    assert standby.log.count("its sidecar has gone") == 1


@pytest.mark.parametrize("fault", ["every command", "a missing module"])
def test_a_failing_tc_gives_one_line_and_the_meters_take_over(build, monkeypatch, tmp_path, fault):
    lab = build(Chains("h1-s1 h3-s1 s1-s2-s3-h2", bw=10))
    without_bpf = f'sed "s/ bpf bytecode.*/ nonesuch/" | exec {shutil.which("tc")} "$@"'
    wrap(tmp_path, "tc", "echo 'RTNETLINK answers: No' >&2; exit 2" if fault == "every command" else without_bpf)
    with monkeypatch.context() as patched:
        put_first_on_path(patched, tmp_path)
        espalier = lab.add_espalier(LINEUP, [])
    lab.start_switches(espalier.openflow_port)
    espalier.wait_for_network()
    viewer = watch_news(lab)

    wait_until(lambda: all(link(espalier, port)["queueing"] == "none" for port in (TRUNK, "s2-eth2")), "no queues")
    wait_until(lambda: METERS_TAKE_OVER in espalier.log, "the log's line")
    assert_flawless(viewer, more=fewer(200))
    assert passes_a_meter(lab)
    assert espalier.log.count(METERS_TAKE_OVER) == espalier.log.count("`tc` failed") == 1
    assert "s1:3 has no queues" in espalier.command("why", lab.ip("h2"), NEWS)


def test_a_qdisc_that_it_cannot_work_under_is_read_and_left_as_it_is(build):
    lab = tell_no_figures(build(crowded(10, use_tbf=True)))
    untouched = qdiscs(TRUNK)
    espalier = lab.use_espalier(LINEUP)
    assert_flawless(watch_news(lab), more=fewer(100))

    assert (link(espalier)["capacity_bps"], link(espalier)["queued"]) == (thinned(10e6), False)
    assert "No queues on s1:3, s2:1: its qdisc is tbf" in espalier.command("links")
    assert qdiscs(TRUNK) == untouched and passes_a_meter(lab)


def test_a_port_with_a_capacity_and_no_shaper_gets_a_root_of_its_own(build):
    lab = build(Chains("h1-s1 h3-s1 s1-s2 h2-s2 h4-s2"))
    untouched = qdiscs(TRUNK)
    config = LINEUP | {"links": [{"at": TRUNK, "capacity": f"{thinned(8)}Mbps"}]}
    espalier = lab.use_espalier(config)
    viewer = watch_news(lab)
    wait_for_own_queues(TRUNK, 1)
    overload(lab)
    assert viewer.wait_for(fewer(200)).flawless

    espalier.configure(config | {"sidecar": False})
    wait_until(lambda: qdiscs(TRUNK) == untouched, "the queues to be taken away")


def test_only_an_interface_that_its_own_ovsdb_lists_is_touched_and_a_name_is_never_a_command(
        build, monkeypatch, tmp_path):
    drop_privilege(monkeypatch, tmp_path)
    lab = build(crowded(10))
    espalier = lab.use_espalier(LINEUP)
    untouched = qdiscs(TRUNK)
    viewer = watch_news(lab)

    # Another Open vSwitch, whose bridges have other ports.
    with monkeypatch.context() as patched:
        for name in ("OVS_RUNDIR", "OVS_DBDIR"):
            patched.setenv(name, str(tmp_path))
        run("ovsdb-tool", "create")
        lab.cleanup.callback(Daemon("ovsdb-server", f"--remote=punix:{tmp_path}/db.sock", log=tmp_path / "log").stop)
        run("ovs-vsctl", "--retry", "--no-wait", "init", "--", "add-br", "s1", "--", "add-port", "s1", TRUNK)
        run("ovs-vsctl", "--no-wait", "set", "Bridge", "s1", 'datapath_id="00000000000000ff"',
            "--", "set", "Interface", TRUNK, "ofport=3")
        stranger = lab.add_sidecar()
    wait_until(lambda: "does not list it on that bridge" in link(espalier)["queue_obstacle"], "the sidecar's refusal")
    assert qdiscs(TRUNK) == untouched
    stranger.stop()

    # Without its end, this name is TRUNK's.
    odd = f"{TRUNK}#'"
    run("ip", "link", "add", odd, "up", "type", "veth", "peer", "name", "far")
    run("ip", "link", "set", "far", "up")
    run("tc", "qdisc", "add", "dev", odd, "root", "handle", "5:", "htb", "default", 1)
    run("ovs-vsctl", "add-port", "s2", odd)
    lab.add_sidecar()
    wait_for_own_queues(TRUNK, 1)
    wait_until(lambda: any(each["port_name"] == odd for each in espalier.links()), "the odd port")
    assert "no sidecar has found" in link(espalier, odd)["queue_obstacle"]
    assert_flawless(viewer, more=fewer(50))


@pytest.mark.timed
@pytest.mark.parametrize("bfd", [False, True], ids=["probes", "bfd"])
def test_probes_and_bfd_survive_any_overload_of_a_link_on_which_nothing_is_reserved(build, bfd):
    lab = build(crowded(2, max_queue_size=100))
    espalier = lab.use_espalier()
    if bfd:
        lab.use_bfd(f"{stretched(100)}ms")
        espalier.wait_for_metric("espalier_link_queued", 2)
    downs = espalier.log.count("is down")
    viewer = lab.watch("h2", NEWS)
    lab.send_all("h1", [Stream(NEWS, thinned(5000))], seconds=stretched(20))
    lab.send("h3", "10.255.255.255", mbps=thinned(10), seconds=stretched(20))
    overload(lab)

    assert viewer.wait_for(fewer(600)).lost > at_least(6000)
    assert espalier.log.count("is down") == downs


@pytest.mark.kernel
def test_netems_delay_is_read_and_followed_and_it_keeps_its_effect_in_every_queue(build):
    assert has_netem()
    lab = tell_no_figures(build(crowded(10, delay="20ms", jitter="1ms", max_queue_size=100)))
    lab.tag(100)
    espalier = lab.use_espalier({"channels": [channel(NEWS, 3), channel("ff15::1:1", 3)]})
    wait_until(lambda: (link(espalier)["delay_ms"], link(espalier)["delay_origin"]) == (20, "shaper"), "the delay")
    viewer = watch_news(lab)
    lab.send("h1", "ff15::1:1", pps=PPS)
    lab.watch("h2", "ff15::1:1")
    wait_for_own_queues(TRUNK, 2)
    assert_flawless(viewer, more=fewer(200))
    assert min(each.delay for each in viewer.reception.arrivals) >= 0.019
    overload(lab)
    assert_flawless(viewer, more=fewer(200))
    wait_until(lambda: espalier.metrics().total("espalier_unreserved_dropped_bytes_total"), "the drops to be counted")

    run("tc", "qdisc", "change", "dev", TRUNK, "parent", "5:1", "handle", "10:",
        "netem", "delay", "60ms", "loss", "20%")
    wait_until(lambda: link(espalier)["delay_ms"] == 60, "the new delay")
    viewer.wait_for_fresh()
    slower = viewer.wait_for(100)
    assert min(each.delay for each in slower.arrivals) >= 0.059 and 5 < slower.lost < 60
