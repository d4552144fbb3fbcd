"""WiGLE's CSV: a scan log with a line about the device above its header, and other radios among its rows."""

import numpy as np

from daa.inputs.columns.titles import key
from daa.inputs.entries import Entries
from daa.inputs.formats import scan_log
from daa.inputs.parsing.input_file import InputFile

KIND = "WiGLE's CSV"
IS_SCAN = True


def recognize(source: InputFile) -> bool:
    titles = {"mac", "ssid", "authmode", "rssi", "currentlatitude", "currentlongitude"}
    return any(titles <= set(map(key, cells)) for _, cells in source.table.head[:5])


def samples(source: InputFile) -> Entries:
    entries = scan_log.read(source)
    if "type" in entries.arrays:
        scan_log.keep_wifi(entries, source.notes)
    x, y = entries.arrays["client_x"], entries.arrays["client_y"]
    # What a logger writes while it has no fix.
    x[(x == 0) & (y == 0)] = np.nan
    scan_log.name_clients(entries, source.place, source.notes)
    return entries
