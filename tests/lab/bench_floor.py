"""What Espalier costs beside the least that could be: for a join on the wire, and for switches with nothing to do."""

import argparse
import os
import statistics
import sys
import time
from pathlib import Path
from signal import SIGCONT, SIGSTOP

from espalier_lab import Chains, Lab, isolate
from espalier_lab.capture import Capture
from espalier_lab.errors import plain_errors
from espalier_lab.processes import Daemon, run

GROUP, PORT, PPS, JOINS = "239.1.1.1", 6653, 5000, 25
LINE = ["h1", "s1", "s2", "s3", "h2"]
IDLE_SWITCHES, IDLE_SECONDS = 100, 10

# Each is a target, and the limit at which a run fails: the measured ratio and its spread.
JOIN_RATIOS, IDLE_RATIOS = (1.25, 2.8), (1.5, 4.5)


def ofctl(*words):
    run("ovs-ofctl", "-O", "OpenFlow13", *words)


def under_floor(lab):
    """Returns what takes the stream away again."""
    ends = [lab.node(switch).connectionsTo(lab.node(after))[0][0] for switch, after in zip(LINE[1:], LINE[2:])]
    hops = [f"{int(end.node.dpid, 16)}:{end.node.ports[end]}" for end in ends]
    script = Path(__file__).with_name("least_controller.py")
    lab.cleanup.callback(Daemon(sys.executable, script, PORT, GROUP, *hops, log=lab.net.folder / "floor.log").stop)
    lab.use_controller(PORT)
    ofctl("add-flow", "s3", "priority=200,ip,nw_proto=2,actions=controller")

    def prune():
        # Linux repeats a leave within a second, and this controller takes any report for a join.
        time.sleep(1.1)
        for switch in LINE[1:-1]:
            ofctl("del-flows", switch, f"ip,nw_dst={GROUP}")
    return prune


def under_espalier(lab):
    lab.use_espalier({"channels": [{"group": GROUP, "rate": "10Mbps", "packet_size": 200}]})
    return lambda: time.sleep(1.1)


def join_times(take_control):
    """The milliseconds from each report's leaving the viewer to the first datagram's arriving."""
    with Lab(Chains("-".join(LINE))) as lab:
        prune = take_control(lab)
        lab.send("h1", GROUP, pps=PPS, size=200)
        viewer, wire, times = lab.watch("h2", GROUP, join=False), Capture(lab.node("h2"), both_ways=True), []
        for _ in range(1 + JOINS):
            prune()
            wire.wait_for_silence(GROUP, quiet=0.1)
            seen, reports = wire.count(GROUP), len(wire.reports)
            viewer.join()
            time.sleep(0.05)
            viewer.leave()
            times.append(1000 * (wire.times(GROUP)[seen] - wire.reports[reports]))
        wire.close()
        return times[1:]


def measure_joins(rounds):
    print(f"From a report on the wire to the first datagram, over three switches: medians of {JOINS} joins")
    played = [[statistics.median(join_times(each)) for each in (under_floor, under_espalier)] for _ in range(rounds)]
    return compare(("floor", "espalier"), played, "ms", *JOIN_RATIOS)


def processor_share():
    """The part of one processor that the lab's switch daemon takes, in percent."""
    pid = Path(os.environ["OVS_RUNDIR"], "ovs-vswitchd.pid").read_text().strip()

    def used():
        return sum(int((task / "schedstat").read_text().split()[0]) for task in Path(f"/proc/{pid}/task").iterdir())
    before = used()
    time.sleep(IDLE_SECONDS)
    return (used() - before) / 1e7 / IDLE_SECONDS


def measure_idle(rounds):
    print(f"Open vSwitch's processor time under {IDLE_SWITCHES} idle switches", flush=True)
    tree = " ".join(f"s{number // 2}-s{number}" for number in range(2, IDLE_SWITCHES + 1))
    with Lab(Chains(f"h1-s1 {tree}")) as lab:
        espalier, played = lab.use_espalier(), []
        for _ in range(rounds):
            time.sleep(IDLE_SECONDS)
            running = processor_share()
            espalier.process.signal(SIGSTOP)
            played.append([processor_share(), running])
            espalier.process.signal(SIGCONT)
            espalier.wait_for_network()
    return compare(("stopped", "running"), played, "%", *IDLE_RATIOS)


def compare(names, played, unit, target, limit):
    """Prints both sides' rounds, and returns whether the second is within the limit of the first."""
    medians = [statistics.median(side) for side in zip(*played)]
    for name, median, side in zip(names, medians, zip(*played)):
        print(f"  {name:<10} {median:6.2f} {unit}  (rounds: {', '.join(f'{each:.2f}' for each in side)})")
    print(f"  {medians[1] / medians[0]:.2f} times; the target is {target}, and the limit {limit}", flush=True)
    return medians[1] / medians[0] <= limit


def main():
    measures = {"joins": measure_joins, "idle": measure_idle}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=measures)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    isolate()
    short = [name for name in measures if arguments.only in (None, name) and not measures[name](arguments.rounds)]
    sys.exit(f"These are past their limits: {', '.join(short)}" if short else 0)


if __name__ == "__main__":
    with plain_errors():
        main()
