"""The settings of `daa monitor`."""

import argparse
from pathlib import Path

from common.errors import InputError
from common.model.config import Wiring
from common.model.network import Network, Trace
from common.model.peers import MONITOR
from daa import inputs
from daa.inputs.options import KINDS as READING
from daa.service import sources
from daa.service.logs import log, start_logging

_KINDS: sources.Kinds = {**sources.SHARED, "listen": str, "network": Path, **READING}


def read(args: argparse.Namespace) -> tuple[Wiring, Network | None]:
    """Also starts the log, in the format that the settings ask for."""
    values = sources.gather(args, MONITOR, _KINDS, sources.settings_path(args))
    start_logging(MONITOR, values["log_format"])
    if "listen" not in values:
        raise InputError("give the address that agents report to, with --listen HOST:PORT or --settings FILE")
    wiring = sources.wiring_from(values, MONITOR, {})
    if "network" not in values:
        return wiring, None
    source = inputs.load(values["network"], **{key: values[key] for key in READING if key in values})
    network = source.slots[0] if isinstance(source, Trace) else source
    for note in network.notes:
        log.info(note)
    return wiring, network
