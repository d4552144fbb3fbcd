"""Formats that are known and cannot be used. Each is refused by name, with what to bring instead."""

import re
from collections.abc import Iterator
from typing import Any

from common.errors import InputError
from daa.inputs.parsing.input_file import InputFile
from daa.inputs.parsing.workbook import member_names

_SCAN_LOG = "a scan log, with a row for each sample: place or device, BSSID, SSID and level in dBm"
_ONE_SPOT = f"it is one spot's view, with nothing to balance. Measure at each place, and bring {_SCAN_LOG}"
_ONE_AP = (
    "it gives one AP for each client, with nothing to balance. Bring what each client hears of every AP: "
    "a survey, a scan log, DAWN's hearing map or usteer's get_clients"
)

_MAGIC = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as plain xlsx or CSV",
    rb"\x1f\x8b": "a gzip archive; unpack it first",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "a compressed archive; unpack it first",
    rb"MATLAB \d\.\d MAT-file|# Created by Octave": "a MATLAB .mat file; export the matrix as CSV with "
    "writematrix, with a row for each client and a column for each AP",
    rb"\x89HDF": "an HDF5 file; export the matrix as CSV or .npy",
    rb"PAR1[\x00-\x1f]": "a Parquet file; export the table as CSV",
    rb"\x80[\x02-\x05][\x00-\xff]": "a Python pickle, which is never opened; export the table as CSV or .npy",
    rb"%PDF-": "a PDF; export the measurements as CSV",
    rb"SQLite format 3": "an SQLite database, such as Kismet's log or WiGLE's backup; export it as WiGLE CSV "
    "(for Kismet, with kismetdb_to_wiglecsv)",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\x0a\x0d\x0d\x0a.{4}(\x4d\x3c|\x1a\x2b)": (
        f"a packet capture: {_ONE_SPOT}"
    ),
}
_MEMBERS = {
    r"(accessPoints|project)\.json": "an Ekahau project (.esx); export the survey's measurements as "
    "CSV, with a row for each point and a column of dBm for each AP, or a row for each point and BSSID",
    r".*\.npy": "a NumPy .npz archive; save the one matrix with numpy.save",
    r"content\.xml": "an OpenDocument file; save the sheet as xlsx or CSV",
    r".*\.(csv|txt|json)": "a zip archive; unpack it first",
}
_MAC = r"(?:\w\w:){5}\w\w"
_TEXTS = {
    r'"?BSSID"?[,;\t] ?"?First time seen|"?Station MAC"?[,;\t] ?"?First time seen': (
        f"airodump-ng's CSV: {_ONE_SPOT}"
    ),
    r'"?Network"?[;,\t]"?NetType"?[;,\t]': f"Kismet's CSV: {_ONE_SPOT}",
    r"<detection-run|<!DOCTYPE detection-run": f"Kismet's netxml: {_ONE_SPOT}",
    rf"Cell \d+ - Address: {_MAC}": f"the output of iwlist or iwinfo scan: {_ONE_SPOT}",
    rf"BSSID \d+ +: {_MAC}": f"the output of netsh wlan show networks: {_ONE_SPOT}",
    r"(IN-USE|\*) +(BSSID +)?SSID +MODE +CHAN": f"the output of nmcli device wifi: {_ONE_SPOT}",
    r"[^\n]{0,200}?(?<!\w)(?:\w\w\\:){5}\w\w(?::|$)|[* ]?:?[^\n:]{0,64}:(Infra|Ad-Hoc|Mesh):\d+:": (
        f"the terse output of nmcli device wifi: {_ONE_SPOT}"
    ),
    r"SSID +BSSID +RSSI +CHANNEL +HT": f"the output of airport -s: {_ONE_SPOT}",
    r"bssid / frequency / signal level": f"the output of wpa_cli scan_results: {_ONE_SPOT}",
    rf"Station {_MAC} \(on ": f"the output of iw station dump: {_ONE_AP}",
    rf"Connected to {_MAC} \(on ": f"the output of iw link: {_ONE_AP}",
    rf"{_MAC} +-?\d+ dBm / ": f"the output of iwinfo assoclist: {_ONE_AP}",
    r"Name {2,}IP Address {2,}MAC Address .*Access Point|IP {2,}MAC {2,}Name {2,}Role ": (
        f"Aruba's client list: {_ONE_AP}"
    ),
    r"MAC Address +AP Name {2,}(Slot +|Type +ID +)?Stat(us|e) ": f"Cisco's client summary: {_ONE_AP}",
    r"\A<\?xml|\A<(?i:!doctype html|html)": "XML or HTML; export the table as CSV",
}
# The keys that one object, somewhere near the top, has.
_KEYS = {
    ("ap_mac", "mac"): f"UniFi's client list: {_ONE_AP}",
    ("uplinkDeviceId", "macAddress"): f"UniFi's client list: {_ONE_AP}",
    ("recentDeviceMac", "mac"): f"Meraki's client list: {_ONE_AP}",
    ("freq", "clients"): f"hostapd's get_clients: {_ONE_AP}",
    ("signal", "inactive", "mac"): f"iwinfo's assoclist: {_ONE_AP}",
    ("num_sta", "channel_utilization"): "DAWN's network overview, which gives one AP for each client; "
    "bring the output of `ubus call dawn get_hearing_map`",
    ("signal", "roam-state-machine"): "usteer's connected_clients, which has only one host's clients; "
    "bring the output of `ubus call usteer get_clients`",
    ("n_assoc", "freq"): "usteer's list of nodes; bring the output of `ubus call usteer get_clients`",
    ("surveyPoints",): "a survey of wifi-heatmapper, which gives one AP for each point, with nothing to "
    f"balance. Bring {_SCAN_LOG}",
    ("association", "max_utilization"): "a result of daa; give the input that it was made from",
}


def check_magic(data: bytes) -> None:
    for magic, what in _MAGIC.items():
        if re.match(magic, data, re.DOTALL):
            raise InputError(f"this is {what}")


def check_bytes(source: InputFile) -> None:
    check_magic(source.data)
    names = [name.rpartition("/")[2] for name in member_names(source.data)]
    if "simulatedRadios.json" in names and not any(name.startswith("survey-") for name in names):
        raise InputError(
            "this is an Ekahau plan (.esx), which has no measurements to export. "
            "It can be the --inventory of a survey or a scan log"
        )
    for member, what in _MEMBERS.items() if "[Content_Types].xml" not in names else ():
        if any(re.fullmatch(member, name) for name in names):
            raise InputError(f"this is {what}")


def check_text(source: InputFile) -> None:
    for line, what in _TEXTS.items():
        if re.search(rf"^[ \t]*+(?:{line})", source.start, re.MULTILINE):
            raise InputError(f"this is {what}")
    for found in _objects(source.documents, 4):
        for keys, what in _KEYS.items():
            if all(key in found for key in keys):
                raise InputError(f"this is {what}")


def _objects(value: Any, depth: int) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list) and depth:
        for inner in value[:20]:
            yield from _objects(inner, depth - 1)
