"""What a reservation promises holds on shaped links, and what is not reserved gets all the rest."""

import time

import pytest

from checks import FILM, MUSIC, NEWS, SPORT, VIEWERS, WAITING, assert_flawless
from espalier_lab import Chains, Stream, wait_until
from espalier_lab.links import has_netem, milliseconds
from espalier_lab.processes import run
from espalier_lab.program import program
from espalier_lab.senders import PORT
from pace import IS_SLOW, at_least, at_most, fewer, stretched, thinned
from queues import (
    METERS_ONLY, TRUNK, Stopwatch, channel, crowded, download_beside_a_channel, drop_privilege, link, plain_download,
    send_film, tell_no_figures, wait_for_own_queues, watch_for)

PTP = "224.0.1.129"
BROADCAST = "10.255.255.255"

queues_or_meters = pytest.mark.parametrize("settings", [{}, METERS_ONLY], ids=["queues", "meters"])


def keep_bound_beside_films_then_download(build, start_sidecar=False, **link_options):
    """The control for the bound is the same scene with the queues taken away, and for TCP a plain switch."""
    plain = plain_download(6, **link_options)
    lab = build(crowded(**link_options))
    delay, bound = milliseconds(link_options.get("delay")) / 1000, stretched(0.030)
    config = {"channels": [
        channel(NEWS, 2, max_delay=f"{bound}s"), channel(SPORT, 6), channel(FILM, 6), channel(MUSIC, 6)]}
    espalier = lab.use_espalier(config)
    sidecar = lab.add_sidecar() if start_sidecar else None
    wait_until(lambda: link(espalier)["queueing"] == "ready", "a sidecar")

    mbps, viewer = download_beside_a_channel(lab, 6)
    print(f"TCP gets {mbps:.2f} Mbit/s, and {plain:.2f} through a plain switch")
    assert mbps >= 0.9 * plain
    assert_flawless(viewer)
    viewer.leave()
    wait_for_own_queues(TRUNK, 0)

    lab.send("h1", NEWS, mbps=thinned(2))
    for group in (SPORT, FILM):
        send_film(lab, "h3", group, 6)
    stopwatch = Stopwatch(lab, NEWS)
    viewers = [lab.watch("h2", NEWS), lab.watch_video("h4", SPORT), lab.watch_video("h4", FILM)]
    wait_for_own_queues(TRUNK, 3)
    since = time.time()
    news, errors = watch_for(10 if IS_SLOW else 4, *viewers)
    waits, delays = stopwatch.waits(since), sorted(each.delay for each in news.arrivals)
    print(f"Others add {1000 * (waits[-1] - delay):.1f} ms at most, and the worst delay is {1000 * delays[-1]:.1f} ms")
    assert news.flawless and errors == 0
    assert waits[0] >= 0.9 * delay - 0.001, "The link keeps its delay."
    assert waits[-1] - delay < at_most(0.010)
    assert delays[len(delays) * 9 // 10] < bound

    espalier.configure(config | METERS_ONLY)
    if sidecar:
        sidecar.stop()
        run(program(), "sidecar", "--remove")
    wait_for_own_queues(TRUNK, 0)
    since = time.time()
    _, errors = watch_for(10 if IS_SLOW else 3, *viewers)
    assert stopwatch.waits(since)[-1] - delay > 0.030
    assert errors or IS_SLOW or "max_queue_size" not in link_options


@pytest.mark.timed
@pytest.mark.parametrize("link_options", [{}, {"max_queue_size": 100}], ids=["deep", "short"])
def test_a_paced_channel_is_never_late_beside_films_nothing_is_lost_and_tcp_gets_the_rest(build, link_options):
    keep_bound_beside_films_then_download(build, **link_options)


@pytest.mark.timed
def test_the_same_holds_with_a_separate_sidecar_for_a_controller_without_privileges(build, monkeypatch, tmp_path):
    drop_privilege(monkeypatch, tmp_path)
    keep_bound_beside_films_then_download(build, start_sidecar=True, max_queue_size=100)


@pytest.mark.kernel
def test_the_same_holds_on_the_kernels_datapath_with_netem(build):
    assert has_netem()
    keep_bound_beside_films_then_download(build, delay="10ms", max_queue_size=100)


@pytest.mark.timed
def test_tcp_borrows_what_is_reserved_and_idle_with_ten_milliseconds_each_way(build):
    plain = plain_download(6, delay="10ms")
    lab = build(crowded(delay="10ms"))
    lab.use_espalier({"channels": [channel(MUSIC, 15)]})
    mbps, viewer = download_beside_a_channel(lab, 6)
    assert mbps >= 0.9 * plain
    assert_flawless(viewer)


@pytest.mark.timed
def test_tcp_fills_its_reservation_beside_a_flood_that_starves_it_otherwise(build):
    lab = build(crowded())
    espalier = lab.use_espalier()
    espalier.command("reserve", lab.ip("h1"), lab.ip("h2"), "--rate", f"{thinned(8)}Mbps", "--id", "tcp")
    download = lab.download("h1", "h2")
    sink = lab.listen("h4")
    lab.send("h3", "h4", mbps=thinned(40), seconds=stretched(30))
    sink.wait_for(fewer(1500))
    assert 0.9 * thinned(8) <= download.mbps(stretched(4)) < thinned(10)

    espalier.command("release", "tcp")
    wait_for_own_queues(TRUNK, 0)
    assert download.mbps(stretched(1)) < thinned(4)


@queues_or_meters
@pytest.mark.timed
def test_a_film_without_a_rate_and_the_largest_datagrams_pass_beside_a_reservation(build, settings):
    lab = build(crowded(50))
    espalier = lab.use_espalier({"channels": [channel(NEWS, 1), {"group": FILM}], **settings})
    lab.send("h1", NEWS, mbps=thinned(1))
    news = lab.watch("h2", NEWS)
    send_film(lab, "h3", FILM, 3)
    wait_until(lambda: link(espalier)["queueing"] == ("none" if settings else "queued"), "the link's guard")
    film, beside_the_encoder = lab.watch_video("h4", FILM), lab.watch_video("h1", FILM)
    film.wait_for(fewer(300))
    reception, errors = watch_for(3, news, film)
    assert reception.flawless and errors == 0
    times = [each.time for each in beside_the_encoder.reception.arrivals]
    assert min(last - first for first, last in zip(times, times[fewer(60):])) < at_most(0.010), "It comes in bursts."

    lab.net.pingAll(timeout="2")
    for size, address in [(16_000, lab.ip("h2")), (65_507, lab.ip("h2")), (65_000, lab.ip6("h2"))]:
        lab.shell("h1", "ping", "-c", 1, "-W", 20, "-s", size, address)


@queues_or_meters
@pytest.mark.timed
def test_unicast_that_fills_one_port_costs_its_neighbours_nothing(build, settings):
    topology = Chains("h1-s1")
    for host in ("h2", "h3", "h4"):
        topology.addLink(topology.addHost(host), "s1", bw=thinned(10))
    lab = build(topology)
    lab.use_espalier({"channels": [channel(NEWS, 1), {"group": SPORT}], **settings})
    # All come in by one port, and so in one batch of the userspace datapath.
    lab.send_all("h1", [Stream(NEWS, thinned(50)), Stream(SPORT, thinned(200)), Stream(PTP, thinned(64), size=44)])
    wait_until(lambda: all(map(lab.tables("s1").flows, (NEWS, SPORT, PTP))), "the senders' entries")
    before, filled, after = ([lab.watch(host, group) for group in (SPORT, PTP, NEWS)] for host in ("h2", "h3", "h4"))
    assert_flawless(*before, *filled, *after, more=fewer(20))

    lab.send("h1", "h3", mbps=thinned(40), seconds=stretched(20))
    wait_until(lambda: filled[0].reception.lost > fewer(100), "the full port to lose what is unreserved")
    assert_flawless(*before, *after, filled[-1], more=fewer(50))


@pytest.mark.timed
def test_floods_use_what_is_idle_harm_no_reservation_and_let_arp_through(build):
    lab = build(crowded())
    lab.use_espalier({"channels": [channel(NEWS, 6)]})
    floods = lab.listen("h4", PORT + 1, BROADCAST)
    sender = lab.send("h3", BROADCAST, mbps=thinned(15), port=PORT + 1, seconds=stretched(20))
    assert_flawless(floods, more=fewer(2000))
    sender.stop()

    lab.send("h1", NEWS, mbps=thinned(6))
    news = lab.watch("h2", NEWS)
    wait_for_own_queues(TRUNK, 1)
    lab.send("h3", BROADCAST, mbps=thinned(30), port=PORT + 1, seconds=stretched(20))
    wait_until(lambda: floods.reception.lost, "the link to overflow")
    assert floods.wait_for(fewer(1500)).mbps > at_least(12)
    lab.shell("h1", "sh", "-c", f"ping -c 1 -W 0.5 {lab.ip('h2')}; true")
    assert "REACHABLE" in lab.shell("h1", "ip", "neighbour", "show", lab.ip("h2")) or IS_SLOW
    assert_flawless(news)


@pytest.mark.timed
def test_small_frames_on_a_link_that_charges_for_ethernets_framing_cost_a_channel_nothing(build):
    lab = build(crowded(4, max_queue_size=100))
    config = {"channels": [channel(NEWS, 2)]}
    espalier = lab.use_espalier(config)
    run("tc", "class", "change", "dev", TRUNK, "classid", "5:1", "htb", "rate", f"{thinned(4)}Mbit", "overhead", 24)
    lab.send("h1", NEWS, mbps=thinned(2))
    news, sink = lab.watch("h2", NEWS), lab.listen("h4")
    wait_for_own_queues(TRUNK, 1)
    lab.send("h3", "h4", pps=thinned(5000), size=20, seconds=stretched(30))
    wait_until(lambda: sink.reception.lost, "the link to overflow")
    assert_flawless(news, more=fewer(400))
    small = sink.wait_for(fewer(3000))
    assert at_least(1.7) < small.mbps * (20 + 42 + 24) / 20 < thinned(2.1), "The link still charges for its framing."

    # A meter cannot count the framing.
    espalier.configure(config | METERS_ONLY)
    wait_until(lambda: news.reception.lost, "the channel to lose packets without its queue")


@pytest.mark.timed
def test_of_two_senders_whose_small_datagrams_overfill_a_link_one_waits_and_neither_loses_any(build):
    lab = build(crowded(4))
    espalier = lab.use_espalier({"channels": [channel(NEWS, 1.6), channel(SPORT, 1.6)]})
    viewers = {NEWS: lab.watch("h2", NEWS), SPORT: lab.watch("h4", SPORT)}
    espalier.wait_for_metric(WAITING, 2)
    for group in viewers:
        lab.send("h1", group, mbps=thinned(1.6), size=188)
    for viewer in viewers.values():
        viewer.wait_for(1)

    espalier.wait_for_metric(VIEWERS, 1)
    (waiting,) = espalier.ask("viewers", "--waiting")["viewers"]
    assert waiting["reason"] == "bandwidth"
    assert viewers.pop(waiting["group"]).reception.lost == 0
    wait_until(lambda: link(espalier)["reserved_bps"] > thinned(1.6e6) * 1.22, "room for the headers")
    assert_flawless(*viewers.values(), more=fewer(2000))


@pytest.mark.timed
def test_with_no_links_it_knows_a_shaped_rate_admits_what_fits_and_follows_a_change(build):
    lab = tell_no_figures(build(crowded(5)))
    config = {"channels": [channel(group, 2) for group in (NEWS, SPORT, FILM)]}
    espalier = lab.use_espalier(config)
    assert (link(espalier)["capacity_bps"], link(espalier)["capacity_origin"]) == (thinned(5e6), "shaper")
    lab.send_all("h1", [Stream(group, thinned(190)) for group in (NEWS, SPORT, FILM)])
    admitted = [lab.watch("h2", NEWS), lab.watch("h2", SPORT)]
    assert_flawless(*admitted, more=fewer(50))
    third = lab.watch("h2", FILM)
    espalier.wait_for_metric(WAITING, 1)
    assert_flawless(*admitted, more=fewer(200))
    assert third.count == 0

    for end in (lab.node("s1").intf(TRUNK), lab.node("s2").intf("s2-eth1")):
        end.config(bw=thinned(8))
    wait_for_own_queues(TRUNK, 3)
    assert all(viewer.wait_for(fewer(100)).flawless for viewer in [third, *admitted])
    assert link(espalier)["capacity_bps"] == thinned(8e6)

    espalier.configure(config | {"links": [{"at": TRUNK, "capacity": f"{thinned(3)}Mbps"}]})
    espalier.wait_for_metric(WAITING, 2)
    espalier.configure(config | METERS_ONLY)
    wait_until(lambda: link(espalier)["capacity_bps"] == 10e9, "the veth's own claim to count, with no sidecar")
