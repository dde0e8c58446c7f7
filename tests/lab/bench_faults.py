"""What a viewer of 1,000 packets a second loses in each fault. A lost packet is a millisecond of picture."""

import argparse
import math
import statistics
import sys
import time
from signal import SIGCONT, SIGSTOP

import faults
import protection
from checks import SPORT, VIEWERS
from espalier_lab import Chains, Lab, isolate
from espalier_lab.errors import plain_errors

MANY = 300
MANY_PPS = 20


def on(network):
    """Gives a fault another network than the usual one."""
    def decorate(fault):
        fault.network = network
        return fault
    return decorate


def wide_routes():
    return Chains("h1-s1-s2-h2 s1-s3-s2", bw=100)


def loss(viewer, since=0):
    got = viewer.reception.between(since)
    return {"ms lost": got.lost * 1000 / faults.PPS, "repeated": got.repeated}


def link_down(lab):
    """Link down, with another route free"""
    lab.use_espalier(faults.CONFIG)
    viewer = faults.start_watching(lab)
    lab.cut(*faults.last_trunk(lab))
    viewer.wait_for(500)
    return loss(viewer)


def link_returns(lab):
    """The link returns"""
    espalier = lab.use_espalier(faults.CONFIG)
    viewer = faults.start_watching(lab)
    link = faults.last_trunk(lab)
    lab.cut(*link)
    repaired = viewer.wait_for(500).arrivals[-1].time
    lab.mend(*link)
    espalier.wait_for_metric("espalier_link_up", 6)
    viewer.wait_for(1000)
    return loss(viewer, since=repaired)


def link_silent(lab):
    """A link goes silent"""
    lab.use_espalier(faults.CONFIG)
    viewer = faults.start_watching(lab)
    lab.silence(*faults.last_trunk(lab))
    viewer.wait_for(500)
    return loss(viewer)


def protected_cut(lab):
    """A protected channel's link is cut, with the controller dead"""
    espalier = lab.use_espalier(protection.protected(faults.CONFIG))
    viewer = faults.start_watching(lab)
    protection.wait_until_protected(lab, espalier, 1)
    espalier.kill()
    lab.cut("s1", "s2")
    viewer.wait_for(500)
    return loss(viewer)


def protected_move(lab):
    """The same with the controller alive: the cut, and then the move off the detour"""
    espalier = lab.use_espalier(protection.protected(faults.CONFIG))
    viewer = faults.start_watching(lab)
    protection.wait_until_protected(lab, espalier, 1)
    lab.cut("s1", "s2")
    switched = viewer.wait_for_fresh().time
    viewer.wait_for(1500)
    return {**loss(viewer), "ms lost in the move": loss(viewer, since=switched)["ms lost"]}


def many_cut(lab, protect):
    espalier, viewers = protection.many_channels(lab, MANY, MANY_PPS, protect)
    time.sleep(1)
    if protect:
        espalier.kill()
    since = time.time() - 0.5
    lab.cut("s1", "s2")
    time.sleep(2)
    viewers[0].wait_for(1)
    # A channel loses whole packets, and the channels are out of step. So the mean is exact, and the worst is coarse.
    got = [viewer.reception.between(since) for viewer in viewers]
    lost = [each.lost * 1000 / MANY_PPS if each.arrivals[-1].time > since + 2 else math.inf for each in got]
    return {
        "ms lost on average": statistics.mean(lost), "ms lost by the worst": max(lost),
        "repeated": sum(each.repeated for each in got)}


@on(wide_routes)
def protected_many(lab):
    """The link of 300 protected channels is cut, with the controller dead"""
    return many_cut(lab, protect=True)


@on(wide_routes)
def unprotected_many(lab):
    """The link of 300 unprotected channels is cut"""
    return many_cut(lab, protect=False)


def silent_under_bfd(lab, config):
    espalier = lab.use_espalier(config)
    lab.use_bfd("10ms")
    viewer = faults.start_watching(lab)
    espalier.wait_for_metric(protection.UNPROTECTED, 0)
    since = viewer.wait_for(200).arrivals[-1].time
    lab.silence(*faults.last_trunk(lab))
    viewer.wait_for(1000)
    return loss(viewer, since)


def bfd_protected(lab):
    """A protected channel's link goes silent under BFD at 10 ms"""
    return silent_under_bfd(lab, protection.protected(faults.CONFIG))


