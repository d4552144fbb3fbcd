"""Which columns of a wide table are APs, and whether the table is a survey at all."""

import re
from bisect import bisect
from collections.abc import Sequence
from itertools import chain

import numpy as np

from common.errors import InputError
from common.model.network import Floats, Ints
from daa.inputs.columns.cells import number
from daa.inputs.columns.identifiers import mac
from daa.inputs.columns.levels import ODD_KINDS, TEXT, TYPICAL_DBM, WEAKEST_DBM, CellLevels, odd, odd_note
from daa.inputs.columns.titles import (
    is_angle,
    is_ap_like,
    is_best_level,
    is_quantity,
    key,
    log_columns,
    roles_in,
)
from daa.inputs.parsing.table import Column, Row, listed, shown
from daa.limits import MAX_CLIENTS, MAX_LINKS, MAX_SURVEY_CELLS, check_limit

# Their values can pass for readings: a basement is floor -1, and an unused column is all "not heard".
_NEVER_APS = {"floor", "floorid", "altitude", "height", "noise", "noisedbm", "noisefloor"}
_NEVER_APS |= {
    "note",
    "notes",
    "comment",
    "comments",
    "remarks",
    "temperature",
    "avg",
    "average",
    "mean",
    "median",
}
_NUMBERED_SAMPLE = re.compile(r"(rssi?|signal|level|dbm|sample|reading|scan|measurement)\d+(g|ghz)?(dbm)?")
_X_AXIS = re.compile(r"((mag|acc|gyr|ori|grav|rot)[a-z]*|[mag])x")
_NOISE_DBM = -85
# What phones log beside the levels. These count only against a column that also has other numbers.
_SENSOR = re.compile(r"(mag|acc|gyr|ori|azimuth|yaw|pitch|roll|heading|angle|offset|temp|pos|coord).*|[xyz]")
_NEARLY_ALL = 0.8
_LONGEST_SINGLE_ROW = 500


class NoEvidence(InputError):
    """Nothing shows that the table is a survey."""


class ColumnCounts:
    """Every reading in the table, and for each column what else it holds."""

    def __init__(self, width: int, levels: CellLevels) -> None:
        self._levels = levels
        kinds = ("heard", "typical", "strong", "fraction", "filled", "text", *ODD_KINDS)
        self.of_kind = {kind: np.zeros(width, dtype=np.int64) for kind in kinds}
        self.first: dict[tuple[str, int], tuple[int, str]] = {}
        """The row and the cell where each column first has text, or an odd level of each kind."""
        self._varied = np.zeros(width, dtype=np.int64)
        """Odd levels that differ from the column's first, and so are not one mark."""
        self.readings: list[tuple[Ints, Ints, Floats]] = []
        self.rows: list[int] = []

    def add(self, rows: Sequence[int], cells: list[list[str]]) -> None:
        flat = map(self._levels.__getitem__, chain.from_iterable(cells))
        levels = np.fromiter(flat, np.float64).reshape(len(rows), -1)
        for kind, found in (odd(levels) | {"text": levels == TEXT}).items():
            for k in np.flatnonzero(found.any(axis=0) & (self.of_kind[kind] == 0)).tolist():
                at = int(found[:, k].argmax())
                self.first[kind, k] = rows[at], cells[at][k]
            self.of_kind[kind] += found.sum(axis=0)
            if kind in ("positive", "low"):
                for k in np.flatnonzero(found.any(axis=0)).tolist():
                    others = levels[found[:, k], k]
                    others = others[others != self._levels[self.first[kind, k][1]]]
                    self._varied[k] += ((others > 0) | (others < 2 * WEAKEST_DBM)).sum()
        heard = (levels < 0) & (levels >= WEAKEST_DBM)
        self.of_kind["heard"] += heard.sum(axis=0)
        self.of_kind["typical"] += (heard & (levels <= TYPICAL_DBM)).sum(axis=0)
        self.of_kind["strong"] += (heard & (levels > _NOISE_DBM)).sum(axis=0)
        self.of_kind["fraction"] += (heard & (levels > -1)).sum(axis=0)
        self.of_kind["filled"] += [
            sum(map(bool, map(str.strip, column))) for column in zip(*cells, strict=True)
        ]
        row, column = np.nonzero(heard)
        self.readings.append((row + len(self.rows), column, levels[row, column]))
        self.rows += rows
        check_limit(len(self.rows), MAX_CLIENTS, "rows in the survey")
        check_limit(len(self.rows) * len(self._varied), MAX_SURVEY_CELLS, "cells in the survey")
        check_limit(int(self.of_kind["heard"].sum()), MAX_LINKS, "readings")

    def count(self, column: Column, *kinds: str) -> int:
        return sum(int(self.of_kind[kind][column.index]) for kind in kinds)

    def has_levels(self, column: Column) -> bool:
        """Whether its negative numbers are where levels are. Another quantity would pass through zero."""
        heard = self.count(column, "heard")
        return heard > 0 and self.count(column, "typical") >= 0.9 * heard

    def is_mostly_wild(self, column: Column) -> bool:
        return bool(self._varied[column.index] > self.count(column, "heard"))

    def complaint(self, column: Column) -> InputError:
        kinds = ["text"] if self.count(column, "text") else ["zero", "positive", "low"]
        row, cell = min(self.first[kind, column.index] for kind in kinds if self.count(column, kind))
        return column.error(
            row, f"'{shown(cell)}' is neither a reading (-120 to -1 dBm) nor \"not heard\" (--not-heard)"
        )

    def odd_notes(self, aps: Sequence[Column]) -> list[str]:
        notes = []
        for kind in ODD_KINDS:
            if found := [column for column in aps if self.count(column, kind)]:
                column = min(found, key=lambda column: self.first[kind, column.index][0])
                row, cell = self.first[kind, column.index]
                count = sum(self.count(column, kind) for column in found)
                notes.append(odd_note(kind, count, f"{shown(cell.strip())} in row {row}, {column}"))
        return notes


