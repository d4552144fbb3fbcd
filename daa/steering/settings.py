"""The settings of `daa steer`, from its flags, the environment and its file."""

import argparse
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.model.sharing import Contention
from daa.inputs.columns.identifiers import mac
from daa.inputs.site.contention_file import read_contention
from daa.inputs.site.inventory import read_inventory
from daa.service import sources
from daa.steering.hostapd.addresses import CONTROL_FOLDER, Address, parse_address
from daa.steering.hostapd.remote import Ssh
from daa.steering.policy import SteeringPolicy

ROLE = "steer"
MOST_ADDRESSES = 2000

_POLICY: sources.Kinds = {
    "apply": bool,
    "scan": bool,
    "insist": bool,
    "above": float,
    "tolerance": float,
    "min_signal": float,
    "rest": float,
    "moves_per_minute": int,
    "rate_scale": float,
}
_KINDS: sources.Kinds = {
    "aps": list,
    **_POLICY,
    "pin": list,
    "ssid": list,
    "inventory": Path,
    "contention": str,
    "record": Path,
    "state": Path,
    "ssh_config": Path,
    "control_folder": str,
    "dashboard": bool,
    "http": str,
    "allow_host": list,
    "log_format": str,
}


@dataclass(frozen=True, kw_only=True)
class SteerSettings:
    addresses: tuple[Address, ...]
    policy: SteeringPolicy
    ssh: Ssh
    record: Path | None
    state: Path | None
    dashboard: bool
    http: str | None
    allow_host: list[str]
    log_format: str


def read_settings(args: argparse.Namespace) -> SteerSettings:
    path = sources.settings_path(args)
    # Pins add up: naming one more on the command line must not release those in the file.
    flags = argparse.Namespace(**vars(args) | {"aps": args.aps or None, "pin": None, "allow_host": None})
    values = sources.gather(flags, ROLE, _KINDS, path)

    def base(key: str) -> Path:
        """Where a relative path starts, for a setting that may also be something else than a path."""
        return (
            path.parent
            if path and not getattr(args, key) and not os.environ.get(f"DAA_{key.upper()}")
            else Path()
        )

    addresses = tuple(dict.fromkeys(parse_address(text, base("aps")) for text in values.get("aps", ())))
    if not addresses:
        raise InputError(
            "name the APs, as in `daa steer ssh://root@192.168.1.1` or `daa steer /var/run/hostapd`, "
            "or list them as `aps` in a --settings file"
        )
    if len(addresses) > MOST_ADDRESSES:
        raise InputError(f"there are more than {MOST_ADDRESSES:,} APs, which is the limit")
    allow_host = args.allow_host or values.get("allow_host", [])
    if not values.get("dashboard") and (args.http or args.allow_host):
        raise InputError("--http and --allow-host go with --dashboard")
    return SteerSettings(
        addresses=addresses,
        policy=SteeringPolicy(
            **{key: values[key] for key in _POLICY if key in values},
            pins=tuple(map(_pin, [*values.get("pin", ()), *args.pin])),
            ssids=tuple(values.get("ssid", ())),
            inventory=read_inventory(values["inventory"]) if "inventory" in values else None,
            contention=_contention(values.get("contention", "auto"), base("contention")),
        ),
        ssh=_ssh(values),
        record=values.get("record"),
        state=values.get("state"),
        dashboard=values.get("dashboard", False),
        http=values.get("http"),
        allow_host=allow_host,
        log_format=values["log_format"],
    )


def _contention(text: str, base: Path) -> Contention | None:
    if text in ("auto", "none"):
        return None if text == "auto" else {}
    if not text or "\0" in text:
        raise InputError(f"--contention must be auto, none or a file, not {text!r:.80}")
    # Any name may be that of an AP that is yet to be reached.
    return read_contention(str(base / text), notes=[])


def _ssh(values: dict[str, Any]) -> Ssh:
    config, folder = values.get("ssh_config"), values.get("control_folder", CONTROL_FOLDER)
    if config is not None and not os.access(config, os.R_OK):
        raise InputError(f"cannot read the ssh configuration {config}")
    if not folder.startswith("/") or not folder.isprintable():
        raise InputError(f"--control-folder must be an absolute path, not {folder[:200]!r}")
    return Ssh(config, folder)


def _pin(text: str) -> str:
    """`CLIENT=AP` is taken as elsewhere, but a pinned station is not even asked to go to that AP."""
    client = text.partition("=")[0].strip().lower()
    if start := re.fullmatch(r"((?:[0-9a-f]{2}[:-]){0,5}[0-9a-f]{2})[:-]?\*", client):
        return start[1].replace("-", ":")
    if address := mac(client):
        return address
    raise InputError(
        f"--pin: {text[:80]!r} is not a MAC address, such as 02:00:5e:00:53:01, or the start of one and a *"
    )
