"""Pinning clients, so that they are never steered."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from common.errors import InputError
from common.model.network import Network, Trace


def pin(network: Network | Trace, pins: Iterable[str]) -> Network | Trace:
    """The network with these clients pinned, each given as CLIENT or CLIENT=AP."""
    slots = network.slots if isinstance(network, Trace) else (network,)
    clients = {client for slot in slots for client in slot.clients}
    wanted: dict[str, str | None] = {}
    for text in pins:
        client, ap = _split(text, clients, slots[0].ap_index)
        if wanted.setdefault(client, ap) != ap:
            raise InputError(f"--pin: {client!r} is pinned twice, in different ways")
        if ap and not any(slot.links_for({client: ap}).max(initial=-1) >= 0 for slot in slots):
            raise InputError(f"--pin: {client!r} has no usable link to {ap!r}")
    pinned = settle_pins(slots, [wanted] * len(slots))
    return replace(network, slots=pinned) if isinstance(network, Trace) else pinned[0]


def settle_pins(slots: Iterable[Network], wanted: Iterable[Mapping[str, str | None]]) -> tuple[Network, ...]:
    """Adds each slot's pins. One without an AP keeps the current, or else strongest, AP it first had."""
    homes: dict[str, str] = {}
    settled = []
    for slot, pins in zip(slots, wanted, strict=True):
        pinned = dict(slot.pinned)
        strongest = slot.strongest() if pins else ()
        for client, link in zip(slot.clients, strongest, strict=False):
            if client in pins:
                fallback = slot.aps[slot.link_ap[link]] if link >= 0 else None
                if ap := pins[client] or homes.get(client) or slot.current.get(client) or fallback:
                    pinned[client] = homes[client] = ap
        settled.append(replace(slot, pinned=pinned))
    return tuple(settled)


def _split(text: str, clients: set[str], aps: Mapping[str, int]) -> tuple[str, str | None]:
    if text in clients:
        return text, None
    # A name may itself contain "=".
    splits = [(text[:k], text[k + 1 :]) for k, character in enumerate(text) if character == "="]
    known = [(client, ap) for client, ap in splits if client in clients]
    if not known:
        raise InputError(f"--pin: there is no client {text.partition('=')[0]!r}")
    for client, ap in known:
        if ap in aps:
            return client, ap
    raise InputError(f"--pin: there is no AP {known[0][1]!r}")
