"""Words and numbers as they are shown in a terminal."""

import sys


def printable(text: str) -> str:
    """With an escape for each control character, and for whatever standard output cannot encode."""
    plain = "".join(c if c.isprintable() or c in "\u200d\xa0\u3000" else ascii(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return plain.encode(encoding, "backslashreplace").decode(encoding)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float | None) -> str:
    """Never rounded to all or nothing."""
    if share is None:
        return ""
    if 1 < share < 1.005:
        return f"{max(share, 1.001):.1%}"
    return "<1%" if 0 < share <= 0.005 else f"{share:,.0%}"


def duration(time_s: float) -> str:
    return f"{time_s * 1000:.0f} ms" if time_s < 1 else f"{time_s:,.1f} s"


def size(count: int) -> str:
    for unit, scale in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count >= scale:
            return f"{count / scale:.1f} {unit}"
    return counted(count, "byte")
