"""`daa deploy`: keys, settings and the files for Compose, Swarm or systemd."""

import argparse
import os
import re
import shlex
import sys
from importlib.metadata import version
from pathlib import Path

from common.errors import InputError
from common.model.config import DEFAULT_TIMEOUT_S, timeout_for_one_machine
from common.model.network import Network, Trace
from common.model.settings import LIVE_TOLERANCE
from daa.cli import agent_options, algorithm_options, network_options
from daa.deploy import capacity
from daa.deploy.bundles import bundle_files
from daa.deploy.compose import Compose
from daa.deploy.containers import HTTP_PORT
from daa.deploy.folder import Folder
from daa.deploy.placement import THIS_HOST, Host, read_placement
from daa.deploy.plan import AgentFiles, DeploymentPlan, rated_channels
from daa.deploy.swarm import MAX_CONFIG_BYTES, stack_files
from daa.files import read_limited
from daa.inputs.options import side_files
from daa.scenario.links_file import links_file
from daa.scenario.traces import generate_slots
from daa.service.agent_settings import DEFAULT_PERIOD_S
from daa.service.cast import TOPOLOGIES, Cast
from daa.service.logs import LOG_FORMATS
from daa.solver import settings_for
from daa.terminal import counted, printable

MOST_AGENTS = 20_000
MOST_CONTACTS = 5_000_000

