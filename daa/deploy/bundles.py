"""A bundle for each plain host: its agents' files, a systemd unit for each, and a script to install them."""

from collections import Counter
from collections.abc import Mapping
from importlib.resources import files as package_files

from common.errors import InputError
from common.model.config import is_loopback
from common.model.peers import CLIENT, describe, role_of
from daa.deploy.containers import HTTP_PORT
from daa.deploy.labels import label
from daa.deploy.placement import Host, with_port
from daa.deploy.plan import AgentFiles, File, Files

_UNIT = """\
# Written by `daa deploy` for the settings {stamp}.
[Unit]
Description=DAA {description}
Wants=network-online.target
After=network-online.target
PartOf=daa.target
# An address or a name may come late, so it never gives up.
StartLimitIntervalSec=0

[Service]
WorkingDirectory=/etc/daa
Environment=PATH=/opt/daa/bin:/usr/local/bin:/usr/bin:/bin OPENBLAS_NUM_THREADS=1
{extra}ExecStart=/usr/bin/env daa {role} --settings {name}.toml{flags}
Restart=on-failure
RestartSec=2
# Bad settings do not mend themselves.
RestartPreventExitStatus=2
TimeoutStopSec=5
SyslogIdentifier=daa-{name}
DynamicUser=yes
CapabilityBoundingSet=
PrivateDevices=yes
ProtectHome=yes

[Install]
WantedBy=daa.target
"""

_TARGET = """\
[Unit]
Description=The DAA agents of this host

[Install]
WantedBy=multi-user.target
"""


def _unit(peer: str, stamp: str, *, keyed: bool) -> str:
    name, extra, flags = label(peer), "", ""
    if keyed:
        # The key stays root's, and systemd lends it to this one service.
        extra += f"LoadCredential=key:/etc/daa/{name}.key\n"
        flags += " --secret-key ${CREDENTIALS_DIRECTORY}/key"
    if role_of(peer) == CLIENT:
        extra += f"RuntimeDirectory=daa-{name}\n"
        flags += " --measurements ${RUNTIME_DIRECTORY}/measurements"
    # A percent sign starts a specifier, and a backslash at the end of a line continues it.
    description = describe(peer).removeprefix("the ").replace("%", "%%").replace("\\", "/")
    return _UNIT.format(
        stamp=stamp, description=description, role=role_of(peer), name=name, extra=extra, flags=flags
    )


def _ports(hosts: Mapping[str, Host], first: int) -> dict[str, int]:
    """Of those that listen. Hosts that share an address, as behind NAT, share its ports."""
    ports: dict[str, int] = {}
    used: Counter[str] = Counter()
    for peer, host in hosts.items():
        if role_of(peer) != CLIENT:
            place = "localhost" if is_loopback(host.address) else host.address
            used[place] += first + used[place] == HTTP_PORT  # The monitor's dashboard.
            ports[peer] = first + used[place]
            used[place] += 1
            if ports[peer] > 65535:
                raise InputError(f"host {host.name} runs out of ports: give a lower --port")
    return ports


def bundle_files(agents: AgentFiles, hosts: Mapping[str, Host]) -> Files:
    ports = _ports(hosts, agents.plan.port)
    if len({is_loopback(hosts[peer].address) for peer in ports}) > 1:
        near = next(hosts[peer] for peer in ports if is_loopback(hosts[peer].address))
        raise InputError(f"the other hosts cannot reach {near.name} at {near.address}: give its address")
    addresses = {peer: with_port(hosts[peer].address, port) for peer, port in ports.items()}
    installer = File(package_files("daa.deploy").joinpath("install.sh").read_text(), 0o755)

    def local(peer: str) -> dict[str, str]:
        return {"listen": with_port(hosts[peer].bind, ports[peer])} if peer in ports else {}

    files: Files = {}
    for peer, host in hosts.items():
        own, stamp = agents.files(peer, addresses, local)
        bundle = {f"etc/{name}": file for name, file in own.items()} | {
            f"units/daa-{label(peer)}.service": File(_unit(peer, stamp, keyed=not agents.plan.insecure)),
            "units/daa.target": File(_TARGET),
            "install.sh": installer,
        }
        files |= {f"hosts/{host.name}/{path}": file for path, file in bundle.items()}
    return files