def detect_aps(
    columns: list[Column], counts: ColumnCounts, notes: list[str], *, has_header: bool
) -> list[Column]:
    """Among the columns that have no other role."""
    last_filled = np.flatnonzero(counts.of_kind["filled"]).max(initial=0)
    titles = [column.title for column in columns]
    keys = set(map(key, titles))
    # One of these may be an AP's name, but not a whole set.
    axes = ({f"{name[:-1]}{axis}" for axis in "xyz"} for name in keys if _X_AXIS.fullmatch(name))
    never = _NEVER_APS.union(*(group for group in ({"min", "max"}, *axes) if group <= keys))
    roles = log_columns(titles)
    never |= {key(column.title) for role in ("client_x", "client_y") for column in roles.get(role, ())}
    candidates = [
        column
        for column in columns
        if key(column.title) not in never
        and not is_quantity(column.title)
        and (
            column.title or counts.count(column, "filled") or (not has_header and column.index < last_filled)
        )
    ]
    unlike = _unlike_aps(candidates, counts)
    candidates = [column for column in candidates if column.index not in unlike]
    heard = [column for column in candidates if counts.count(column, "heard") and _is_ap(column, counts)]
    taken = {column.index for column in heard}
    spoilt = [
        column
        for column in candidates
        if column.index not in taken
        and counts.count(column, "heard")
        and counts.count(column, "text", "zero", "positive", "low")
    ]
    if not heard:
        if nearly := [column for column in spoilt if counts.has_levels(column)]:
            raise counts.complaint(max(nearly, key=lambda column: counts.count(column, "heard")))
        for why in dict.fromkeys(unlike.values()):
            which = listed([c.title for c in columns if unlike.get(c.index) == why], 4)
            raise InputError(
                f"the columns {which} are {why}, and no APs; if they are, name them with --columns"
            )
        raise NoEvidence("")
    for column in spoilt:
        # One stray cell is suspect however short the column is.
        others = counts.count(column, "text", "zero", "positive", "low")
        if others <= max(1, (1 - _NEARLY_ALL) * len(counts.rows)):
            notes.append(
                f"warning: a column that is nearly all readings is left out: {counts.complaint(column)}"
            )
        elif counts.has_levels(column):
            notes.append(f"warning: a column with some readings is left out: {counts.complaint(column)}")
    marks = {kind for kind in ("zero", "low") if any(counts.count(column, kind) for column in heard)}
    span = range(heard[0].index, heard[-1].index)
    return [c for c in candidates if c.index in taken or _is_unheard_ap(c, counts, marks, span)]


def _unlike_aps(columns: list[Column], counts: ColumnCounts) -> dict[int, str]:
    """What those columns are whose numbers could pass for an AP's levels."""

    def series(column: Column) -> str:
        return re.sub(r"\d+", "0", key(column.title))

    def spans_circle(column: Column) -> bool:
        ends = [counts.first.get((kind, column.index), (0, ""))[1] for kind in ("low", "positive")]
        return all(end and abs(number(end) or 0) <= 180 for end in ends) and not is_ap_like(column.title)

    # Numbered columns hold one quantity, and levels do not run from below -120 to above 0.
    circular = {series(column) for column in columns if spans_circle(column) and column.title[:1].isalpha()}
    found = {}
    for column in (column for column in columns if counts.count(column, "heard")):
        if is_best_level(column.title):
            found[column.index] = "the best level of all APs, or of each band"
        elif is_angle(column.title) or ("0" in series(column) and series(column) in circular):
            found[column.index] = "angles"
    return found


