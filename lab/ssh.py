"""A dropbear for each AP, as on OpenWrt, and the client configuration that reaches them."""

from collections.abc import Sequence
from pathlib import Path

from lab.devices import LabAp
from lab.forwarding import TcpForward
from lab.machine import VirtualMachine
from lab.packages import output


class SshAccess:
    """`ssh -F config ap1` logs in to a box that has only ap1's socket in /var/run/hostapd."""

    def __init__(self, machine: VirtualMachine, aps: Sequence[LabAp], folder: Path) -> None:
        self.config = folder / "ssh_config"
        self.known_hosts = folder / "known_hosts"
        self.forwards: dict[str, TcpForward] = {}
        identity = folder / "id_ed25519"
        output("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "lab", "-f", identity)
        machine.run("mkdir -m 700 /root/.ssh")
        machine.write("/root/.ssh/authorized_keys", identity.with_suffix(".pub").read_text())
        hosts, host_keys = [], []
        for ap in aps:
            guest_port = 2200 + ap.radio
            host_keys.append(f"{ap.name} {_start_dropbear(machine, ap, guest_port)}\n")
            self.forwards[ap.name] = TcpForward(machine.channels, guest_port)
            hosts.append(f"Host {ap.name}\n  HostKeyAlias {ap.name}\n  Port {self.forwards[ap.name].port}\n")
        self.known_hosts.write_text("".join(host_keys))
        self.config.write_text(
            "".join(hosts) + "Host *\n  HostName 127.0.0.1\n  User root\n"
            f'  IdentityFile "{identity}"\n  IdentitiesOnly yes\n  IdentityAgent none\n'
            f'  UserKnownHostsFile "{self.known_hosts}"\n  GlobalKnownHostsFile /dev/null\n'
        )

    def close(self) -> None:
        for forward in self.forwards.values():
            forward.close()


def _start_dropbear(machine: VirtualMachine, ap: LabAp, port: int) -> str:
    """Returns its public host key."""
    key = f"/etc/{ap.name}.key"
    said = machine.run(
        f"dropbearkey -t ed25519 -f {key}\n"
        f"unshare -m sh -ec 'mount --bind {ap.guest_sockets} /var/run/hostapd\n"
        f"dropbear -s -r {key} -p 127.0.0.1:{port} -P /run/{ap.name}.ssh.pid' >/dev/null 2>&1 </dev/null"
    )
    return next(line for line in said.splitlines() if line.startswith("ssh-ed25519 "))
