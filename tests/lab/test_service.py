"""The installed unit under a real systemd. This may run under User-mode Linux, so nothing is asserted of times."""

import re

import pytest

from espalier_lab import wait_until
from espalier_lab.program import ROOT
from private_systemd import Systemd

pytestmark = pytest.mark.kernel

# The manual's. Here it is given to the loopback of a network namespace.
ADDRESS = "192.0.2.1"
# On a busy machine the guest may take longer over a first request than the server allows.
CURL = "curl --no-progress-meter --retry 5 --retry-delay 1 --retry-all-errors"
LIST_CHANNELS = f"{CURL} --cacert api.pem --write-out %{{http_code}} https://{ADDRESS}:9653/v1/channels"
WITH_TOKEN = "--oauth2-bearer $(cat /etc/espalier/token)"
MANUAL = (ROOT / "docs/installing.md").read_text()


@pytest.fixture
def system(tmp_path):
    systemd = Systemd(tmp_path)
    try:
        systemd.wait_for_boot()
        systemd.write("/lineup.yaml", "channels: [{ name: News, group: 239.1.1.1 }]")
        yield systemd
    finally:
        print(systemd.journal[-8000:])
        systemd.stop()


def follow(system, heading):
    """Runs the first block under a heading of the manual."""
    block = re.search(rf"^#+ {heading}\n.*?^```sh\n(.*?)^```", MANUAL, re.MULTILINE | re.DOTALL)[1]
    return system.run(re.sub(r"^journalctl .*", "", block.replace("sudo ", ""), flags=re.MULTILINE))


def unit(system, *names):
    shown = dict(line.split("=", 1) for line in system.run("systemctl show espalier").splitlines())
    return tuple(shown[name] for name in names)


def wait_for_state(system, **wanted):
    wait_until(lambda: unit(system, *wanted) == tuple(wanted.values()), f"the unit to have {wanted}", every=1)


def test_the_service_lives_from_its_first_start_to_its_stop(system):
    """One story, since every boot and every start is slow."""
    starts_and_reloads(system)
    has_a_sidecar_with_one_privilege(system)
    waits_for_its_address(system)
    has_read_secrets_that_only_root_can(system)
    outlasts_a_crash(system)

    system.run("systemctl stop espalier")
    assert unit(system, "ActiveState", "Result", "ExecMainStatus") == ("inactive", "success", "0")

    system.write("/etc/espalier/espalier.yaml", "chanels: []")
    assert system.attempt("systemctl start espalier").returncode != 0
    assert unit(system, "SubState", "ExecMainStatus") == ("failed", "2")


def starts_and_reloads(system):
    follow(system, "As a service")
    # systemctl has returned, so the ports listen.
    assert "127.0.0.1:6653" in system.run("ss --listening --tcp --numeric")
    process, fed = unit(system, "MainPID", "WatchdogTimestampMonotonic")
    assert system.run(f"stat --format %u /proc/{process}") != "0"
    services = re.findall(r"(\S+)\.service", system.run("systemctl list-units --type service"))
    assert set(services) == {"espalier", "systemd-journald"}

    system.run("systemctl reload espalier")
    wait_until(lambda: "read again" in system.journal, "the configuration to be read again", every=1)
    system.run(f"""{CURL} --fail -X PUT --json '{{"name": "Sport"}}' 127.0.0.1:9653/v1/channels/239.1.1.2""")
    wait_until(lambda: unit(system, "WatchdogTimestampMonotonic") != (fed,), "a sign of life", every=1)
    assert unit(system, "MainPID", "NRestarts") == (process, "0")


def has_a_sidecar_with_one_privilege(system):
    follow(system, "The sidecar's unit")
    wait_until(lambda: "Serving the controller at 127.0.0.1:9654" in system.journal, "the sidecar to attach", every=1)
    process = system.run("systemctl show --value --property MainPID espalier-sidecar")
    assert "CapEff:\t0000000000001000" in system.run(f"cat /proc/{process}/status")
    assert "CapEff:\t0000000000000000" in system.run(f"cat /proc/{unit(system, 'MainPID')[0]}/status")
    system.run("systemctl stop espalier-sidecar")


def waits_for_its_address(system):
    system.run(
        "openssl req -x509 -config /dev/null -newkey ec -pkeyopt group:P-256 -noenc -subj /CN=api -days 1 "
        f"-addext subjectAltName=IP:{ADDRESS} -keyout api.key -out api.pem; mkdir /etc/default")
    with pytest.raises(AssertionError, match="Job for espalier.service failed"):
        follow(system, "Tokens and keys")

    wait_until(lambda: system.journal.count("no such address") > 1, "another try", every=1)
    system.run(f"ip address add {ADDRESS}/32 dev lo")
    wait_for_state(system, SubState="running")


def has_read_secrets_that_only_root_can(system):
    assert system.run("stat --format '%u %a' /etc/espalier/token /etc/espalier/api.key") == "0 600\n0 600"
    assert system.run(LIST_CHANNELS).endswith("401")
    assert "News" in system.run(f"{LIST_CHANNELS} {WITH_TOKEN}")


def outlasts_a_crash(system):
    process, restarts = unit(system, "MainPID", "NRestarts")

    system.run(f"kill -KILL {process}")

    wait_for_state(system, NRestarts=str(int(restarts) + 1), SubState="running")
    assert "Sport" in system.run(f"{LIST_CHANNELS} {WITH_TOKEN}")
