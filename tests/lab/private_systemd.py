"""A real systemd in namespaces and a root folder of its own, with Espalier installed and no unit of this machine."""

import os
from pathlib import Path

from commands import command, output_of
from espalier_lab import wait_until
from espalier_lab.processes import Daemon
from espalier_lab.program import ROOT, dotnet_root

UNITS = {
    "sysinit.target": "Requires=systemd-journald.service systemd-journald.socket",
    "multi-user.target": "Requires=sysinit.target",
    "systemd-journald.socket": "[Socket]\nListenStream=/run/systemd/journal/stdout",
    "systemd-journald.service": "[Service]\nExecStart=/lib/systemd/systemd-journald\nStandardOutput=null",
}

# User-mode Linux is slow, most of all at compiling code. The strict limit on starts holds however slow they are.
DEFAULTS = """[Manager]
DefaultTimeoutStartSec=infinity
DefaultEnvironment=DOTNET_EnableWriteXorExecute=0 DOTNET_TC_CallCounting=0
DefaultStartLimitIntervalSec=1h
DefaultStartLimitBurst=1
"""


class Systemd:
    def __init__(self, folder):
        self.root = folder / "root"
        output_of("make", "--old-file", "dist/espalier", "install", f"DESTDIR={self.root}", "PREFIX=/usr/local")
        self.write("/etc/passwd", "root:x:0:0::/:/bin/sh\n")
        self.write("/etc/group", "root:x:0:\n")
        for name, text in UNITS.items():
            self.write(f"/etc/systemd/system/{name}", f"[Unit]\nDefaultDependencies=no\n{text}\n")
        self.write("/etc/systemd/system.conf", DEFAULTS)
        # A first boot would enable every unit.
        self.write("/etc/systemd/system-preset/00-none.preset", "disable *\n")
        self.write("/etc/systemd/journald.conf", "[Journal]\nReadKMsg=no\nAudit=no\n")

        own = Path("/proc/self/cgroup").read_text().split("0::/")[1].strip()
        self._cgroup = Path("/sys/fs/cgroup", own, f"espalier-{os.urandom(4).hex()}")
        self._cgroup.mkdir()
        self._init = self._cgroup / "init.scope/cgroup.procs"
        self._daemon = Daemon(
            "unshare", "--mount", "--pid", "--net", "--uts", "--ipc", "--kill-child", ROOT / "tests/lab/boot-systemd",
            self.root, self._cgroup, dotnet_root(), log=folder / "boot.log")

    def wait_for_boot(self):
        def is_up():
            self._daemon.check()
            is_listening = self._init.exists() and Path(f"/proc/{self._pid}/root/run/systemd/private").exists()
            return is_listening and self.attempt("systemctl is-active multi-user.target").returncode == 0

        wait_until(is_up, "systemd to boot", every=0.1)

    def write(self, path, text):
        file = self.root / path.lstrip("/")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)

    @property
    def journal(self):
        return self.attempt("journalctl --output cat").stdout

    def run(self, line):
        """Runs a shell command as root. It must succeed."""
        return output_of(*self._shell(line)).strip()

    def attempt(self, line):
        return command(*self._shell(line), merged=True)

    def stop(self):
        self._daemon.stop()
        wait_until(lambda: "populated 0" in (self._cgroup / "cgroup.events").read_text(), "systemd's services to end")
        for folder, _, _ in os.walk(self._cgroup, topdown=False):
            os.rmdir(folder)

    @property
    def _pid(self):
        return self._init.read_text().partition("\n")[0]

    def _shell(self, line):
        path = "PATH=/usr/local/bin:/usr/sbin:/usr/bin"
        return ["nsenter", "--all", "--target", self._pid, "env", "--ignore-environment", path, "sh", "-ec", line]
