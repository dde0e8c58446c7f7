"""Mininet as it comes: other people's scripts, its own options, and programs that are no television."""

import re
import socket
from pathlib import Path

import mininet
import pytest

from checks import NEWS, lineup
from commands import command, output_of
from espalier_lab import Chains, Lab, LabError, Stream, wait_until
from espalier_lab.openvswitch import datapath
from espalier_lab.processes import Daemon
from espalier_lab.program import program
from neighbours import answers_ping

MN = ["mn", "--custom", "mininet/espalier.py", "--controller", "espalier"]
EXAMPLES = Path(mininet.__file__).parent / "examples"

# Runs a script unchanged, with a remote controller for whichever it adds, and on the datapath that this kernel has.
WITH_REMOTE_CONTROLLER = """
import functools, runpy, sys
from mininet import net, node
port, kind, script = sys.argv[1:]
add = net.Mininet.addController
net.Mininet.addController = lambda self, name, *_, **__: add(self, name, node.RemoteController, port=int(port))
node.OVSSwitch.__init__ = functools.partialmethod(node.OVSSwitch.__init__, datapath=kind)
runpy.run_path(script, run_name="__main__")
"""


@pytest.fixture
def espalier_run(own_machine, tmp_path):
    """A controller with every default, and its log."""
    log = tmp_path / "espalier.log"
    controller = Daemon(program(), "run", "--state", tmp_path / "state", log=log)
    wait_until(lambda: "listens" in log.read_text(), "the controller to listen", 60)
    yield log
    controller.stop()
    print(log.read_text())


def test_mininets_own_examples_run_one_after_another_beside_one_controller(own_machine, espalier_run):
    examples = [
        ("emptynet", 6653, "pingall\nexit\n", r"0% dropped \(2/2 received\)"),
        ("multilink", 6633, "pingall\nexit\n", r"0% dropped \(2/2 received\)"),
        ("numberedports", 6653, "", r"0% dropped \(20/20 received\)"),
        ("linuxrouter", 6633, "pingall\nexit\n", r"0% dropped \(12/12 received\)"),
        ("mobility", 6653, "", r"(?s)(0% dropped \(6/6 received\).*){4}"),
    ]
    for name, port, typed, result in examples:
        said = output_of(
            "/usr/bin/python3", "-c", WITH_REMOTE_CONTROLLER, port, datapath(), EXAMPLES / f"{name}.py", stdin=typed,
            merged=True, **own_machine)

        assert re.search(result, said) and "Unable to contact" not in said, said
    assert "same datapath id" not in espalier_run.read_text()


def test_the_controllers_first_bytes_are_text_to_mininet_on_both_ports(espalier_run):
    for port in (6653, 6633):
        with socket.create_connection(("127.0.0.1", port), timeout=10) as connection:
            hello = connection.recv(100)
        assert hello[:2] == b"\x04\x00" and hello.isascii()


def test_a_controller_starts_where_the_older_port_is_taken(own_machine, request):
    with socket.create_server(("127.0.0.1", 6633)):
        assert "OpenFlow on 127.0.0.1:6653, gRPC" in request.getfixturevalue("espalier_run").read_text()


def test_one_way_udp_reaches_a_host_that_has_never_spoken(build):
    lab = build(Chains("h1-s1-s2-h2"))
    for host in ("h1", "h2"):
        lab.shell(host, "sysctl", "net.ipv6.conf.all.disable_ipv6=1")
    lab.net.staticArp()
    lab.use_espalier()
    sink = lab.listen("h2")

    # A sender that waits for a processor does not make up for all of it, so it gets time to spare.
    lab.send_all("h1", [Stream(lab.ip("h2"), pps=300)], seconds=5)

    wait_until(lambda: sink.count >= 300, "every datagram")
    assert sorted(each.number for each in sink.reception.arrivals)[:300] == list(range(300))


def test_the_figures_of_link_fill_in_what_a_file_lacks_and_an_assumed_one_is_not_called_configured(tmp_path):
    (tmp_path / "towns.csv").write_text("from,to,capacity\nAsh,Elm,\nElm,Oak,30\n")
    typed = "sh sleep 1; espalier links\nexit\n"

    given = output_of(*MN, "--topo", f"file,{tmp_path}/towns.csv", "--link", "tc,bw=10,delay=5ms", stdin=typed)
    assumed = output_of(*MN, "--topo", f"file,{tmp_path}/towns.csv", "--link", "tc", stdin=typed)

    assert re.search(r"s1:2 .* 10 Mbit/s.* 5 ms", given) and re.search(r"s2:3 .* 30 Mbit/s.* 5 ms", given), given
    assert re.search(r"s1:2 .* 1 Gbit/s \(shaper\)", assumed), assumed


def test_two_switches_with_one_id_are_named_at_once_by_the_lab_and_by_the_controller(own_machine, espalier_run):
    done = command(*MN, "--topo", "chains,h1-c1-e1-h2", merged=True)
    assert done.returncode == 1 and "error: The switches c1 and e1 have the same datapath id, 1." in done.stdout

    for name in ("c1", "e1"):
        output_of("ovs-vsctl", "add-br", name, "--", "set", "Bridge", name, "other_config:datapath-id=0x1",
                  *["datapath_type=netdev"] * (datapath() == "user"))
        output_of(program(), "connect", name)
    wait_until(lambda: "The switches c1 and e1 have the same datapath id" in espalier_run.read_text(), "the warning")


def test_a_lab_that_fails_keeps_its_logs(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(LabError), Lab(Chains("h1-s1")) as lab:
        lab.use_espalier().wait_for_metric("espalier_switch_up", 2, 0.1)

    kept = Path(capsys.readouterr().err.split("kept in ")[1].strip())
    assert "Switch s1 is up" in (kept / "c0-espalier.log").read_text()


def test_cyclone_dds_finds_its_peer_beside_a_line_up_and_any_other_group_is_logged_once_with_its_key(build):
    lab = build(Chains("h1-s1-s2-h2"))
    espalier = lab.use_espalier(lineup([NEWS], 6))
    wait_until(lambda: answers_ping(lab, "h1", lab.ip("h2")), "h2 to answer")
    log = lab.net.folder / "ddsperf.log"
    for host, role in [("h1", ["pub", "20Hz"]), ("h2", ["sub"])]:
        daemon = Daemon("mnexec", "-a", lab.node(host).pid, "ddsperf", "-D", 60, *role, log=log)
        lab.cleanup.callback(daemon.stop)

    wait_until(lambda: re.search(r"total [1-9]\d+ lost 0", log.read_text()), "samples to arrive")

    lab.send("h1", "239.9.9.9", pps=50)
    lab.watch("h2", "239.9.9.9")
    wait_until(lambda: "waits for 239.9.9.9" in espalier.log, "the refusal")
    assert espalier.log.count("add `{ group: '239.9.9.9' }` under `channels`") == 1
