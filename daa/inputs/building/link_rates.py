"""The utilization of each link, on the channel that its AP has."""

from collections.abc import Sequence

import numpy as np

from common.model.channel import Channel
from common.model.network import Floats, Ints
from common.model.radio import Radio, link_utilization


def as_used(channels: Sequence[Channel], radio: Radio) -> list[Channel]:
    known = {channel: channel.used_by(radio) for channel in set(channels)}
    return [known[channel] for channel in channels]


def utilizations(
    measure: str, values: Floats, demand_mbps: Floats, radio: Radio, channels: Sequence[Channel], ap: Ints
) -> Floats:
    """`ap` is each link's index into `channels`."""
    numbers: dict[Radio, int] = {}
    number_of = {channel: numbers.setdefault(channel.tuned(radio), len(numbers)) for channel in set(channels)}
    if len(numbers) <= 1:
        return link_utilization(measure, values, demand_mbps, next(iter(numbers), radio))
    link_radio = np.array([number_of[channel] for channel in channels], dtype=np.int8)[ap]
    found = np.empty(len(values))
    for tuned, number in numbers.items():
        links = link_radio == number
        found[links] = link_utilization(measure, values[links], demand_mbps[links], tuned)
    return found
