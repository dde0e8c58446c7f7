"""The shipped alert rules, in a real Prometheus that scrapes a controller of real switches."""

import json
import os
import re
import signal
import time
import urllib.request
from pathlib import Path

import pytest

from checks import ARTS, FILM, MUSIC, NEWS, SPORT, assert_flawless
from espalier_lab import Chains, Stream, wait_until
from espalier_lab.processes import Daemon, run
from neighbours import send_igmp
from pace import stretched

RULES = (Path(__file__).parents[2] / "dashboards/prometheus/alerts.yml").read_text()

# No switch or host can bring these about. alerts_test.yml tests them, and the time for which each rule waits.
INTERNAL = {"EspalierEngineFailed", "EspalierOverloaded"}


class Prometheus:
    """It has the shipped rules, which here look at the last four seconds, and fire at once."""

    def __init__(self, lab):
        folder = lab.net.folder
        (folder / "alerts.yml").write_text(re.sub(r"\[\d+m\]", "[4s]", re.sub(r" +for: \w+\n", "", RULES)))
        (folder / "prometheus.yml").write_text(json.dumps({
            "global": {"scrape_interval": "500ms", "evaluation_interval": "500ms"},
            "rule_files": ["alerts.yml"],
            "scrape_configs": [{"job_name": "espalier", "static_configs": [{"targets": ["127.0.0.1:9653"]}]}]}))
        daemon = Daemon(
            "prometheus", f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/samples",
            "--web.listen-address=127.0.0.1:9090", "--scrape.discovery-reload-interval=100ms",
            log=folder / "prometheus.log")
        lab.cleanup.callback(daemon.stop)
        wait_until(lambda: "ready to receive" in (folder / "prometheus.log").read_text(), "Prometheus", every=0.1)
        wait_until(lambda: self.query("up"), "the first scrape", every=0.1)

    def query(self, text):
        with urllib.request.urlopen("http://127.0.0.1:9090/api/v1/query", f"query={text}".encode()) as answer:
            return [each["metric"] for each in json.load(answer)["data"]["result"]]

    def fired(self):
        return {each["alertname"] for each in self.query("last_over_time(ALERTS[10m])")}

    def wait_for(self, *names, meanwhile=lambda: None):
        wanted = {f"Espalier{name}" for name in names}
        try:
            wait_until(lambda: meanwhile() or wanted <= self.fired(), "the alerts", stretched(30), every=0.3)
        finally:
            assert wanted - self.fired() == set()


@pytest.mark.timed
def test_no_alert_fires_in_a_healthy_network_and_each_does_in_its_own_fault(build):
    lab = build(Chains("h1-s1-s2-h2 s1-s3-s2 h3-s1 s2-h4", bw=20).add("s2-s4-h5", wire=True))
    config = {
        "sidecar": False,
        "links": [{"at": "s2-eth4", "name": "Room 312", "capacity": "10Mbps"}],
        "channels": [
            {"group": NEWS, "rate": "2Mbps", "protect": True, "expect": "always"}, {"group": SPORT, "rate": "8Mbps"},
            {"group": FILM, "rate": "5.5Mbps"}, {"group": MUSIC, "rate": "100kbps"}, {"group": ARTS, "rate": "30Mbps"}],
        "reservations": [{
            "source": lab.ip("h3"), "destination": lab.ip("h2"), "rate": "200kbps", "protocol": "udp",
            "protect": True}]}
    espalier = lab.use_espalier(config)
    news = lab.send("h1", NEWS, pps=200, size=500)
    lab.send_all("h1", [Stream(group, 20) for group in (SPORT, FILM, ARTS)] + [Stream("239.255.255.250", 0.2, 300)])
    viewer = lab.watch("h2", NEWS)
    for group in ("239.255.255.250", "224.0.1.1"):
        lab.watch("h2", group)
    espalier.wait_for_metric("espalier_reservations", 1, state="placed")
    viewer.wait_for(100)
    prometheus = Prometheus(lab)

    assert_flawless(viewer, more=2000)
    assert prometheus.fired() == set()

    lab.watch("h4", SPORT), lab.watch("h4", ARTS), lab.watch("h2", FILM), lab.watch("h2", MUSIC)
    prometheus.wait_for("PortNearlyFull", "LinkNearlyFull", "ViewersWaiting", "ChannelOffAir")

    lab.watch("h5", NEWS)
    lab.damage("s2", "s4", percent=10)
    greedy = [
        lab.send("h1", MUSIC, pps=50), lab.send("h3", "h2", pps=100), lab.send("h3", "h4", mbps=8),
        lab.send("h3", "10.255.255.255", pps=300)]
    prometheus.wait_for(
        "LinkLossy", "LinkAvoided", "ViewersLosingPackets", "ViewersUnprotected", "SenderOverRate",
        "ReservationOverRate", "UnicastSqueezed", "UnreservedDrops", "PacketsDiscarded",
        meanwhile=lambda: send_igmp(lab, "h2", NEWS, 0x16, group=NEWS, damage=1))
    for sender in (*greedy, news):
        sender.stop()

    # A switch that has no room for another flow refuses it, and one that stalls is slow to confirm a join.
    run("ovs-vsctl", "--", "--id=@full", "create", "Flow_Table", "flow_limit=1", "overflow_policy=refuse",
        "--", "set", "Bridge", "s4", "flow_tables:0=@full")
    lab.watch("h5", FILM)
    lab.cut("s1", "s3")
    espalier.configure("channels: [")
    prometheus.wait_for("SwitchErrors", "LinkDown", "ReservationUnprotected", "ConfigurationRejected")
    espalier.configure(config)
    daemon = int((lab.net.folder / "ovs-vswitchd.pid").read_text())
    os.kill(daemon, signal.SIGSTOP)
    try:
        espalier.command("join", "s1-eth4", SPORT)
        # The stall is the fault.
        time.sleep(0.4)
    finally:
        os.kill(daemon, signal.SIGCONT)
    prometheus.wait_for("JoinsSlow")

    lab.cut("s1", "s2")
    run("ovs-vsctl", "del-controller", "s3")
    prometheus.wait_for("ReservationNotWhole", "SwitchDown")
    espalier.kill()
    prometheus.wait_for("Down")
    espalier.start()
    prometheus.wait_for("NoLeader")
    assert set(re.findall(r"alert: (\w+)", RULES)) - prometheus.fired() == INTERNAL
