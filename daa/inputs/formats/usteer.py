"""`ubus call usteer get_clients`: client > node > its signal, and whether the client is connected there.

A node is a hostapd interface, with `ADDRESS#` before it if it is on another host. The list has no SSIDs.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

from common.errors import InputError
from daa.inputs.columns.identifiers import mac
from daa.inputs.entries import SignalSample
from daa.inputs.formats.ubus import fields, is_link, signed
from daa.inputs.parsing.input_file import InputFile
from daa.inputs.parsing.json_text import members, place
from daa.inputs.parsing.table import listed, some
from daa.terminal import counted

KIND = "usteer's client list"
IS_SCAN = False

_NO_SIGNAL = 255
# OpenWrt calls the networks of one radio phy0-ap0 and phy0-ap1, or formerly wlan0 and wlan0-1.
_FURTHER_BSS = re.compile(r"(?<=\d)-(ap)?\d+$")
_CONNECTED = {"true": True, "1": True, "1.0": True, "yes": True}
_CONNECTED |= dict.fromkeys(("false", "0", "0.0", "no", "none"), False)


def recognize(source: InputFile) -> bool:
    return any(
        isinstance(nodes, dict) and any(map(is_link, nodes.values())) and mac(client) is not None
        for document in source.documents
        if isinstance(document, dict)
        for client, nodes in document.items()
    )


def samples(source: InputFile) -> Iterator[SignalSample]:
    connected: dict[str, bool] = {}
    radios: dict[str, dict[str, None]] = {}
    for client, nodes in (each for document in source.documents for each in members(document)):
        links = [_sample(client, node, value) for node, value in members(nodes, client)]
        # A node that the client has just left says true as well, and the strongest is then the best guess.
        homes = [link for link in links if link.current]
        home = max(homes, key=lambda link: link.rssi_dbm if link.rssi_dbm < 0 else -math.inf, default=None)
        connected[client] = connected.get(client, False) or home is not None
        if home is not None or not source.options.only_connected:
            yield from [link._replace(current=link is home) for link in links] or [SignalSample(client)]
        for link in links:
            radios.setdefault(_FURTHER_BSS.sub("", link.ap), {})[link.ap] = None
    if strangers := len(connected) - sum(connected.values()):
        which = f"{strangers:,} of {counted(len(connected), 'client')} connected nowhere"
        source.notes.append(
            f"left out {which}"
            if source.options.only_connected
            else f"warning: counted {which}, which may only have passed by; --only-connected leaves them out"
        )
    shared = [listed(list(nodes), 4) for nodes in radios.values() if len(nodes) > 1]
    if shared and not source.options.inventory:
        source.notes.append(
            f"warning: some nodes look like several networks of one radio ({some(shared)}), and each counts "
            "as an AP that any client may use; list the nodes of one network with --inventory"
        )


def _sample(client: str, node: str, value: Any) -> SignalSample:
    link = fields(value, client, node)
    level = signed(link, "signal", client, node)
    connected = _CONNECTED.get(str(link.get("connected")).strip().lower())
    if connected is None:
        raise InputError(f"{place(client, node, 'connected')} should be true or false")
    return SignalSample(client, node, math.nan if level == _NO_SIGNAL else level, current=connected)
