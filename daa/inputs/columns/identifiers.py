"""When two spellings mean the same AP, and when an SSID is one that the user asked for."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from daa.inputs.columns.cells import clean_name

# Pairs, where macOS drops a leading zero; Cisco's and Huawei's fours; HP's sixes; or bare digits.
_PAIRS = re.compile(r"[0-9a-f]{1,2}([:\-. _])[0-9a-f]{1,2}(?:\1[0-9a-f]{1,2}){4}")
_GROUPS = re.compile(r"[0-9a-f]{4}([:\-. ])[0-9a-f]{4}\1[0-9a-f]{4}|[0-9a-f]{6}[:\-]?[0-9a-f]{6}")
_INSIDE = re.compile(r"(?<![0-9a-f])[0-9a-f]{2}([:\-_])(?:[0-9a-f]{2}\1){4}[0-9a-f]{2}(?![0-9a-f])", re.I)
_ADDRESS_END = re.compile(
    r"(?<![^\W_])[0-9a-f]{2}(?::[0-9a-f]{2}|(?:-[0-9a-f]{2}){2}){1,4}(?![^\W_]|[:-]\w)", re.I
)


def mac(text: str) -> str | None:
    """The address as `02:00:5e:00:53:01`, however it is spelt; None if the text is not one."""
    if len(text) < 11:
        return None
    # pywifi ends an address with a colon.
    text = text.strip().lower().removesuffix(":")
    if pairs := _PAIRS.fullmatch(text):
        return ":".join(pair.zfill(2) for pair in text.split(pairs[1]))
    if _GROUPS.fullmatch(text):
        return bytes.fromhex(re.sub(r"\W", "", text)).hex(":")
    return None


def spelling(name: str) -> str:
    """One for all the ways in which an address or a name is written."""
    return mac(name) or " ".join(clean_name(name).split())


def radio_family(name: str) -> str | None:
    """What the BSSIDs of one radio have in common: all but the first byte and the last digit."""
    if address := mac_in(name):
        return address[3:-1]
    # Survey tools shorten an address to its end, or hide its beginning.
    short = _ADDRESS_END.search(name)
    return re.sub(r"\W", ":", short[0].lower())[:-1] if short else None


def mac_in(text: str) -> str | None:
    """The address that is the text, or part of it, as in the title "Office (02:00:5e:00:53:01)"."""
    inside = _INSIDE.search(text) if len(text) > 17 else None
    return mac(inside[0] if inside else text)


def without_mac(title: str) -> str:
    """What a survey's title says beside an address, which is usually the SSID."""
    inside = _INSIDE.search(title)
    return (title[: inside.start()] + title[inside.end() :]).strip(" _-:|/@()[]") if inside else title


def ssid_matcher(patterns: Iterable[str]) -> Callable[[str], bool]:
    """Whether an SSID fits any pattern. Letter case counts, and only `*` and `?` are special."""
    # Brackets are common in SSIDs, so fnmatch would misread them.
    expressions = [_expression(unicodedata.normalize("NFC", pattern).strip()) for pattern in patterns]
    return lambda ssid: any(
        expression.fullmatch(unicodedata.normalize("NFC", ssid).strip()) for expression in expressions
    )


def _expression(pattern: str) -> re.Pattern[str]:
    first, *rest = (re.escape(part).replace(r"\?", ".") for part in pattern.split("*"))
    # An atomic group takes the earliest match for good, so many stars cannot take exponential time.
    middle = "".join(f"(?>.*?{part})" for part in rest[:-1])
    return re.compile(f"{first}{middle}.*{rest[-1]}" if rest else first, re.DOTALL)
