"""Channels, bands and widths, as controllers, scanners and people write them."""

import re
import unicodedata

from common.model.channel import BANDS_GHZ, Channel
from common.model.spectrum import primary_mhz
from common.model.wifi_rates import WIDTHS_MHZ
from daa.inputs.columns.cells import is_sheet_error, number
from daa.inputs.columns.titles import key
from daa.inputs.parsing.table import shown

_AT_MHZ = {
    mhz: Channel(str(n), band) for band in BANDS_GHZ for n in range(1, 234) if (mhz := primary_mhz(n, band))
}
_BAND_WORDS = {
    2.4: "24 24g 24ghz 2g 2ghz b g bg bgn gn ng",
    5: "5 5g 5ghz a an na ac",
    6: "6 6g 6ghz 6e",
    60: "60 60g 60ghz ad ay",
}
_BANDS = {word: band for band, words in _BAND_WORDS.items() for word in words.split()}
_UNKNOWN = {"", "auto", "automatic", "acs", "unknown", "off", "disabled", "down", "any", "tbd"}
_LONGEST = 80

_UNIT = re.compile(r"\s*[mg]hz$", re.I)
_BAND = re.compile(r"(?<![\d.])(2[.,]4|2|5|6|60) ?g(?:hz)?\b")
_WIDTH = re.compile(r"(?:v?ht|he|eht|w)? ?(20|22|40|80|160|320)(?:\+80)? ?(?:mhz|m)?([+-]?)")
_STATED_WIDTH = re.compile(r"(?:v?ht|he|eht|w) ?\d+0[+-]?|(?<!\d)\d\d\d? ?mhz")
_FREQUENCY = re.compile(r"\d{4,5}(?: ?mhz)?|\d\.\d+ ?ghz")
_FILLER = re.compile(r"channel|chan|ch\.?|kanal|canal|auto|dfs|psc|primary|[*#()\[\]:@]")
_SLASHED_WIDTH = re.compile(r"(\d+[+-]?) ?[/(] ?(20|40|80|160|320)\)?")
# Aruba marks 80 MHz with E and 160 MHz with S. What follows a slash is its power.
_NUMBERED = re.compile(r"(\d{1,3}) ?(?:([es])|,? ?([+-])1?|((?: ?[,+ -] ?\d{1,3})+))?(?:/[\d./]*)?")
_BETWEEN_BANDS = re.compile(r"[,;/|&\n](?![^(]*\))")


def megahertz(cell: str) -> float | None:
    """From a frequency in GHz, MHz, kHz or Hz."""
    value = number(_UNIT.sub("", cell.strip())) or 0.0
    return next((value * scale for scale in (1e3, 1, 1e-3, 1e-6) if 2400 <= value * scale <= 71000), None)


def read_band(cell: str) -> float | None:
    """In GHz, from such as 2.4, 5G, "Radio 6 GHz" or 802.11a."""
    return _BANDS.get(re.sub(r"^(radio|band|wifi|wlan)?(80211|11)?|(radio|band)$", "", key(cell)))


def read_width(cell: str) -> Channel:
    """From such as 80, "40 MHz" or HT40+. Of 20/40, the wider."""
    text = _plain(cell).rpartition("/")[2].strip()
    found = _WIDTH.fullmatch(re.sub(r"[.,]0+$", "", text))
    if not found:
        return Channel()
    # 802.11b's channels are 22 MHz wide.
    return Channel(width_mhz=20 if found[1] == "22" else int(found[1]), extension=_sign(found[2]))


def read_frequency(cell: str) -> Channel:
    """The channel at that frequency, or only the band if that is all the cell says."""
    if band := read_band(cell):
        return Channel(stated_band_ghz=band)
    return _AT_MHZ.get(round(megahertz(cell) or 0), Channel())


def read_channel(cell: str) -> Channel:
    """A cell that is not understood becomes the channel's name as it stands."""
    text = _plain(cell)
    if len(text) > _LONGEST:
        return Channel(shown(cell.strip()))
    if key(text) in _UNKNOWN or is_sheet_error(cell):
        return Channel()
    if (channel := _spelt_out(text)) is not None:
        return channel
    value = number(_UNIT.sub("", text))
    if value is None:
        return Channel(shown(cell.strip()))
    if not value > 0:
        return Channel()
    return Channel(f"{value:g}") if value.is_integer() and value < 2000 else read_frequency(text)


def read_channels(cell: str) -> list[Channel]:
    """One, or one for each band, as in "6, 44"."""
    if len(cell) <= _LONGEST and not _SLASHED_WIDTH.fullmatch(cell.strip()):
        parts = [read_channel(part) for part in _BETWEEN_BANDS.split(cell)]
        bands = {part.band_ghz for part in parts if part.primary_mhz}
        if len(bands) == len(parts) and 2.4 in bands and not re.search(r"\d, ?[+-]1", cell):
            return parts
    return [read_channel(cell)]


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").strip().lower()


def _sign(mark: str | None) -> int:
    return {"+": 1, "-": -1}.get(mark or "", 0)


def _spelt_out(text: str) -> Channel | None:
    """Such as (44)*, ch44, 149+, 36E, 44/80, "36,40,44,48" and "5 (6 GHz, 80 MHz)"."""
    known = Channel()
    if slashed := _SLASHED_WIDTH.fullmatch(text):
        text, known = slashed[1], read_width(slashed[2])
    for pattern, read in ((_BAND, read_frequency), (_FREQUENCY, read_frequency), (_STATED_WIDTH, read_width)):
        if (found := pattern.search(text)) and any(part := read(found[0])):
            text, known = f"{text[: found.start()]} {text[found.end() :]}", known.completed(part)
    text = " ".join(_FILLER.sub(" ", text).split()).strip(" ,/")
    if not text:
        return known
    found = _NUMBERED.fullmatch(text)
    if not found or not int(found[1]):
        return None
    channel = Channel(str(int(found[1])))
    if found[2]:
        channel = channel._replace(width_mhz=80 if found[2] == "e" else 160)
    elif found[3]:
        channel = channel._replace(width_mhz=40, extension=_sign(found[3]))
    elif found[4]:
        numbers = [int(found[1]), *map(int, re.findall(r"\d+", found[4]))]
        # Neighbouring channels of 20 MHz are four numbers apart.
        width_mhz = (max(numbers) - min(numbers)) * 5 + 20
        if width_mhz not in WIDTHS_MHZ[1:] or any((n - numbers[0]) % 4 for n in numbers):
            return None
        channel = channel._replace(width_mhz=width_mhz, extension=1 if numbers[1] > numbers[0] else -1)
    return channel._replace(width_mhz=known.width_mhz or channel.width_mhz).completed(known)
