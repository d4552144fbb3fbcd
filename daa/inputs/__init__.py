"""Reading a network from a file."""

from collections.abc import Sequence
from pathlib import Path

from common.model.network import Network, Trace
from daa.inputs.options import InputOptions
from daa.inputs.reading import read


def load(
    path: str | Path,
    *,
    radio: str | None = None,
    demand_mbps: float | None = None,
    columns: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    ssid: str | Sequence[str] | None = None,
    inventory: str | Path | None = None,
    merge_bssids: bool = False,
    merge_samples: bool = False,
    not_heard: str | float | Sequence[str | float] | None = None,
    unsigned_levels: bool = False,
    rename: str | Sequence[str] | None = None,
    only_connected: bool = False,
    width_mhz: int | None = None,
    streams: int | None = None,
    contention: str | Path | None = None,
    without: str | Sequence[str] | None = None,
    people: int | None = None,
    more_files: str | Path | Sequence[str | Path] | None = None,
) -> Network | Trace:
    """The network in a file of any format in docs/input.md; a Trace if it has a `slot` column.

    The arguments are the command's options of the same names, and `more_files` are the files after
    the first. What had to be assumed or left out is in the network's `notes`.
    Raises InputError with the row and column of a mistake.
    """
    options = InputOptions.checked(
        radio=radio,
        demand_mbps=demand_mbps,
        columns=columns,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        ssid=ssid,
        inventory=inventory,
        merge_bssids=merge_bssids,
        merge_samples=merge_samples,
        not_heard=not_heard,
        unsigned_levels=unsigned_levels,
        rename=rename,
        only_connected=only_connected,
        width_mhz=width_mhz,
        streams=streams,
        contention=contention,
        without=without,
        people=people,
        more_files=more_files,
    )
    return read(path, options).network
