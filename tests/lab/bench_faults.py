"""What a viewer of 1,000 packets a second loses in each fault. A lost packet is a millisecond of picture."""

import argparse
import statistics
import time
from signal import SIGCONT, SIGSTOP

import faults
from checks import SPORT, VIEWERS
from espalier_lab import Lab, isolate
from espalier_lab.errors import plain_errors


def loss(viewer, since=0):
    got = viewer.reception.between(since)
    return {"ms lost": got.lost * 1000 / faults.PPS, "repeated": got.repeated}


def link_down(lab):
    """Link down, with another route free (at most 50 ms)"""
    lab.use_espalier(faults.CONFIG)
    viewer = faults.start_watching(lab)
    lab.cut(*faults.last_trunk(lab))
    viewer.wait_for(500)
    return loss(viewer)


def link_returns(lab):
    """The link returns (nothing)"""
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
    """A link goes silent (about 3,000 ms)"""
    lab.use_espalier(faults.CONFIG)
    viewer = faults.start_watching(lab)
    lab.silence(*faults.last_trunk(lab))
    viewer.wait_for(500)
    return loss(viewer)


def restart(lab):
    """Controller killed and restarted (nothing)"""
    espalier = lab.use_espalier(faults.CONFIG)
    viewer = faults.start_watching(lab)
    espalier.kill()
    espalier.start()
    espalier.wait_for_metric(VIEWERS, 1)
    viewer.wait_for(2000)
    return loss(viewer)


def leader_killed(lab):
    """Leader killed (nothing; a new join within 5 s)"""
    leader, _, _ = lab.use_espalier_pair(faults.CONFIG)
    viewer = faults.start_watching(lab)
    leader.kill()
    newcomer = lab.watch("h3", SPORT)
    newcomer.wait_for(100)
    return {**loss(viewer), "s to a new join": newcomer.join_delay}


def leader_frozen(lab):
    """Leader frozen and woken (nothing; a new join within 5 s)"""
    leader, _, _ = lab.use_espalier_pair(faults.CONFIG)
    viewer = faults.start_watching(lab)
    leader.process.signal(SIGSTOP)
    newcomer = lab.watch("h3", SPORT)
    newcomer.wait_for(1)
    leader.process.signal(SIGCONT)
    viewer.wait_for(2000)
    return {**loss(viewer), "s to a new join": newcomer.join_delay}


def etcd_down(lab):
    """etcd down (nothing)"""
    _, _, etcd = lab.use_espalier_pair(faults.CONFIG)
    viewer = faults.start_watching(lab)
    etcd.kill()
    viewer.wait_for(6000)
    return loss(viewer)


def tables_deleted(lab):
    """A switch's tables deleted by hand (one audit period, here 2,000 ms)"""
    lab.use_espalier({**faults.CONFIG, "audit_period": "2s"})
    viewer = faults.start_watching(lab)
    faults.wipe(lab, "s2")
    # The datapath's cache outlives the tables by a moment.
    time.sleep(0.1)
    viewer.wait_for(500)
    return loss(viewer)


FAULTS = {
    fault.__name__.replace("_", "-"): fault
    for fault in (
        link_down, link_returns, link_silent, restart, leader_killed, leader_frozen, etcd_down, tables_deleted)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=FAULTS, action="append")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    isolate()
    print(f"The median and the worst of {arguments.rounds} rounds, each on a fresh network; targets in brackets")
    for fault in map(FAULTS.get, arguments.only or FAULTS):
        rounds = []
        for _ in range(arguments.rounds):
            with Lab(faults.network()) as lab:
                rounds.append(fault(lab))
        print(f"\n{fault.__doc__}")
        for figure in rounds[0]:
            values = [each[figure] for each in rounds]
            print(f"  {statistics.median(values):8.4g} {max(values):8.4g}  {figure}", flush=True)


if __name__ == "__main__":
    with plain_errors():
        main()
