"""`ubus call dawn get_hearing_map`: SSID > client > BSSID > what was measured.

`signal` is the AP's reading of the client's probes, and 0 where there was none. `rcpi` is the
client's reading of the AP, from a beacon report. The map does not say where a client is associated.
"""

from collections.abc import Iterator

from daa.inputs.entries import Entries, SignalSample
from daa.inputs.formats.ubus import fields, is_link, signed
from daa.inputs.parsing.input_file import InputFile
from daa.inputs.parsing.json_text import members

KIND = "DAWN's hearing map"
IS_SCAN = False


def recognize(source: InputFile) -> bool:
    values = source.documents
    for _ in ("SSID", "client"):
        values = [inner for value in values if isinstance(value, dict) for inner in value.values()]
    # `get_network` is as deep, but has an AP's own fields beside its clients.
    clients = [value for value in values if isinstance(value, dict) and "num_sta" not in value]
    return any(is_link(link) and "connected" not in link for client in clients for link in client.values())


def samples(source: InputFile) -> Entries:
    entries = Entries.from_samples(_samples(source))
    # An AP answers a probe on each of its networks, and then nothing says which one the client belongs to.
    if "ssid" in entries.arrays:
        linked = entries.arrays["ap"] >= 0
        client, ssid = entries.arrays["client"][linked].tolist(), entries.arrays["ssid"][linked].tolist()
        entries.is_scan = len(set(zip(client, ssid, strict=True))) > len(set(client))
    return entries


def _samples(source: InputFile) -> Iterator[SignalSample]:
    for ssid, clients in (network for document in source.documents for network in members(document)):
        for client, aps in members(clients, ssid):
            for bssid, value in members(aps, ssid, client):
                path = ssid, client, bssid
                link = fields(value, *path)
                level, rcpi = signed(link, "signal", *path), signed(link, "rcpi", *path)
                yield SignalSample(client, bssid, level, rcpi, ssid, str(link.get("freq", "")))
            if not aps:
                yield SignalSample(client)
