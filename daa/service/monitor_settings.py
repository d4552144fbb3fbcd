"""The settings of `daa monitor`."""

import argparse
import os
from pathlib import Path

from common.errors import InputError
from common.model.config import Wiring
from common.model.network import Network, Trace
from common.model.peers import MONITOR
from daa import inputs
from daa.inputs.options import KINDS as READING
from daa.inputs.options import side_files
from daa.service import sources
from daa.service.logs import log, start_logging

_KINDS: sources.Kinds = {**sources.SHARED, "listen": str, "network": Path, **READING}


def read(args: argparse.Namespace) -> tuple[Wiring, Network | None]:
    """Also starts the log, in the format that the settings ask for."""
    path = sources.settings_path(args)
    values = sources.gather(args, MONITOR, _KINDS, path)
    # As text, because it may also be a mode. A path in the file starts from the file's folder.
    if (
        path
        and "contention" in side_files(values)
        and not (args.contention or os.environ.get("DAA_CONTENTION"))
    ):
        values["contention"] = path.parent / values["contention"]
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
