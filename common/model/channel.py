"""An AP's channel, as far as it is known."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from common.model import spectrum
from common.model.radio import Radio, choose_radio
from common.model.spectrum import Span, span_of
from common.model.wifi_rates import GENERATIONS, WIDTHS_MHZ

BANDS_GHZ = (2.4, 5, 6, 60)


class Channel(NamedTuple):
    name: str = ""
    """Its number, or a word of the site's own. Empty where only the band or the width is known."""
    stated_band_ghz: float | None = None
    width_mhz: int | None = None
    extension: int = 0
    """At 40 MHz, 1 if the second half is above the numbered one, and -1 if it is below."""

    @property
    def band_ghz(self) -> float | None:
        """As stated if that band has such a channel, or else the likeliest that does."""
        return _band_ghz(self.name, self.stated_band_ghz)

    @property
    def primary_mhz(self) -> int | None:
        """None unless it is a channel of 802.11."""
        return spectrum.primary_mhz(int(self.name), self.band_ghz) if self.name.isdecimal() else None

    @property
    def span(self) -> Span | None:
        """None at 60 GHz, and for what is not a channel of 802.11. An unknown width counts as 20 MHz."""
        if (mhz := self.primary_mhz) is None:
            return None
        if self.band_ghz == 2.4 and self.width_mhz == 40 and self.extension:
            return span_of(mhz, 40, mhz + 10 * self.extension)
        # A wide channel has a number of its own for its middle, such as 42 for 36 to 48.
        for width in WIDTHS_MHZ[1:] if self.band_ghz == 5 else ():
            if (block := span_of(mhz - 10, width)) == span_of(mhz, width, mhz):
                return block
        return span_of(mhz, self.width_mhz or 20)

    def used_by(self, radio: Radio) -> "Channel":
        """At the width that this radio uses of it: the AP's own or else the radio's, if both have room."""
        channel = self
        if radio.generation is not None:
            widest = GENERATIONS[radio.generation].widths_mhz[-1]
            channel = self._replace(width_mhz=min(self.width_mhz or int(radio.bandwidth_mhz), widest))
        if channel.width_mhz and (span := channel.span):
            return channel._replace(width_mhz=int(span.high_mhz - span.low_mhz))
        return channel

    def tuned(self, radio: Radio) -> Radio:
        """That radio as it works on this channel."""
        width_mhz = self.used_by(radio).width_mhz
        if radio.name == "80211ac" and self.band_ghz == 2.4:
            # It has no such band, and there its devices speak 802.11n.
            radio = choose_radio("80211n", "", streams=min(radio.streams, GENERATIONS[4].most_streams))
        return radio.at_width(width_mhz) if width_mhz else radio

    def completed(self, other: "Channel") -> "Channel":
        """With what only the other knows."""
        same = not self.name or other.name in ("", self.name)
        return Channel(
            self.name or other.name,
            self.stated_band_ghz or (other.stated_band_ghz if same else None),
            self.width_mhz or other.width_mhz,
            self.extension or (other.extension if same else 0),
        )

    def __str__(self) -> str:
        """One text for each channel, whatever its width. The two highest bands reuse the numbers."""
        return f"{self.name} ({self.band_ghz:g} GHz)" if self.name and self.band_ghz in (6, 60) else self.name


def spans_of(channels: Iterable[Channel]) -> dict[Channel, Span | None]:
    """A word of the site's own gets a span too: far below any real channel, and apart from the others."""
    spans = {channel: channel.span for channel in dict.fromkeys(channels)}
    words = dict.fromkeys(channel.name for channel in spans if channel.name and channel.primary_mhz is None)
    made_up = {word: Span(-100.0 * k - 20, -100.0 * k) for k, word in enumerate(words)}
    return {channel: span or made_up.get(channel.name) for channel, span in spans.items()}


@lru_cache(maxsize=1024)
def _band_ghz(name: str, stated: float | None) -> float | None:
    if name.isdecimal():
        number = int(name)
        for mhz in filter(None, (spectrum.primary_mhz(number, band) for band in (stated, None))):
            return next(band for band in BANDS_GHZ if spectrum.primary_mhz(number, band) == mhz)
    return stated
