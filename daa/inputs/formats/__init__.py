"""The formats, in the order in which they are tried. To add one, write a module like `usteer` and list it."""

from collections.abc import Iterable
from typing import Protocol

from common.errors import InputError
from daa.inputs.entries import Entries, SignalSample
from daa.inputs.formats import (
    dawn,
    heatmap,
    iw_scan,
    links,
    matrix,
    pairs,
    refused,
    scan_log,
    survey,
    usteer,
    wigle,
)
from daa.inputs.parsing.delimited import MisplacedQuote, has_ssids, with_literal_quotes
from daa.inputs.parsing.input_file import InputFile
from daa.inputs.parsing.table import shown


class FileFormat(Protocol):
    KIND: str
    """What the user is told that the file is."""
    IS_SCAN: bool
    """Whether it lists whatever was heard, so that several SSIDs mean strangers."""

    def recognize(self, source: InputFile) -> bool: ...

    def samples(self, source: InputFile) -> Iterable[SignalSample] | Entries:
        """One at a time or, where there can be millions, as arrays."""


_OTHERS: tuple[FileFormat, ...] = (matrix, dawn, usteer, heatmap, iw_scan, pairs)
_TABLES: tuple[FileFormat, ...] = (wigle, scan_log, links, survey)


def read_entries(source: InputFile) -> tuple[str, Entries]:
    """The kind of the file, and what it says."""
    try:
        return _read(source)
    except MisplacedQuote as error:
        if not has_ssids(source.text):
            raise
        source.replace_text(with_literal_quotes(source.text, error.delimiter))
        source.notes.append(f"warning: {error}; such quotes are taken as part of the text, as in an SSID")
        return _read(source)


def _read(source: InputFile) -> tuple[str, Entries]:
    options = source.options
    refused.check_bytes(source)
    if options.sheet is not None and not source.is_workbook:
        raise InputError("--sheet chooses a workbook's sheet, and this is not a workbook")
    found = next((each for each in _OTHERS if each.recognize(source)), None)
    if found is None:
        refused.check_text(source)
        found = next(each for each in _TABLES if each.recognize(source))
    elif options.own_renames and not options.inventory:
        raise InputError(f"--rename changes a table's titles, and this is {found.KIND}")
    if source.place and found not in (scan_log, wigle, iw_scan):
        raise InputError(
            f"only scan logs and the output of iw scan can be read together, and this is {found.KIND}"
        )
    for pair in source.renaming.unused if not options.inventory else ():
        raise InputError(f"--rename: no column is titled '{shown(pair.rpartition('=')[0].strip())}'")
    if options.columns and found is not survey:
        raise InputError(f"--columns chooses a survey's APs, and this is {found.KIND}")
    if options.merge_samples and found is not survey:
        source.notes.append(f"--merge-samples is not used: it is for a survey, and this is {found.KIND}")
    if options.only_connected and found is not usteer:
        raise InputError(f"--only-connected is for usteer's client list, and this is {found.KIND}")
    samples = found.samples(source)
    entries = samples if isinstance(samples, Entries) else Entries.from_samples(samples)
    entries.is_scan = found.IS_SCAN or entries.is_scan
    entries.has_stations = found in (links, dawn)
    if found not in (links, survey):
        source.notes.insert(0, f"read as {found.KIND}")
    return found.KIND, entries
