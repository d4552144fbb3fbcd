"""The path that every format shares: screen the levels, keep the site's own radios, and make the network."""

import gc
from dataclasses import dataclass
from pathlib import Path

from common.errors import InputError
from common.model.network import Network, Trace
from daa.files import read_limited
from daa.inputs.building.assembly import assemble
from daa.inputs.building.screening import screen
from daa.inputs.entries import Entries
from daa.inputs.formats import read_entries
from daa.inputs.options import InputOptions
from daa.inputs.parsing.input_file import InputFile
from daa.inputs.parsing.table import Column
from daa.inputs.site.inventory import Inventory, read_inventory
from daa.inputs.site.own_radios import OwnRadios, find_radios
from daa.inputs.site.ssids import Ssid, choose_ssids, describe, find_ssids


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


def read(path: str | Path, options: InputOptions, *, only_looking: bool = False) -> LoadedFile:
    """With `only_looking`, a scan of several networks is a warning, so that they can be shown."""
    inventory = None if options.inventory is None else read_inventory(options.inventory, options.encoding)
    source = InputFile(read_limited(path), options)
    collecting = gc.isenabled()
    # Rows make no cycles, and each collection that they set off would walk every name read so far.
    gc.disable()
    try:
        kind, entries = read_entries(source)
        notes = list(dict.fromkeys(source.notes))
        source.close()
        return _understand(kind, entries, options, inventory, notes, only_looking)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    finally:
        if collecting:
            gc.enable()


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
    return LoadedFile(
        assemble(entries, radios, options.recorded(), notes), kind, entries.layout, ssids, radios
    )
