"""The utilization of each link, on the channel that its AP has."""

from collections.abc import Sequence

import numpy as np

from common.model.channel import Channel
from common.model.network import Floats, Ints
from common.model.radio import Radio, choose_radio, link_utilization
from common.model.wifi_rates import GENERATIONS


def as_used(channels: Sequence[Channel], radio: Radio) -> list[Channel]:
    """Each at the width that this radio uses of it: the AP's own or else the radio's, if both have room."""

    def used(channel: Channel) -> Channel:
        if radio.generation is not None:
            widest = GENERATIONS[radio.generation].widths_mhz[-1]
            channel = channel._replace(width_mhz=min(channel.width_mhz or int(radio.bandwidth_mhz), widest))
        if channel.width_mhz and (span := channel.span):
            return channel._replace(width_mhz=int(span.high_mhz - span.low_mhz))
        return channel

    known = {channel: used(channel) for channel in set(channels)}
    return [known[channel] for channel in channels]


def utilizations(
    measure: str, values: Floats, demand_mbps: Floats, radio: Radio, channels: Sequence[Channel], ap: Ints
) -> Floats:
    """`channels` are `as_used`, and `ap` is each link's index into them."""
    if radio.generation is None:
        return link_utilization(measure, values, demand_mbps, radio)
    width_mhz = np.array([channel.width_mhz for channel in channels], dtype=np.int64)[ap]
    found = link_utilization(measure, values, demand_mbps, radio, width_mhz)
    if radio.name == "80211ac":
        # It has no 2.4 GHz band, and there its devices speak 802.11n.
        old = np.array([channel.band_ghz == 2.4 for channel in channels], dtype=bool)[ap]
        older = choose_radio("80211n", measure, streams=min(radio.streams, GENERATIONS[4].most_streams))
        found[old] = link_utilization(measure, values[old], demand_mbps[old], older, width_mhz[old])
    return found
