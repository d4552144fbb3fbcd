"""`ubus call usteer get_clients`: client > node > its signal, and whether the client is connected there.

A node is a hostapd interface, with `ADDRESS#` before it if it is on another host. The list has no SSIDs.
"""

import math
from collections.abc import Iterator

from common.errors import InputError
from daa.inputs.entries import Sample
from daa.inputs.formats.ubus import fields, is_link, signed
from daa.inputs.identifiers import mac
from daa.inputs.json_text import members, place
from daa.inputs.source import Source

KIND = "usteer's client list"
IS_SCAN = False

_NO_SIGNAL = 255
_CONNECTED = {"true": True, "1": True, "1.0": True, "yes": True}
_CONNECTED |= dict.fromkeys(("false", "0", "0.0", "no", "none"), False)


def recognize(source: Source) -> bool:
    return any(
        isinstance(nodes, dict) and any(map(is_link, nodes.values())) and mac(client) is not None
        for document in source.documents
        if isinstance(document, dict)
        for client, nodes in document.items()
    )


def samples(source: Source) -> Iterator[Sample]:
    for client, nodes in (each for document in source.documents for each in members(document)):
        for node, value in members(nodes, client):
            link = fields(value, client, node)
            level = signed(link, "signal", client, node)
            connected = _CONNECTED.get(str(link.get("connected")).strip().lower())
            if connected is None:
                raise InputError(f"{place(client, node, 'connected')} should be true or false")
            yield Sample(client, node, math.nan if level == _NO_SIGNAL else level, current=connected)
        if not nodes:
            yield Sample(client)
