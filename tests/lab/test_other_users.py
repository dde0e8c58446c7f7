"""Another user of the machine can see health and metrics, and nothing else."""

import subprocess
import sys

import pytest

from checks import NEWS
from espalier_lab import Chains, namespaces, wait_until
from espalier_lab.relay import Relay

NOBODY = 65534

# A HELLO, and the FEATURES_REPLY of the switch with id 1.
POSE = """
import socket, struct, sys
with socket.create_connection(("127.0.0.1", int(sys.argv[1]))) as connection:
    connection.sendall(struct.pack("!BBHI", 4, 0, 8, 1))
    replies = connection.makefile("rb")
    while header := replies.read(8):
        _, kind, length, xid = struct.unpack("!BBHI", header)
        replies.read(length - 8)
        if kind == 5:
            connection.sendall(struct.pack("!BBHIQIBBHII", 4, 6, 32, xid, 1, 0, 254, 0, 0, 0, 0))
"""


def as_user(user, *words):
    return subprocess.run(list(map(str, words)), user=user, group=user, extra_groups=[], cwd="/", text=True,
                          capture_output=True, timeout=60)


def status(user, port, path, *options):
    return as_user(user, "curl", "--silent", "--noproxy", "*", "--output", "/dev/null", "--write-out", "%{http_code}",
                   *options, f"http://127.0.0.1:{port}{path}").stdout


@pytest.mark.parametrize("through_sudo", [False, True])
def test_only_root_and_the_user_who_started_it_get_in_also_through_the_labs_port(build, monkeypatch, through_sudo):
    monkeypatch.setenv("SUDO_UID", str(NOBODY - 1 + through_sudo))
    lab = build(Chains("h1-s1-h2"))
    espalier = lab.use_espalier()
    espalier.command("channel", "set", NEWS)
    lab.cleanup.callback(Relay(namespaces.CURRENT, 8653, namespaces.CURRENT, ("127.0.0.1", espalier.http_port)).close)

    for port in (espalier.http_port, 8653):
        assert [status(0, port, "/v1/viewers"), status(NOBODY, port, "/metrics"), status(NOBODY, port, "/readyz")] \
            == ["200"] * 3
        assert {status(NOBODY, port, path) for path in ("/", "/v1/viewers")} == {"200" if through_sudo else "403"}
    if through_sudo:
        return

    assert status(NOBODY, espalier.http_port, f"/v1/channels/{NEWS}", "--request", "DELETE") == "403"
    called = as_user(NOBODY, "curl", "--silent", "--noproxy", "*", "--http2-prior-knowledge", "--include", "--header",
                     "content-type: application/grpc", "--data", "",
                     f"http://127.0.0.1:{espalier.grpc_port}/espalier.v1.Controller/ListViewers")
    assert "grpc-status: 7" in called.stdout
    assert (espalier.folder / "state").stat().st_mode & 0o777 == 0o700

    as_user(NOBODY, sys.executable, "-c", POSE, espalier.openflow_port)
    wait_until(lambda: "has posed as a switch, and was refused" in espalier.log, "the refusal")
    assert "connected again" not in espalier.log
