"""Which APs share airtime, and what the user is told about it. The rule is in common/model/contention.py."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from common.model.channel import Channel, spans_of
from common.model.contention import interference
from common.model.network import Floats, Ints
from common.model.radio import Radio
from common.model.sharing import Contention
from daa.inputs.parsing.table import listed, some
from daa.terminal import counted

_FASTEST_AT_24_GHZ_MBPS = 1400
"""802.11be with four streams at 40 MHz."""


class Heard(NamedTuple):
    """What each client hears of each AP, however weakly. Without levels, the usable links."""

    member: Ints
    ap: Ints
    level_dbm: Floats | None


def share_by_channel(
    aps: Sequence[str],
    channels: Sequence[Channel],
    heard: Heard,
    radio: Radio,
    options: dict[str, Any],
    notes: list[str],
) -> tuple[Contention, Floats]:
    """The contention, and for each reading the factor by which interference raises its utilization."""
    own_words = list(dict.fromkeys(c.name for c in channels if c.name and c.primary_mhz is None))
    if own_words:
        notes.append(
            f"warning: not known as channels of Wi-Fi: {listed(own_words, 6)}. "
            "APs share airtime there only if their channels are written alike"
        )
    if unknown := [ap for ap, channel in zip(aps, channels, strict=True) if not channel.name]:
        notes.append(
            f"warning: no channel is known for {counted(len(unknown), 'AP')} ({listed(unknown, 4)}), "
            "so the figures assume that those share none"
        )
    spans = spans_of(channels)
    contention, slowdown = interference(aps, [spans[channel] for channel in channels], *heard, radio)
    if contention:
        options["contention"] = "auto"
        sharing = [(ap, channel) for ap, channel in zip(aps, channels, strict=True) if ap in contention]
        notes.append(
            f"APs that reach the same clients share a channel ({_described(_by_channel(sharing))}), "
            "so each one's load includes the airtime that it loses to the others (--contention)"
        )
    return contention, slowdown


def can_share(
    aps: Sequence[str],
    channels: Sequence[Channel],
    radio: Radio,
    fastest_mbps: float,
    options: dict[str, Any],
    notes: list[str],
) -> bool:
    """Whether contention is to be worked out from these channels. If not, the notes say what that means.

    `fastest_mbps` is the highest rate that the file gives, or 0.
    """
    mode = options.get("contention", "auto")
    named = [(ap, c) for ap, c in zip(aps, channels, strict=True) if c.name and c.band_ghz != 60]
    # The band at 60 GHz has channels 1 to 6, as that at 2.4 GHz does.
    only_wifi = next((c for _, c in named if c.stated_band_ghz or (c.primary_mhz or 0) > 2437), None)
    # A file of rates has no radio, and then its channels and those rates are all that tells.
    is_wifi = radio.is_wifi or (
        "radio" not in options and bool(named) and bool(only_wifi or fastest_mbps <= _FASTEST_AT_24_GHZ_MBPS)
    )
    if len(aps) < 2 or mode not in ("auto", "none"):
        return False
    if not is_wifi:
        if only_wifi:
            notes.append(
                f"warning: with the {radio.name} radio no AP shares airtime, "
                f"but channel {only_wifi} is one of Wi-Fi; see --radio"
            )
        elif named and "radio" not in options:
            notes.append(
                "at such rates the channels are taken to be at 60 GHz, where no AP shares airtime (--radio)"
            )
    elif mode == "none":
        if groups := {name: same for name, same in _by_channel(named).items() if len(same) > 1}:
            notes.append(
                f"warning: --contention none takes the APs as independent, though some share a channel "
                f"({_described(groups)}), so their true load may be higher"
            )
    elif not any(channel.name for channel in channels):
        notes.append(
            "the input names no channels, so the figures assume that none is shared; "
            "give the channels with --inventory, or the APs that share airtime with --contention"
        )
    elif named and not radio.is_wifi:
        notes.append("the channels are taken as those of Wi-Fi; with --radio 60ghz no AP shares airtime")
    return is_wifi and mode == "auto" and bool(named)


def _by_channel(aps: Sequence[tuple[str, Channel]]) -> dict[str, list[str]]:
    names = {channel: str(channel) for channel in {channel for _, channel in aps}}
    groups = defaultdict(list)
    for ap, channel in aps:
        groups[names[channel]].append(ap)
    return groups


def _described(groups: dict[str, list[str]]) -> str:
    return some([f"{listed(aps, 4)} on channel {listed([name])}" for name, aps in groups.items()])
