"""What stations want, from what they get.

On a full AP the counters understate demand: ten downloads fill it exactly as one does. So a station that
takes its share of a full AP is *hungry*, and all hungry stations are given one demand, the site's median link
rate. Balancing then evens out what they get. A station that has shown that it takes no more when there is
room, such as one that plays a video, is *sated*, and keeps its measured demand.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median

from daa.steering.measuring.snapshot import RadioLoad, Snapshot, StationLoad
from daa.steering.measuring.station import MEASURED_S, TrackedStation

_HUNGRY_SHARE = 0.25
_HUNGER_S = 20.0
"""Hunger outlasts a stall of TCP, and the time to measure again after a move."""
_SATED_S = 1800.0
_SATED_SLACK = 1.25
_SATED_SMOOTHING_S = 20.0
"""Slow, so that the first seconds of a download are not taken for all that it wants."""
_TRIAL_S = 8.0


@dataclass
class _DemandHistory:
    hungry_at: float = -math.inf
    radio: str = ""
    """Where it was found hungry."""
    got_mbps: float = 0.0
    got_at: float = -math.inf
    """What it last got there, and when."""
    sated_mbps: float = 0.0
    sated_at: float = -math.inf

    def had_room(self, now: float, mbps: float) -> None:
        self.sated_mbps -= math.expm1((self.sated_at - now) / _SATED_SMOOTHING_S) * (mbps - self.sated_mbps)
        self.sated_at, self.hungry_at = now, -math.inf

    def is_hungry(self, now: float) -> bool:
        return now - self.hungry_at <= _HUNGER_S

    def is_sated(self, now: float, mbps: float) -> bool:
        return now - self.sated_at < _SATED_S and mbps <= _SATED_SLACK * self.sated_mbps


def _least_share(
    snapshot: Snapshot, name: str, members: Mapping[str, list[StationLoad]]
) -> tuple[float, float]:
    """The throughput and the airtime that a hungry station of this radio gets at least one of.

    An AP shares out either frames or airtime. A channel is shared out either among its APs or among all
    their stations, and there the many light users must not set the standard.
    """
    on_channel = (name, *snapshot.contention.get(name, ()))
    airtimes = [snapshot.radios[radio].own_airtime for radio in on_channel]
    has_its_turns = airtimes[0] >= _typical(airtimes) / 2
    average = fmean if has_its_turns else _typical
    rivals = [
        each for radio in ([name] if has_its_turns else on_channel) for each in members[radio] if each.active
    ]
    return (
        _HUNGRY_SHARE * average([each.throughput_mbps for each in rivals] or [0]),
        _HUNGRY_SHARE
        * average([each.throughput_mbps / each.links[each.radio].rate_mbps for each in rivals] or [0]),
    )


def _typical(amounts: Sequence[float]) -> float:
    """The mean, with each amount weighted by itself: what the heavy users get."""
    return sum(amount * amount for amount in amounts) / (sum(amounts) or 1)


class DemandEstimator:
    def __init__(self) -> None:
        self._histories: dict[str, _DemandHistory] = {}

    def find_demands(
        self,
        snapshot: Snapshot,
        members: Mapping[str, list[StationLoad]],
        known: Mapping[str, TrackedStation],
    ) -> None:
        """Sets each station's demand and each radio's load. `members` are the stations of each radio."""
        self._histories = {mac: self._histories.get(mac) or _DemandHistory() for mac in known}
        rates = [each.links[each.radio].rate_mbps for each in snapshot.stations.values() if each.active]
        hunger_mbps = median(rates) if rates else 0.0
        measured = {
            name: [each for each in members[name] if known[each.mac].measured_s >= MEASURED_S]
            for name in snapshot.radios
        }
        for name, radio in snapshot.radios.items():
            if radio.measured:
                self._watch(snapshot, radio, measured[name], _least_share(snapshot, name, measured))
            for each in members[name]:
                history = self._histories[each.mac]
                if history.is_hungry(snapshot.at):
                    each.hungry, each.demand_mbps = True, hunger_mbps
                    radio.was_full = not radio.full
                elif radio.full and each.active and history.is_sated(snapshot.at, each.throughput_mbps):
                    each.demand_mbps = max(each.throughput_mbps, min(history.sated_mbps, hunger_mbps))
        wanted = {name: sum(each.load_on(name) for each in members[name]) for name in snapshot.radios}
        sure = {
            name: sum(each.load_on(name) for each in members[name] if not each.doubtful) for name in wanted
        }
        lost, surely_lost = snapshot.lost(wanted), snapshot.lost(sure)
        for name, radio in snapshot.radios.items():
            radio.shared_load = lost[name]
            radio.load = radio.background + wanted[name] + lost[name]
            radio.sure_load = radio.sure_background + sure[name] + surely_lost[name]

    def _watch(
        self, snapshot: Snapshot, radio: RadioLoad, stations: list[StationLoad], least: tuple[float, float]
    ) -> None:
        now, (share_mbps, share_airtime) = snapshot.at, least
        for each in stations:
            history, mbps = self._histories[each.mac], each.throughput_mbps
            on_trial = history.is_hungry(now) and history.radio != radio.name
            if on_trial and now - history.got_at >= _TRIAL_S:
                # It has moved. If it gets no more here, and nobody took up its share there, none was hungry.
                origin, on_trial = snapshot.radios.get(history.radio), False
                if origin and origin.measured and not origin.full and mbps <= _SATED_SLACK * history.got_mbps:
                    history.had_room(now, mbps)
            if not radio.full:
                if not history.is_hungry(now):
                    history.had_room(now, mbps)
            elif (
                each.active
                and not history.is_sated(now, mbps)
                and (mbps >= share_mbps or each.load_on(radio.name) >= share_airtime)
            ):
                history.hungry_at, history.sated_at = now, -math.inf
                if not on_trial:
                    history.radio, history.got_mbps, history.got_at = radio.name, mbps, now
