"""Join times on real switches, side by side with Open vSwitch's own snooping, and with and without queues."""

import argparse
import statistics
import sys

from espalier_lab import isolate
from espalier_lab.errors import plain_errors
from espalier_lab.topologies import FASTEST_SHAPED_MBPS
from espalier_trial import contenders
from espalier_trial.plan import Plan, access_tree, made_up_lineup
from espalier_trial.runs import play

# For each workload: a title, channels, packets a second, the figure of a round, and the limit of its ratio to snooping.
ROWS = {
    "single": ("One join, median", 40, 1000, statistics.median, 1.25),
    "storm": ("The last of 1,000 joins at once", 50, 10, max, 1.75),
}


def measure(workload, algorithms, rounds):
    """Prints a row for each contender, and returns the names of those that fell short."""
    title, channels, pps, figure, target = ROWS[workload]
    plan = Plan(access_tree(bystanders=0), *made_up_lineup(channels, pps), bystanders=0, rounds=rounds)
    print(f"\n{title}: 7 switches, 20 hosts; the median of {rounds} rounds; the limit is {target}x", flush=True)
    snooping, short = None, []
    for contender in [contenders.snooping(), *map(contenders.espalier, algorithms)]:
        figures = print_row(contender.name, play(plan, contender, workload).rounds, figure, snooping)
        snooping = snooping or figures
        is_short = statistics.median(figures) / statistics.median(snooping) > target
        short += [f"{contender.name} ({workload})"] if is_short else []
    return short


def measure_queues(workload, rounds):
    """The same on shaped links. A join is to be no slower with queues, beyond the spread between the rounds."""
    title, channels, pps, figure, _ = ROWS[workload]
    topology, (lineup, config) = access_tree(bystanders=0), made_up_lineup(channels, pps)
    for *_, options in topology.links(withInfo=True):
        options["bw"] = FASTEST_SHAPED_MBPS
    print(f"{title}, with every link shaped to {FASTEST_SHAPED_MBPS} Mbit/s", flush=True)
    plans = {
        name: Plan(topology, lineup, config | {"sidecar": has_sidecar}, bystanders=0, rounds=rounds)
        for name, has_sidecar in [("meters", False), ("queues", True)]}
    return compare(plans, workload, figure)


def measure_pins(rounds):
    """A pinned channel's join changes one switch, and is to be no slower than one that needs a whole branch."""
    title, channels, pps, figure, _ = ROWS["single"]
    lineup, config = made_up_lineup(channels, pps)
    pinned = config | {"channels": [channel | {"pin": "all"} for channel in config["channels"]]}
    print(f"{title}, to a channel that nobody watches", flush=True)
    plans = {"cold": config, "pinned": pinned}
    return compare({name: Plan(access_tree(bystanders=0), lineup, each, bystanders=0, rounds=rounds)
                    for name, each in plans.items()}, "single", figure)


def compare(plans, workload, figure):
    """Prints a row for each of two plans, and names the second if it is slower beyond the spread between rounds."""
    results = []
    for name, plan in plans.items():
        played = play(plan, contenders.espalier(), workload).rounds
        results.append(print_row(name, played, figure, results[0] if results else None))
    spread = max(max(figures) - min(figures) for figures in results)
    return [f"{name} ({workload})"] if statistics.median(results[1]) > statistics.median(results[0]) + spread else []


def print_row(name, played, figure, baseline):
    """Returns each round's figure. Both sides wait for Linux and for the next packet, so the difference counts."""
    if unserved := sum(measures.refused for measures in played):
        sys.exit(f"{unserved} joins were not served under {name}.")
    figures = [figure(measures.join_delays) for measures in played]
    median = statistics.median(figures)
    print(
        f"  {name:<10} {median:7.1f} ms  {median - statistics.median(baseline or figures):+6.1f} ms"
        f"  (rounds: {', '.join(f'{each:.1f}' for each in figures)})", flush=True)
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=ROWS)
    parser.add_argument("--algorithms", default="guided,cfqmrp")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    isolate()
    short = []
    for workload in [arguments.only] if arguments.only else ROWS:
        short += measure(workload, arguments.algorithms.split(","), arguments.rounds)
        short += measure_queues(workload, arguments.rounds)
        short += measure_pins(arguments.rounds) if workload == "single" else []
    sys.exit(f"These fell short: {', '.join(short)}" if short else 0)


if __name__ == "__main__":
    with plain_errors():
        main()
