"""Open vSwitch and the controller authenticate each other with TLS."""

from checks import NEWS, assert_flawless
from espalier_lab import Chains, wait_until
from espalier_lab.processes import run


def certify(folder, name, signed_by=None):
    key, certificate = folder / f"{name}.key", folder / f"{name}.pem"
    signer = ["-CA", signed_by[1], "-CAkey", signed_by[0]] if signed_by else []
    run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-noenc", "-subj", f"/CN={name}", "-days", 1,
        "-keyout", key, "-out", certificate, *signer)
    return key, certificate


def test_switches_are_served_over_mutual_tls(build, tmp_path):
    authority = certify(tmp_path, "authority")
    key, certificate = certify(tmp_path, "controller", authority)
    lab = build(Chains("h1-s1-s2-h2"))
    espalier = lab.add_espalier(
        "", ["--openflow-key", key, "--openflow-cert", certificate, "--openflow-ca", authority[1]])
    lab.start_switches(espalier.openflow_port)
    run("ovs-vsctl", "set-ssl", *certify(tmp_path, "switch", authority), authority[1])
    for switch in lab.net.switches:
        run("ovs-vsctl", "set-controller", switch.name, f"ssl:127.0.0.1:{espalier.openflow_port}")
    espalier.wait_for_network()

    lab.send("h1", NEWS, pps=200)
    wait_until(lambda: NEWS in espalier.command("channels"), "the sender to be found")
    assert_flawless(lab.watch("h2", NEWS))
