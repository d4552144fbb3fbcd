"""What a plan may change: each radio's channels and powers."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from common.model.channel import Channel
from common.model.network import Floats, Ints
from common.model.radio import Radio
from common.model.spectrum import primary_mhz, span_of
from daa.inputs.building.links import LEVELS
from daa.inputs.parsing.table import listed, shown
from daa.planning.request import PlanRequest
from daa.planning.site import Site, Tuning
from daa.terminal import counted

POWER_STEP_DB = 3
"""Most APs offer no finer one."""
_ALLOWED_EVERYWHERE = "1,6,11,36-48,6g:1-93"
"""At 5 GHz the others need radar detection, or are barred in some countries."""
_ITEM = re.compile(r"(6g(?:hz)?:)?(\d{1,3})(?:[-–](\d{1,3}))?")


def parse_channels(text: str) -> list[Channel]:
    """From such as `1,6,11,36-48,6g:1-93`."""
    found: dict[Channel, None] = {}
    for item in text.split(","):
        match = _ITEM.fullmatch("".join(item.lower().split()))
        if not match:
            raise InputError(
                f"--channels takes numbers and ranges, as in 1,6,11,36-48,6g:1-93, not '{shown(item)}'"
            )
        first, last = int(match[2]), int(match[3] or match[2])
        numbered = {n: _numbered(n, (6,) if match[1] else (2.4, 5)) for n in range(first, last + 1)}
        if first > last:
            raise InputError(f"--channels: the range {first}-{last} runs backwards")
        for end in (end for end in (first, last) if not numbered[end]):
            where = "6 GHz" if match[1] else "2.4 or 5 GHz"
            hint = f"; for the one at 6 GHz say 6g:{end}" * bool(_numbered(end, (6,)))
            raise InputError(f"--channels: {end} is not a channel of 20 MHz at {where}{hint}")
        found |= dict.fromkeys(filter(None, numbered.values()))
    return list(found)


def _numbered(number: int, bands_ghz: Iterable[float]) -> Channel | None:
    for band in bands_ghz:
        # At 5 GHz, the numbers that APs use are those that can be bonded.
        if (mhz := primary_mhz(number, band)) and (
            band != 5 or (span := span_of(mhz, 40)) is None or span.width_mhz == 40
        ):
            return Channel(str(number), band) if (band, number) != (6, 2) else None
    return None


@dataclass(frozen=True, eq=False)
class Assignment:
    """For each radio, an index into the channels of `Choices`, and one into its offsets."""

    channel: Ints
    step: Ints

    def differs(self, other: "Assignment") -> NDArray[np.bool_]:
        differing: NDArray[np.bool_] = (self.channel != other.channel) | (self.step != other.step)
        return differing


class Choices:
    """`channels_of` and `steps_of` list what each radio may be given, with today's first if it may stay."""

    def __init__(self, site: Site, request: PlanRequest) -> None:
        self._site = site
        self.notes: list[str] = []
        now = site.today.channels
        offered, kept = self._offers(request.channels), site.named(request.keep) | site.unidentified
        offers = [[c] if ap in kept else offered[c] for ap, c in zip(site.aps, now, strict=True)]
        self.channels = list(dict.fromkeys(c for each in (now, *offered.values()) for c in each))
        number = {channel: k for k, channel in enumerate(self.channels)}
        self.channels_of = [np.array([number[channel] for channel in each]) for each in offers]

        adjustable = (
            site.measured.measure in LEVELS and site.measured.radio.is_wifi and not request.keep_power
        )
        ranges = [
            _multiples(request.min_power_db - now_db, request.max_power_db - now_db)
            if adjustable and ap not in kept
            else [0]
            for ap, now_db in zip(site.aps, site.today.power_db, strict=True)
        ]
        multiples = sorted({each for found in ranges for each in found})
        self.offsets_db: Floats = np.array([-math.inf, *(POWER_STEP_DB * m for m in multiples)])
        """Against today's power, rising. The first is a radio that is off."""
        self.steps_of = [np.searchsorted(multiples, found) + 1 for found in ranges]
        self.today = Assignment(
            np.array([number[channel] for channel in now]), np.array([steps[0] for steps in self.steps_of])
        )
        self.start = Assignment(np.array([each[0] for each in self.channels_of]), self.today.step)
        """Today's, except for the radios that must leave their channel."""

    def tuning(self, assignment: Assignment) -> Tuning:
        changes_db = self.offsets_db[assignment.step]
        # Rounded, so that what is written down is what was computed.
        power_db = [
            round(now_db + change_db, 6) if change_db else now_db
            for now_db, change_db in zip(self._site.today.power_db, changes_db.tolist(), strict=True)
        ]
        return Tuning(tuple(self.channels[k] for k in assignment.channel), tuple(power_db))

    def _offers(self, given: Sequence[Channel]) -> dict[Channel, list[Channel]]:
        """For a radio on each of today's channels."""
        site, in_use = self._site, list(dict.fromkeys(self._site.today.channels))
        if not site.shares_by_channel:
            if given:
                self.notes.append(
                    "warning: --channels is not used, since channels do not decide what is shared"
                )
            return {channel: [channel] for channel in in_use}
        pool = given or [
            *parse_channels(_ALLOWED_EVERYWHERE),
            *_parts(c for c in in_use if c.band_ghz != 2.4),
        ]
        words = [c for c in in_use if c.name and c.primary_mhz is None]
        only_band = pool[0].band_ghz if len({c.band_ghz for c in pool}) == 1 else None
        offers, stuck = {}, set()
        for now in in_use:
            if now in words:
                found = [now._replace(name=name) for name in dict.fromkeys(word.name for word in words)]
            else:
                band = now.band_ghz or only_band
                found = _like(now, [c for c in pool if c.band_ghz == band], site.measured.radio)
                if not now.name and not given:
                    found = []
            if given and not found:
                stuck.add(now)
            may_stay = not given or not found or now in words or now in found
            offers[now] = list(dict.fromkeys([now] * may_stay + found))
        if stuck:
            aps = [ap for ap, now in zip(site.aps, site.today.channels, strict=True) if now in stuck]
            self.notes.append(
                f"warning: {counted(len(aps), 'radio')} will stay on today's channel ({listed(aps, 4)}): "
                "--channels lists none in their band, or their band is not known"
            )
        elif not given:
            names = dict.fromkeys(str(c) for now in in_use for c in offers[now] if c.name)
            if names:
                self.notes.append(
                    f"chose among the channels {listed(sorted(names, key=_in_order), 30)}: those in use, "
                    "and those that most countries allow without radar detection (--channels)"
                )
        return offers


