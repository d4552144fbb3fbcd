"""Turning every value that is not a measurement into nan, and saying so. Its client and its AP remain."""

import numpy as np

from common.errors import InputError
from common.model.radio import MEASURES
from daa.inputs.columns.cells import NOT_HEARD
from daa.inputs.columns.levels import (
    MINUS_SIGN,
    USUAL_MARKS,
    WEAKEST_DBM,
    NotHeardMarks,
    from_rcpi,
    odd,
    odd_note,
)
from daa.inputs.entries import Entries, Mask
from daa.inputs.options import InputOptions
from daa.terminal import counted


def screen(entries: Entries, options: InputOptions, notes: list[str]) -> None:
    linked = (entries.arrays["client"] >= 0) & (entries.arrays["ap"] >= 0)
    if not linked.any():
        raise InputError("no row has both a client and an AP")
    measure = entries.measures[0]
    blank = linked & np.isnan(entries.arrays[measure])
    for each in entries.measures:
        values = entries.arrays[each]
        marks = [
            NOT_HEARD,
            *NotHeardMarks(options.not_heard).numbers,
            *(USUAL_MARKS if each == "rssi_dbm" else ()),
        ]
        marked = linked & np.isin(values, marks)
        if marked.any():
            notes.append(
                f'{_count(marked, "value")} of {each} taken as "not heard" ({_first(entries, marked)})'
            )
            values[marked] = np.nan
        if each in MEASURES[:2]:
            entries.refuse(each, values < 0, "the value is negative")
    if "rssi_dbm" in entries.arrays:
        _screen_levels(entries, linked, bool(options.unsigned_levels), notes)
    missing = np.isnan(entries.arrays[measure])
    if (blank := blank & missing).any():
        notes.append(f"warning: left out {_count(blank, 'sample')} with no level ({_first(entries, blank)})")


def _screen_levels(entries: Entries, linked: Mask, unsigned: bool, notes: list[str]) -> None:
    levels = entries.arrays["rssi_dbm"]
    levels[~linked] = np.nan
    if unsigned:
        np.negative(levels, out=levels, where=(levels > 0) & (levels <= -WEAKEST_DBM))
    from_reports = from_rcpi(entries.arrays["rcpi"]) if "rcpi" in entries.arrays else np.nan
    replaced = linked & ~(levels < 0) & ~np.isnan(from_reports)
    if replaced.any():
        np.copyto(levels, from_reports, where=replaced)
        notes.append(f"{_count(replaced, 'level')} taken from RCPI, for want of a signal reading")
    kinds = odd(levels)
    if kinds["positive"].sum() > (levels < 0).sum():
        entries.refuse("rssi_dbm", kinds["positive"], MINUS_SIGN)
    for kind, found in kinds.items():
        # Beside a rate, a level only says which link is the strongest, and a very low one still does that.
        if found.any() and not (kind == "low" and len(entries.measures) > 1):
            first = int(found.argmax())
            notes.append(odd_note(kind, int(found.sum()), f"{levels[first]:g} in {entries.where(first)}"))
            levels[found] = np.nan


def _count(found: Mask, noun: str) -> str:
    return counted(int(found.sum()), noun)


def _first(entries: Entries, found: Mask) -> str:
    return f"first: {entries.where(int(found.argmax()))}"
