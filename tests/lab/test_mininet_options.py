"""What Mininet offers that would reach outside the lab: a NAT, windows, and the machine's one ARP table."""

import os
import socket
from pathlib import Path

import pytest

from commands import command, output_of
from espalier_lab import Chains, LabError, wait_until
from espalier_lab.processes import Daemon, run

MN = ["mn", "--custom", "mininet/espalier.py", "--controller", "espalier"]

# Should the refusal ever fail, Mininet edits an /etc/network that ends with the command.
OWN_SETTINGS = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs test /etc/network; exec "$@"', "sh"]

DISPLAY_NUMBER = 10


def test_nat_is_refused_with_the_reason():
    done = command(*OWN_SETTINGS, *MN, "--nat")

    assert done.returncode == 1
    assert done.stderr.startswith("error: Leave out --nat.")
    assert "would edit /etc/network/interfaces" in done.stderr


def test_a_topology_that_cannot_be_built_does_not_start_mininets_clean_up_of_the_machine(tmp_path):
    # Should that ever fail, the clean-up is this stand-in.
    (tmp_path / "first.py").write_text("import __main__\n__main__.cleanup = lambda: print('The machine is cleaned')\n")

    done = command("mn", "--custom", tmp_path / "first.py", *MN[1:], "--topo", "file,missing.csv", merged=True)

    assert "missing.csv" in done.stdout and "The machine is cleaned" not in done.stdout


def test_the_library_refuses_a_nat_too(build, monkeypatch):
    monkeypatch.delattr("mininet.nodelib.NAT.setManualConfig")
    lab = build(Chains("h1-s1"))

    with pytest.raises(LabError, match="The lab cannot have a NAT"):
        lab.net.addNAT()
    assert "nat0" not in lab.net


@pytest.fixture
def forwarded_display(tmp_path):
    """The environment that `ssh -X` leaves: a display on a TCP port of the loopback, and its key in the user's home."""
    keys = tmp_path / ".Xauthority"
    run("xauth", "-f", keys, "add", f"{socket.gethostname()}/unix:{DISPLAY_NUMBER}", ".", os.urandom(16).hex())
    server = Daemon(
        "Xvfb", f":{DISPLAY_NUMBER}", "-auth", keys, "-listen", "tcp", "-nolisten", "unix", "-nolisten", "local",
        "-nolock", "-noreset", log=tmp_path / "log")

    def listens():
        server.check()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", 6000 + DISPLAY_NUMBER)) == 0

    try:
        wait_until(listens, "the display")
        yield {"DISPLAY": f"localhost:{DISPLAY_NUMBER}.0", "HOME": tmp_path, "SUDO_USER": ""}
    finally:
        server.stop()


def test_xterm_opens_on_a_forwarded_display_for_hosts_and_switches(forwarded_display, tmp_path, monkeypatch):
    monkeypatch.delenv("XAUTHORITY", raising=False)
    # xterm starts its shell only once it has a window.
    windows = tmp_path / "windows"
    (tmp_path / ".bashrc").write_text(f'[ -z "$WINDOWID" ] || echo $(ip -brief link) >> {windows}\n')
    windows.touch()
    all_open = f"until [ $(wc -l < {windows}) = 4 ]; do sleep 0.1; done"
    session = ["xterm h1 h1 s1", "x h2 xterm", f"sh timeout 100 sh -c '{all_open}'", "exit\n"]

    said = output_of(*MN, stdin="\n".join(session), merged=True, **forwarded_display)

    seen = windows.read_text().splitlines()
    assert [sum(f"{node}-eth" in line for line in seen) for node in ("h1", "h2", "s1")] == [2, 1, 1], said
    assert "Caught exception" not in said


def test_a_display_that_cannot_be_read_is_named_and_the_prompt_goes_on():
    said = output_of(*MN, stdin="xterm h1\nsh echo still $((1 + 1))\nexit\n", merged=True, DISPLAY="localhost:ten")

    assert "h1 cannot reach the display localhost:ten. Write DISPLAY like localhost:10.0." in said
    assert "still 2" in said


def test_pingall_among_34_hosts_loses_nothing_and_fills_under_half_of_a_default_arp_table(build):
    lab = build(Chains(" ".join(f"h{number}-s1" for number in range(1, 35))))
    lab.use_espalier()

    assert lab.net.pingAll(timeout="5") == 0
    # This machine may allow more than the default, which the 1,122 pairs would overflow.
    entries = sum(len(Path(f"/proc/{host.pid}/net/arp").read_text().splitlines()[1:]) for host in lab.net.hosts)
    assert 0 < entries < 512