def bfd_unprotected(lab):
    """An unprotected channel's link goes silent under BFD at 10 ms"""
    return silent_under_bfd(lab, faults.CONFIG)


@on(protection.trap)
def diverse_pair(lab):
    """Each link of a diverse pair is cut in turn"""
    espalier = lab.use_espalier(protection.PAIR)
    feeds = protection.watch_pair(lab, faults.PPS)
    missing = protection.cut_each_link(lab, espalier, feeds)
    return {"missing from both": missing, "missing from one": sum(feed.reception.lost for feed in feeds)}


def restart(lab):
    """Controller killed and restarted"""
    espalier = lab.use_espalier(faults.CONFIG)
    viewer = faults.start_watching(lab)
    espalier.kill()
    espalier.start()
    espalier.wait_for_metric(VIEWERS, 1)
    viewer.wait_for(2000)
    return loss(viewer)


def leader_killed(lab):
    """Leader killed"""
    leader, _, _ = lab.use_espalier_pair(faults.CONFIG)
    viewer = faults.start_watching(lab)
    leader.kill()
    newcomer = lab.watch("h3", SPORT)
    newcomer.wait_for(100)
    return {**loss(viewer), "s to a new join": newcomer.join_delay}


def leader_frozen(lab):
    """Leader frozen and woken"""
    leader, _, _ = lab.use_espalier_pair(faults.CONFIG)
    viewer = faults.start_watching(lab)
    leader.process.signal(SIGSTOP)
    newcomer = lab.watch("h3", SPORT)
    newcomer.wait_for(1)
    leader.process.signal(SIGCONT)
    viewer.wait_for(2000)
    return {**loss(viewer), "s to a new join": newcomer.join_delay}


def etcd_down(lab):
    """etcd down"""
    _, _, etcd = lab.use_espalier_pair(faults.CONFIG)
    viewer = faults.start_watching(lab)
    etcd.kill()
    viewer.wait_for(6000)
    return loss(viewer)


def tables_deleted(lab):
    """A switch's tables deleted by hand, with an audit every 2 s"""
    lab.use_espalier({**faults.CONFIG, "audit_period": "2s"})
    viewer = faults.start_watching(lab)
    faults.wipe(lab, "s2")
    # The datapath's cache outlives the tables by a moment.
    time.sleep(0.1)
    viewer.wait_for(500)
    return loss(viewer)


TAKEOVER = {"ms lost": 0, "s to a new join": 5}

# For each fault, the most that the median of some figures may be. No packet may arrive twice in any.
TARGETS = {
    link_down: {"ms lost": 50},
    link_returns: {"ms lost": 0},
    link_silent: {"ms lost": 3000},
    protected_cut: {"ms lost": 15},
    protected_move: {"ms lost": 15, "ms lost in the move": 0},
    protected_many: {"ms lost on average": 15},
    unprotected_many: {"ms lost on average": 50},
    bfd_protected: {"ms lost": 50},
    bfd_unprotected: {"ms lost": 50},
    diverse_pair: {"missing from both": 0},
    restart: {"ms lost": 0},
    leader_killed: TAKEOVER,
    leader_frozen: TAKEOVER,
    etcd_down: {"ms lost": 0},
    tables_deleted: {"ms lost": 2000}}

FAULTS = {fault.__name__.replace("_", "-"): fault for fault in TARGETS}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=FAULTS, action="append")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    isolate()
    print(f"The median and the worst of {arguments.rounds} rounds, each on a fresh network")
    short = []
    for fault in map(FAULTS.get, arguments.only or FAULTS):
        rounds = []
        for _ in range(arguments.rounds):
            with Lab(getattr(fault, "network", faults.network)()) as lab:
                rounds.append(fault(lab))
        print(f"\n{fault.__doc__}")
        for figure in rounds[0]:
            values = [each[figure] for each in rounds]
            median, target = statistics.median(values), {"repeated": 0, **TARGETS[fault]}.get(figure)
            verdict = "" if target is None else f"{'met' if median <= target else 'MISSED'}: at most {target}"
            short += [fault.__name__] if "MISSED" in verdict else []
            print(f"  {median:8.4g} {max(values):8.4g}  {figure:<22} {verdict}".rstrip(), flush=True)
    sys.exit(f"These fell short: {', '.join(short)}" if short else 0)


if __name__ == "__main__":
    with plain_errors():
        main()
