"""The path that every format shares: screen the levels, keep the site's own radios, and make the network."""

import gc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from common.errors import InputError
from common.model.network import Network, Trace
from common.model.sharing import Contention
from daa.files import read_limited
from daa.inputs.building.assembly import assemble
from daa.inputs.building.measured_site import MeasuredSite
from daa.inputs.building.screening import screen
from daa.inputs.entries import Entries
from daa.inputs.formats import read_entries
from daa.inputs.options import InputOptions, side_files
from daa.inputs.parsing.input_file import InputFile
from daa.inputs.parsing.table import Column, shown
from daa.inputs.site.changes import ApNames, note_power, switch_off, switched_off
from daa.inputs.site.contention_file import read_contention
from daa.inputs.site.inventory import Inventory, read_inventory
from daa.inputs.site.own_radios import OwnRadios, find_radios
from daa.inputs.site.ssids import Ssid, choose_ssids, describe, find_ssids
from daa.limits import within_memory
from daa.terminal import counted


@dataclass(frozen=True)
class LoadedFile:
    """A network, and how its file was understood."""

    network: Network | Trace
    kind: str
    columns: list[tuple[Column, str]]
    """Each with its role, which is empty for one that is left out."""
    ssids: list[Ssid]
    """All that the file names."""
    radios: OwnRadios
    measured: MeasuredSite
    inventory: Inventory | None


def read(path: str | Path, options: InputOptions, *, only_looking: bool = False) -> LoadedFile:
    """With `only_looking`, a scan of several networks is a warning, so that they can be shown."""
    # By absolute path, since a shell's pattern may name the first file again.
    paths = {os.path.abspath(path): path}
    paths |= {each: each for each in options.more_files or () if each not in paths}
    collecting = gc.isenabled()
    # Rows make no cycles, and each collection that they set off would walk every name read so far.
    gc.disable()
    try:
        files = [
            _read_file(each, options, place)
            for each, place in zip(paths.values(), _places(list(paths)), strict=True)
        ]
        inventory = None
        if options.inventory is not None:
            unused = [
                pair for pair in options.own_renames if all(pair in file.unused_renames for file in files)
            ]
            inventory = read_inventory(
                options.inventory, options.encoding, [*unused, *options.inventory_renames]
            )
        notes = list(dict.fromkeys(note for file in files for note in file.notes))
        with _naming(f"{path} and {counted(len(files) - 1, 'more file')}" if files[1:] else path):
            if len({tuple(file.entries.measures) for file in files}) > 1:
                raise InputError("they do not all give the same measure")
            entries = Entries.joined([file.entries for file in files]) if files[1:] else files[0].entries
            return _understand(files[0].kind, entries, options, inventory, notes, only_looking)
    finally:
        if collecting:
            gc.enable()


def adjusted(network: Network | Trace, options: InputOptions) -> Network | Trace:
    """A generated network under `without` and `contention`, as its links file would be read."""
    slots = network.slots if isinstance(network, Trace) else (network,)
    aps, notes = slots[0].aps, list(slots[0].notes)
    lookup = ApNames(aps, {}, None)
    off = switched_off(options.without, aps, lookup, notes) if options.without else []
    contention = _given_contention(options, lookup, notes)
    facts: dict[str, Any] = {
        "contention": contention,
        "notes": tuple(notes),
        "input_options": options.recorded(),
    }
    slots = tuple(replace(slot, **facts).without(off) for slot in slots)
    return replace(network, slots=slots) if isinstance(network, Trace) else slots[0]


class _ReadFile(NamedTuple):
    kind: str
    entries: Entries
    notes: list[str]
    unused_renames: list[str]


def _read_file(path: str | Path, options: InputOptions, place: str | None) -> _ReadFile:
    source = InputFile(read_limited(path), options, place)
    with _naming(path):
        kind, entries = read_entries(source)
    # Among several files, a row's number says nothing without the file's name.
    notes = [f"{note} (in {path})" if place and note.startswith("warning") else note for note in source.notes]
    unused = source.renaming.unused
    source.close()
    return _ReadFile(kind, entries, notes, unused)


def _places(paths: list[str]) -> Sequence[str | None]:
    """What each of several files is named by: its stem, with as many of its folders as tell them apart."""
    if len(paths) == 1:
        return [None]
    stems = [os.path.splitext(path)[0] for path in paths]
    names = [os.path.basename(stem) for stem in stems]
    if len(set(names)) < len(names):
        distinct = stems if len(set(stems)) == len(stems) else paths
        names = [os.path.relpath(name, os.path.commonpath(paths)) for name in distinct]
    return names


@contextmanager
def _naming(path: object) -> Iterator[None]:
    try:
        with within_memory():
            yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _given_contention(options: InputOptions, lookup: ApNames, notes: list[str]) -> Contention:
    path = side_files(options.recorded()).get("contention")
    return read_contention(path, notes, lookup, options.encoding) if path else {}


def _understand(
    kind: str,
    entries: Entries,
    options: InputOptions,
    inventory: Inventory | None,
    notes: list[str],
    only_looking: bool,
) -> LoadedFile:
    ssids = find_ssids(entries)
    if options.ssid:
        choose_ssids(entries, ssids, options.ssid, notes)
    elif len(ssids) > 1 and inventory is None:
        problem = (
            f"it lists {len(ssids):,} networks, and a client cannot be sent from one to another: "
            f"{describe(ssids)}. Choose yours with --ssid, or list your APs with --inventory"
        )
        # APs that are known only by their SSIDs have had a warning of their own.
        named_by_ssid = "ap" in entries.columns and entries.columns["ap"] == entries.columns.get("ssid")
        if entries.is_scan and not named_by_ssid and not only_looking:
            raise InputError(problem)
        notes.append(f"warning: {problem}")
    screen(entries, options, notes)
    radios = find_radios(entries, inventory, bool(options.merge_bssids), notes)
    if options.without:
        switch_off(
            entries,
            switched_off(options.without, entries.names["ap"].names, _lookup(entries, inventory), notes),
        )
    for name in entries.names["pinned"].names:
        if entries.names["ap"].get(name) == -1:
            notes.append(f"warning: the pins to '{shown(name)}' are void, since that AP is left out")
    note_power(entries, radios.power_db, notes)
    contention = _given_contention(options, _lookup(entries, inventory), notes)
    network, measured = assemble(entries, radios, contention, options.recorded(), notes)
    return LoadedFile(network, kind, entries.layout, ssids, radios, measured, inventory)


def _lookup(entries: Entries, inventory: Inventory | None) -> ApNames:
    return ApNames(entries.names["ap"].names, entries.names["ap"], inventory)
