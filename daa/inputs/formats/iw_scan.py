"""`iw dev INTERFACE scan`: what one client hears. The client is named by its interface."""

import codecs
import io
import re
from collections.abc import Iterator

from common.errors import InputError
from daa.inputs.columns.cells import number
from daa.inputs.entries import SignalSample
from daa.inputs.parsing.delimited import count_lines
from daa.inputs.parsing.input_file import InputFile
from daa.inputs.parsing.table import shown

KIND = "the output of iw scan"
IS_SCAN = True

_BSS = re.compile(r"^ *BSS ((?:\w\w:){5}\w\w) ?(?:\(on ([^)\s]+)\))?( -- associated| -- joined)?", re.M)
_FIELD = re.compile(r"\s*(signal|freq|SSID):(.*)")


def recognize(source: InputFile) -> bool:
    return bool(_BSS.search(source.start) and re.search(r"^[ \t]*(signal|freq): ", source.start, re.M))


def samples(source: InputFile) -> Iterator[SignalSample]:
    count_lines(source.text)
    sample = None
    for row, line in enumerate(io.TextIOWrapper(io.BytesIO(source.text), "utf-8-sig"), 1):
        if bss := _BSS.match(line):
            if sample:
                yield sample
            sample = SignalSample(source.place or bss[2] or "scanner", bss[1], current=bool(bss[3]), row=row)
        elif line.startswith("BSS ") and not line.startswith("BSS Load"):
            raise InputError(f"line {row}: '{shown(line.strip())}' has no BSSID")
        elif sample and (field := _FIELD.match(line)):
            sample = _with(sample, field[1], field[2].strip(), row)
    if sample:
        yield sample


def _with(sample: SignalSample, name: str, text: str, row: int) -> SignalSample:
    if name == "freq":
        return sample._replace(frequency=text)
    if name == "SSID":
        # iw writes each byte that is not printable ASCII as \xNN. A hidden network's are all zero.
        raw = re.sub(rb"\\x([0-9a-f]{2})", lambda byte: codecs.decode(byte[1], "hex"), text.encode())
        return sample._replace(ssid=sample.ssid or raw.strip(b"\0").decode(errors="replace"))
    # iw prints the remainder of a negative level with a sign of its own.
    level = number(text.replace(".-", "."), ["dbm"])
    if level is None:
        raise InputError(f"line {row}: the signal '{shown(text)}' is not a level in dBm")
    return sample._replace(rssi_dbm=level)