def _in_order(name: str) -> tuple[bool, int, str]:
    return "(" in name, len(name), name


def _multiples(low_db: float, high_db: float) -> list[int]:
    """No change, and then each number of steps that ends within the range."""
    return [
        0,
        *filter(None, range(math.ceil(low_db / POWER_STEP_DB), math.floor(high_db / POWER_STEP_DB) + 1)),
    ]


def _parts(channels: Iterable[Channel]) -> list[Channel]:
    """The channels of 20 MHz that these occupy."""
    found = []
    for channel in channels:
        if (span := channel.span) and (mhz := channel.primary_mhz):
            for middle in range(round(span.low_mhz) + 10, round(span.high_mhz), 20):
                found.append(Channel(str(int(channel.name) + (middle - mhz) // 5), channel.band_ghz))
    return found


def _like(now: Channel, pool: Sequence[Channel], radio: Radio) -> list[Channel]:
    """One for each block of the spectrum that is as wide as `now`, and `now` itself for its own block.

    They lie wholly in the pool. If none does, the pool is taken as a list of primary channels.
    """
    used = now.used_by(radio).span
    # A channel that is named by its middle, such as 42, says its width in that way alone.
    implied = now.span.width_mhz if now.span and now.span.width_mhz > 20 else None
    moved = [c._replace(width_mhz=now.width_mhz or implied) for c in pool]
    if used:
        moved = [c for c in moved if (span := c.used_by(radio).span) and span.width_mhz == used.width_mhz]
    names = {c.name for c in pool}
    whole = [
        c
        for c in moved
        if c.band_ghz == 2.4
        or all(part.name in names for each in (c, c.used_by(radio)) for part in _parts([each]))
    ]
    blocks = {c.used_by(radio).span: c for c in reversed(whole or moved)}
    if used in blocks and (now.name in names or (whole and now.band_ghz != 2.4)):
        blocks[used] = now
    return list(reversed(blocks.values()))