_ONLY_FOR = {
    "placement": ("swarm", "systemd"),
    "pack": ("compose", "swarm"),
    "image": ("compose", "swarm"),
    "source": ("compose",),
    "compose_file": ("compose",),
    "keys_on_start": ("compose",),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", required=True, type=Path, metavar="DIR", help="the folder to write or update")
    add("--target", choices=("compose", "swarm", "systemd"), default="compose", help="(default: compose)")
    add("--placement", metavar="FILE", help="which agents run on which host, for swarm and systemd")
    add = parser.add_argument_group("containers").add_argument
    add(
        "--pack",
        type=int,
        metavar="N",
        help="run up to N client processes in one container (default: as few as fit)",
    )
    add("--image", metavar="NAME", help="the image to run (default: daa-mmwave:VERSION)")
    add("--source", metavar="DIR|URL", help="the checkout or git URL that Compose builds the image from")
    add("--compose-file", type=Path, metavar="FILE", help="(default: DIR/docker-compose.yml)")
    add = parser.add_argument_group("keys").add_mutually_exclusive_group().add_argument
    add("--keys-on-start", action="store_true", help="write none: Compose makes them at the first start")
    add("--replace-missing-keys", action="store_true", help="make a new key for each one gone from DIR/keys")
    add("--insecure", action="store_true", help="no keys: anyone who reaches an agent can speak as any other")
    group = parser.add_argument_group("agents")
    add = group.add_argument
    add("--topology", choices=TOPOLOGIES, default="coordinator", help="(default: coordinator)")
    add("--roaming", action="store_true", help="let each client meet every AP, not only those it reaches now")
    add("--no-monitor", action="store_true", help="leave out the dashboard and `daa status`")
    add("--port", type=int, default=7700, help="the first port that agents listen on (default: 7700)")
    add("--log-format", choices=LOG_FORMATS, help="(default: text)")
    agent_options.add_timeout(group, f"{DEFAULT_TIMEOUT_S:g}, or more for a large network on one machine")
    agent_options.add_failover(group)
    agent_options.add_period(group)
    parser.set_defaults(period_s=DEFAULT_PERIOD_S)
    network_options.add_arguments(parser)
    algorithm_options.add_arguments(parser)
    parser.set_defaults(tolerance=LIVE_TOLERANCE)


def _check(args: argparse.Namespace) -> None:
    for name, targets in _ONLY_FOR.items():
        if getattr(args, name) and args.target not in targets:
            raise InputError(f"--{name.replace('_', '-')} is for --target {' or '.join(targets)}")
    if args.pack is not None and args.pack < 1:
        raise InputError(f"--pack must be 1 or more, not {args.pack}")
    if not 1024 <= args.port <= 65535 or args.port == HTTP_PORT:
        raise InputError(
            f"--port must be from 1024 to 65535, since no agent is root, and not the dashboard's {HTTP_PORT}"
        )
    if args.image is not None and not re.fullmatch(r"\w[\w./:@-]*", args.image, re.ASCII):
        raise InputError(f"{args.image!r} is not the name of an image")
    source = args.source
    if source and not re.match(r"\w+://|git@", source) and not os.path.isfile(f"{source}/deploy/Dockerfile"):
        raise InputError(f"--source {source} is neither a checkout of daa nor a git URL")


def _network(args: argparse.Namespace) -> Network:
    network = network_options.load(args)
    if isinstance(network, Trace):
        raise InputError("a deployment starts from one moment, not a trace: send changes as measurements")
    aps, clients = len(network.aps), len(network.clients)
    if aps + clients > MOST_AGENTS:
        raise InputError(f"a deployment has at most {MOST_AGENTS:,} agents, and this has {aps + clients:,}")
    for_clients = aps * clients if args.roaming or rated_channels(network) else len(network.link_ap)
    if aps * aps + for_clients > MOST_CONTACTS:
        raise InputError(f"the agents' settings would list more than {MOST_CONTACTS:,} APs in all")
    return network


def _monitor_inputs(args: argparse.Namespace) -> dict[str, tuple[str, bytes]]:
    if args.more_files:
        _say("the monitor reads only one file, so it gets none and has no positions")
        return {}
    contents = {}
    if args.network is None:
        demand = () if args.demand_mbps is None else ("min_demand_mbps", "max_demand_mbps")
        options = network_options.scenario_options(args) | dict.fromkeys(demand, args.demand_mbps)
        slots = generate_slots(kind="independent", slots=1, dips_db=None, **options)
        contents["network"] = "".join(links_file(slots, trace=False)).encode()
    for setting, path in ({"network": args.network} | side_files(vars(args))).items():
        if path is not None:
            if not os.path.isfile(path):
                raise InputError(f"the monitor needs a copy of {path}, which is a pipe: save it to a file")
            contents[setting] = read_limited(path)
    if args.target == "swarm" and max(map(len, contents.values())) > MAX_CONFIG_BYTES:
        _say("Swarm cannot carry so large an input, so the monitor has no positions")
        return {}
    return {
        setting: (setting + (".xlsx" if content.startswith(b"PK\x03\x04") else ".csv"), content)
        for setting, content in contents.items()
    }


def _plan(args: argparse.Namespace) -> DeploymentPlan:
    network = _network(args)
    timeout_s = DEFAULT_TIMEOUT_S if args.placement else timeout_for_one_machine(len(network.link_ap))
    return DeploymentPlan(
        network=network,
        cast=Cast(
            settings=settings_for(network, **algorithm_options.options(args)),
            timeout_s=timeout_s if args.timeout_s is None else args.timeout_s,
            topology=args.topology,
            period_s=args.period_s,
            failover_s=args.failover_s,
        ),
        roaming=args.roaming,
        monitored=not args.no_monitor,
        monitor_inputs={} if args.no_monitor else _monitor_inputs(args),
        insecure=args.insecure,
        log_format=args.log_format,
        port=args.port,
    )


def _say(text: str) -> None:
    print(f"daa: {text}", file=sys.stderr)


def _pack(args: argparse.Namespace, plan: DeploymentPlan, hosts: dict[str, Host]) -> int:
    room = capacity.KEY_VOLUMES if args.keys_on_start else capacity.BRIDGE
    if args.target == "swarm":
        room = capacity.overlay(len(set(hosts.values())))
    pack, notes = capacity.choose_pack(plan, hosts, room, args.pack)
    for note in notes:
        _say(note)
    return pack


def _own_checkout() -> str | None:
    root = Path(__file__).parents[2]
    return str(root) if (root / "deploy" / "Dockerfile").is_file() else None


def main(args: argparse.Namespace) -> int:
    _check(args)
    plan, folder = _plan(args), Folder(args.output)
    hosts = read_placement(args.placement, plan.network, plan.peers) if args.placement else {}
    pack = 1 if args.target == "systemd" else _pack(args, plan, hosts)
    keyed = [] if args.insecure or args.keys_on_start else plan.peers
    agents = AgentFiles(plan, folder.secrets(keyed, replace_missing=args.replace_missing_keys))
    image = args.image or f"daa-mmwave:{version('daa-mmwave')}"
    steps = [] if args.image else [f"docker build -t {image} -f deploy/Dockerfile .   # in a checkout of daa"]
    if args.target == "compose":
        file = args.compose_file or args.output / "docker-compose.yml"
        source = args.source or (None if args.image else _own_checkout())
        files = Compose(
            folder=args.output.resolve(),
            file=file.resolve(),
            image=image,
            source=source,
            pack=pack,
            keys_on_start=args.keys_on_start,
            warn=_say,
        ).files(agents)
        steps = [
            *([] if source else steps),
            f"docker compose -f {shlex.quote(str(file))} up --remove-orphans",
        ]
    elif args.target == "swarm":
        files = stack_files(agents, hosts, image, pack)
        steps.append(f"docker stack deploy --prune -c {shlex.quote(str(args.output / 'stack.yml'))} daa")
    else:
        files = bundle_files(agents, hosts or dict.fromkeys(plan.peers, THIS_HOST))
        steps = [f"copy each folder in {args.output / 'hosts'} to its host, and run its install.sh as root"]
    folder.write(files)

    made = len(folder.new_keys)
    keys = f"Made {counted(made, 'key')} and kept {len(keyed) - made:,}."
    if not keyed:
        keys = "It has no keys, and no security." if args.insecure else "Keys are made at the first start."
    size = f"{counted(len(plan.network.aps), 'AP')} and {counted(len(plan.network.clients), 'client')}"
    print(printable(f"Wrote a deployment of {size} to {args.output}. {keys} Next:"))
    for step in steps:
        print(printable(f"  {step}"))
    return 0