def _is_ap(column: Column, counts: ColumnCounts) -> bool:
    if counts.count(column, "text"):
        return False
    if not counts.count(column, "zero", "positive", "low", "fraction"):
        return True
    if is_ap_like(column.title):
        return counts.count(column, "typical") > 0
    return counts.has_levels(column) and not (
        counts.is_mostly_wild(column) or _SENSOR.fullmatch(key(column.title))
    )


def _is_unheard_ap(column: Column, counts: ColumnCounts, marks: set[str], span: range) -> bool:
    """`marks` are the kinds of odd level in the APs that are heard, which lie in the columns `span`."""
    if counts.count(column, "heard", "text", "positive") or counts.is_mostly_wild(column):
        return False
    kinds = {kind for kind in ("zero", "low") if counts.count(column, kind)}
    # A column of zeros may be anything, so it must stand among the APs or be titled like one.
    among = is_ap_like(column.title) or column.index in span
    return not kinds or (kinds <= marks and (among or kinds == {"low"})) or (among and kinds == {"low"})


def _values(column: Column, data: list[Row]) -> set[str]:
    return {cell.strip() for _, cells in data for cell in cells[column.index : column.index + 1]} - {""}


def check_upright(aps: list[Column], naming: Column | None, others: list[Column], data: list[Row]) -> None:
    """Refuses a table with a row for each AP. `naming` is the column that would name its clients."""
    if any(is_ap_like(column.title) for column in aps) or len(data) < 2:
        return
    for column in [naming] if naming else others:
        is_of_aps = "ap" in roles_in([column.title]) or key(column.title) == "ssid"
        if is_of_aps and column.index < aps[0].index and len(_values(column, data)) == len(data):
            raise InputError(
                f"{column} suggests a row for each AP, and a survey has a row for each client and a "
                "column for each AP; transpose the table, or name its APs' columns with --columns"
            )


def check_evidence(aps: list[Column], others: list[Column], counts: ColumnCounts, data: list[Row]) -> None:
    """`others` are the filled columns that have no role, and `data` is the first rows."""
    heard = [column for column in aps if counts.count(column, "heard")]
    titled = any(column.title for column in aps + others)
    addresses = [column for column in others if len(set(map(mac, _values(column, data))) - {None}) > 1]
    numbered = [column for column in others if re.fullmatch(r"(b|e)?ssid\d+", key(column.title))]
    # Without a header, such pairs show as names between all the columns of levels.
    texts = [c.index for c in others if counts.count(c, "text") and not counts.count(c, "heard")]
    alternates = not titled and len({bisect(texts, column.index) for column in heard}) == len(heard) > 1
    if alternates or max(len(addresses), len(numbered)) >= max(2, len(heard) / 2):
        raise InputError(
            "the columns look like pairs of a BSSID and its level, so that no column is one AP; "
            "write a row for each pair, as in room,bssid,rssi_dbm"
        )
    before = [column for column in others if column.index < heard[0].index]
    if not titled and (addresses or (len(heard) == 1 and before)):
        raise InputError(
            "this looks like a scan log or a links file with no header; add one, such as client,ap,rssi_dbm"
        )
    if not titled and len(counts.rows) == 1 and len(heard) > _LONGEST_SINGLE_ROW:
        raise NoEvidence(f"its one row of {len(heard):,} levels looks like a series from one link")
    titles = listed([column.title or str(column) for column in heard], 4)
    if all(_NUMBERED_SAMPLE.fullmatch(key(column.title)) for column in heard):
        for column in others:
            if key(column.title) in ("ap", "bssid", "ssid") and len(_values(column, data)) > 1:
                raise NoEvidence(f"{titles} may be repeated readings of the AP in {column}")
    if any(is_ap_like(column.title) for column in heard):
        return
    if 2 * sum(counts.count(c, "typical") for c in heard) < sum(counts.count(c, "heard") for c in heard):
        raise NoEvidence(f"the negative numbers in {titles} are mostly above {TYPICAL_DBM}, unlike levels")
    roles = log_columns([column.title for column in others])
    lists_aps = bool(roles.keys() & {"ssid", "mac", "channel", "frequency"} or addresses)
    lists_aps = lists_aps or any(key(column.title) in ("ap", "bssid") for column in others)
    unknown = len(others) - sum(map(len, roles.values()))
    # A column that never rises above the noise may be the noise.
    likely = [column for column in heard if counts.count(column, "strong")] or heard
    if len(likely) == 1 and (lists_aps or unknown > 1):
        raise NoEvidence(f"only {likely[0]} could be an AP")
