"""`--record`: what was measured, as a trace that `daa solve` reads."""

import csv
import io
import os
import re
from pathlib import Path

from common.errors import InputError
from daa import limits
from daa.files import as_text
from daa.steering.measuring.snapshot import RadioLoad, Snapshot

SLOT_S = 10.0
_TITLE = b"# daa steer recording, format "
_FIRST_COLUMNS = b"slot,client,ap,rssi_dbm,rate_mbps,demand_mbps,current,pinned"
_HEADERS = {1: _FIRST_COLUMNS + b"\n", 2: _FIRST_COLUMNS + b",channel,width_mhz\n"}
"""By format. A file is continued in its own, and one without a title is of the first."""
FORMAT = max(_HEADERS)
_SLOWEST_MBPS = 1e-6


class Recording:
    """Adds to an earlier recording, and overwrites nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._format = FORMAT
        self._slots = self._clients = self._bytes = self._last_slot = 0
        try:
            if path.is_file() and path.stat().st_size:
                self._count_existing()
            # It says who was where, so it is for its owner alone.
            self._file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
            if not self._bytes:
                self._bytes = os.write(self._file, b"%b%d\n%b" % (_TITLE, FORMAT, _HEADERS[FORMAT]))
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    def _count_existing(self) -> None:
        with open(self.path, "rb") as file:
            first = file.readline(len(_HEADERS[FORMAT]))
            title = re.fullmatch(rb"%b([0-9]+)\n" % _TITLE, first)
            self._format = int(title[1]) if title else 1
            if (header := _HEADERS.get(self._format)) is None:
                raise InputError(
                    f"{self.path} has format {self._format}, and this release of daa knows formats up to "
                    f"{FORMAT}; give --record another name"
                )
            if (file.readline(len(header)) if title else first) != header:
                raise InputError(f"{self.path} exists and is not a recording; give --record another name")
            for number, line in enumerate(file, 3 if title else 2):
                slot = line.partition(b",")[0]
                if not (slot.isdigit() and len(slot) < 20 and line.endswith(b"\n")):
                    raise InputError(f"line {number} of {self.path} is damaged; give --record another name")
                self._slots += int(slot) != self._last_slot
                self._clients += b",yes," in line
                self._last_slot = int(slot)
            self._bytes = file.tell()

    def add(self, snapshot: Snapshot, time_s: float) -> None:
        """Raises InputError when the file can take no more. It then ends with a whole slot."""
        slot = max(int(time_s), self._last_slot + 1)
        data = _rows(slot, snapshot, self._format).encode()
        if (
            self._slots >= limits.MAX_SLOTS
            or self._clients + len(snapshot.stations) > limits.MAX_CLIENTS
            or self._bytes + len(data) > limits.MAX_FILE_BYTES
        ):
            raise InputError(f"{self.path} is as large as a trace may be")
        try:
            done = 0
            while done < len(data):
                done += os.write(self._file, data[done:])
        except OSError as error:
            if self.path.is_file():
                os.ftruncate(self._file, self._bytes)
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None
        self._last_slot = slot
        self._slots += 1
        self._clients += len(snapshot.stations)
        self._bytes += len(data)

    def close(self) -> None:
        os.close(self._file)


def _rows(slot: int, snapshot: Snapshot, version: int) -> str:
    def channel(radio: RadioLoad) -> tuple[object, ...]:
        return (radio.freq_mhz or "", radio.width_mhz) if version > 1 else ()

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for station in snapshot.stations.values():
        # A trace has no link that needs over all of an AP's time, and the one in use must stay usable.
        demand_mbps = max(
            min(station.throughput_mbps, station.links[station.radio].nominal_mbps), _SLOWEST_MBPS
        )
        for radio, link in station.links.items():
            current = "yes" if radio == station.radio else ""
            figures = (f"{link.signal_dbm:.1f}", f"{link.nominal_mbps:.6f}", f"{demand_mbps:.6f}")
            # By name: in a trace, a plain yes would tie a station to the AP on which it was first pinned.
            pinned = as_text(radio) if station.why_fixed and current else ""
            writer.writerow(
                (
                    slot,
                    station.mac,
                    as_text(radio),
                    *figures,
                    current,
                    pinned,
                    *channel(snapshot.radios[radio]),
                )
            )
    writer.writerows(
        (slot, "", as_text(name), *[""] * 5, *channel(radio))
        for name, radio in snapshot.radios.items()
        if not radio.stations
    )
    return text.getvalue()
