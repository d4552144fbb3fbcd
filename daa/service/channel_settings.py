"""The APs' channels in a client's settings."""

from collections.abc import Mapping
from typing import Any

from common.errors import InputError
from common.model.channel import BANDS_GHZ, Channel
from common.model.wifi_rates import WIDTHS_MHZ
from daa.documents import check_keys

_CHOICES = {"band_ghz": BANDS_GHZ, "width_mhz": WIDTHS_MHZ, "extension": (-1, 1)}
_KEYS = ("channel", *_CHOICES)
"""In the order of Channel's fields."""


def channel_table(channel: Channel) -> dict[str, Any]:
    return {key: value for key, value in zip(_KEYS, channel, strict=True) if value}


def read_channels(tables: Mapping[str, object]) -> dict[str, Channel]:
    return {ap: _channel(table, f"the channel of {ap[:128]!r}") for ap, table in tables.items()}


def _channel(table: object, where: str) -> Channel:
    if not isinstance(table, dict):
        raise InputError(f'{where} must be a table, as in {{"channel": 36, "width_mhz": 80}}')
    check_keys(table, _KEYS, where)
    for key, choices in _CHOICES.items():
        if key in table and table[key] not in choices:
            listed = ", ".join(map(str, choices))
            raise InputError(f"{where}: {key} must be one of {listed}, not {table[key]!r:.40}")
    name = table.get("channel", "")
    if type(name) not in (int, str) or len(str(name)) > 128:
        raise InputError(f"{where} must be a number or a short text, not {name!r:.40}")
    width_mhz = int(table["width_mhz"]) if "width_mhz" in table else None
    return Channel(str(name), table.get("band_ghz"), width_mhz, int(table.get("extension", 0)))
