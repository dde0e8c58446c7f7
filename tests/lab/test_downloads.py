"""The archive and the Debian package, in fresh roots that have no .NET. `make test-downloads` makes all of them."""

import os
import re
from pathlib import Path

import pytest

from checks import NEWS
from commands import output_of
from espalier_lab.program import ROOT

PACKAGES = ROOT / "dist/packages"

# The command that puts a download in place, and the one that takes it away.
WAYS = {
    "archive": ("tar -xzf /mnt/espalier-*-linux-x64.tar.gz -C /usr/local --strip-components 1",
                "rm -r /usr/local/bin/espalier /usr/local/lib/espalier"),
    "package": ("dpkg --install /mnt/espalier_*_amd64.deb", "dpkg --purge espalier"),
}


@pytest.fixture(params=[(release, way) for release in ("bullseye", "trixie") for way in WAYS], ids="-".join)
def shell(request):
    """Runs a script in the root, with the download installed. The lab can make namespaces only in a true root."""
    release, way = request.param
    root = Path(os.environ["ESPALIER_ROOTS"], release)
    enter = f"""
        mount --bind {root} {root} && cd {root} && mount --rbind /dev dev && mount --rbind /sys sys &&
        mount -t proc proc proc && mount --bind {PACKAGES} mnt && pivot_root . media && umount -l /media &&
        cd $(mktemp -d) && env -i HOME=/root PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin bash -ec "$0" """

    def run(script):
        return output_of("unshare", "--mount", "--pid", "--fork", "sh", "-c", enter, script, merged=True, timeout=300)

    install, remove = WAYS[way]
    run(f"! command -v dotnet && {install}")
    yield run
    run(f"{remove}; ! command -v espalier")


def test_a_python_algorithm_carries_a_stream_on_real_switches(shell):
    said = shell(f"""
        mn --custom "$(espalier where plugin)" --topo ring,4 \\
            --controller "espalier,algorithm=steiner,plugin=$(espalier where examples)/algorithms/steiner.py" <<END
h1 iperf -u -c {NEWS} -b 2M -t 30 > /dev/null &
h3 timeout -s KILL 4 iperf -u -s -B {NEWS} -i 1
sh espalier tree {NEWS}
exit
END""")

    assert re.search(r"1\.0+-\s*2\.0+ sec .* 0/\s*[1-9]\d\d ", said), said
    assert "by steiner" in said


def test_a_change_is_stored_and_a_name_is_found_in_another_unicode_form(shell):
    said = shell(f"""
        serve() {{
            espalier run --state state 2>> log &
            for _ in $(seq 100); do espalier status && break; sleep 0.1; done
        }}
        serve
        espalier channel set {NEWS} --name M\u00e1laga --rate 6Mbps
        kill $!; wait
        serve
        echo After the restart; espalier channels; espalier history Ma\u0301laga
        kill $!; wait
        test -f "$(espalier where dashboards)/compose.yaml"
        prefix=$(dirname "$(dirname "$(command -v espalier)")")
        grep -h ExecStart= $prefix/lib/systemd/system/espalier{{,-sidecar}}.service | grep -c =$prefix/bin/espalier""")

    listed = said.split("After the restart")[1]
    assert re.search(r"Málaga +6 Mbit/s", listed), said
    assert f"Málaga ({NEWS}) was added" in listed
    assert listed.endswith("\n2\n")
