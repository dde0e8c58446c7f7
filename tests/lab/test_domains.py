"""Two networks, each with an Espalier of its own, joined by a link."""

from checks import ARTS, FILM, GROUPS, MUSIC, NEWS, ROUTER_PORTS, SPORT, assert_flawless, lineup, requests
from espalier_lab import Chains, Stream, wait_until


def waiting(espalier):
    return {(viewer["group"], viewer["reason"]) for viewer in espalier.ask("viewers", "--waiting")["viewers"]}


def test_each_domain_serves_the_other_refuses_what_does_not_fit_in_it_and_restarts_unnoticed(build):
    lab = build(Chains("h1-s1 h2-s2-s3-h3 s4-h4").add("s1-s2 s3-s4", bw=10))
    west, east = lab.use_espalier_domains({"s1 s2": lineup(GROUPS, 6), "s3 s4": lineup(GROUPS, 6)})
    for host, groups in [("h1", [NEWS, SPORT]), ("h2", [FILM, MUSIC]), ("h4", [ARTS])]:
        lab.send_all(host, [Stream(group, 100) for group in groups])
    west.wait_for_metric(ROUTER_PORTS, 1, switch="s2")
    east.wait_for_metric(ROUTER_PORTS, 1, switch="s3")

    served = [lab.watch("h3", NEWS), lab.watch("h4", FILM), lab.watch("h1", ARTS)]
    assert_flawless(*served)
    assert [router["domain"] for router in east.ask("routers")["routers"]] == [True]
    lab.shell("h1", "ping", "-c", 1, "-w", 10, lab.ip("h4"))

    sport = lab.watch("h3", SPORT)
    lab.watch("h4", MUSIC)
    wait_until(lambda: (SPORT, "bandwidth") in waiting(west), "the west to refuse what its own link cannot hold")
    wait_until(lambda: (MUSIC, "bandwidth") in waiting(east), "the east to refuse what its own link cannot hold")
    assert requests(east) == [NEWS, SPORT, FILM]
    assert ("s2", "s3") not in lab.tree(SPORT) | lab.tree(MUSIC)

    for espalier in (east, west):
        espalier.kill()
        espalier.start()
        espalier.wait_for_metric("espalier_ready", 1)
        espalier.wait_for_metric(ROUTER_PORTS, 1)
    assert_flawless(*served)

    served[0].leave()
    assert_flawless(sport, *served[1:])
    assert lab.tree(NEWS) == set()
