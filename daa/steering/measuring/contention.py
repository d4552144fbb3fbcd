"""Which radios share airtime: from their channels and what stations have heard, or as the user says."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from statistics import median_low
from typing import NamedTuple

import numpy as np

from common.model.contention import interference
from common.model.radio import RADIOS, Radio
from common.model.sharing import Contention
from common.model.spectrum import Span
from daa.inputs.columns.identifiers import mac
from daa.steering.measuring.site import ManagedBss, some_of

HEARING_LIFE_S = 86_400.0
"""Stations come and go, but the APs stay where they are."""
_MOST_HEARINGS = 5000

Radios = Mapping[str, list[ManagedBss]]
"""The BSSs of each radio."""
Hearer = tuple[str, str]
"""A station's address, and the radio that it was on."""


class _Hearing(NamedTuple):
    levels_dbm: dict[str, float]
    at: float


class SharedAir(NamedTuple):
    contention: Contention
    slowdown: Mapping[tuple[Hearer, str], float]
    """For a station and a radio, the factor by which interference slows their link, if it does."""
    undecided: Mapping[str, tuple[str, ...]]
    """For each radio, those on its channel that no station is known to hear together with it."""


class HearingMap:
    """Which radios the stations have heard together."""

    def __init__(self) -> None:
        self._hearings: dict[Hearer, _Hearing] = {}
        """The oldest first."""

    def note(self, now: float, hearer: Hearer, levels_dbm: dict[str, float]) -> None:
        """A reading that has expired still says that the radios are heard together."""
        before = self._hearings.get(hearer)
        if before and levels_dbm.keys() < before.levels_dbm.keys():
            before.levels_dbm.update(levels_dbm)
        elif len(levels_dbm) > 1:
            self._hearings.pop(hearer, None)
            self._hearings[hearer] = _Hearing(levels_dbm, now)

    def forget_old(self, now: float) -> None:
        newest = list(self._hearings.items())[-_MOST_HEARINGS:]
        self._hearings = {hearer: each for hearer, each in newest if now - each.at <= HEARING_LIFE_S}

    def heard_with(self) -> Mapping[str, Counter[str]]:
        """For each radio, how many of its stations have heard each other one."""
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for (_, home), hearing in self._hearings.items():
            counts[home].update(hearing.levels_dbm.keys() - {home})
        return counts

    def shared_air(self, radios: Radios) -> SharedAir:
        index = {name: number for number, name in enumerate(radios)}
        spans = {name: bsses[0].status.span for name, bsses in radios.items()}
        hearers = list(self._hearings)
        readings = [
            (client, index[name], dbm)
            for client, hearing in enumerate(self._hearings.values())
            for name, dbm in hearing.levels_dbm.items()
            if name in index
        ]
        client, ap, level_dbm = np.array(readings, dtype=np.float64).reshape(-1, 3).T
        names = list(radios)
        contention, factors = interference(
            names,
            list(spans.values()),
            client.astype(np.int64),
            ap.astype(np.int64),
            level_dbm,
            _usual_radio(radios),
        )
        slowdown = {
            (hearers[readings[k][0]], names[readings[k][1]]): float(factors[k])
            for k in np.flatnonzero(factors > 1).tolist()
        }
        on_span: dict[Span, list[str]] = {}
        for name, span in spans.items():
            if span:
                on_span.setdefault(span, []).append(name)
        undecided = {}
        for span, own in on_span.items():
            near = [name for other, theirs in on_span.items() if span.overlap_mhz(other) for name in theirs]
            for name in own:
                known = contention.get(name, {})
                undecided[name] = tuple(each for each in near if each != name and each not in known)
        return SharedAir(contention, slowdown, undecided)


def _usual_radio(radios: Radios) -> Radio:
    """Whose table of rates says how much interference costs. For 802.11a and g, that of 802.11n will do."""
    generation = median_low([own[0].status.capabilities.generation for own in radios.values()] or [0])
    return next((radio for radio in RADIOS.values() if radio.generation == generation), RADIOS["80211n"])


def _radios_named(given: Contention, radios: Radios) -> dict[str, str | None]:
    """A file names a radio as daa shows it, or by one of its BSSIDs."""
    known = {bss.status.bssid: radio for radio, own in radios.items() for bss in own}
    names = {*given, *(other for others in given.values() for other in others)}
    return {name: name if name in radios else known.get(mac(name) or "") for name in names}


def unknown_names(given: Contention | None, radios: Radios) -> tuple[str, str] | None:
    """The problem and its remedy, if the user's table names a radio that is not in sight."""
    unknown = sorted(name for name, radio in _radios_named(given or {}, radios).items() if radio is None)
    if not unknown:
        return None
    return (
        f"no radio in sight is called {some_of(unknown)}",
        f"the radios are {some_of(list(radios)) or 'none'}; a BSSID will do too",
    )


def as_given(given: Contention, radios: Radios) -> SharedAir:
    """The user's table, among the radios that are in sight."""
    found = _radios_named(given, radios)
    contention: dict[str, dict[str, float]] = {}
    for name, others in given.items():
        for other, share in others.items():
            if (loser := found[name]) and (cause := found[other]) and loser != cause:
                row = contention.setdefault(loser, {})
                row[cause] = max(share, row.get(cause, 0.0))
    return SharedAir(contention, {}, {})
