"""An agent as bytes in and bytes out: the part that the ZeroMQ shell and the simulator share.

A name belongs to one incarnation at a time. Incarnations are random, since agents share no clock and
keep no state, so age is judged by behaviour: the holder keeps the name while it speaks, a newcomer
gets it once the holder is silent or gone, and two that keep speaking are two agents with one name.
"""

import logging
import math
from collections.abc import Sequence
from typing import get_args

from common.agent.machine import Machine
from common.model.names import name_fault
from common.model.peers import CLIENT, describe, name_of, role_of
from common.wire.codec import (
    MAX_MESSAGE_BYTES,
    UPGRADE,
    InvalidMessageError,
    Payload,
    VersionError,
    decode,
    encode,
)
from common.wire.events import Traffic
from common.wire.messages import Message, Reject

MAX_PEERS = 50_000
_TAKEOVER = 0.6  # Failure timeouts of silence; a live peer beats every third of one.
_OVERLAP = 2.0
_MEMORY = 25.0  # Longer than any peer is waited for.
_PROTOCOL = frozenset(get_args(Message))


class _Holder:
    __slots__ = ("heard_at", "incarnation", "retired", "rival", "rival_since")

    def __init__(self, incarnation: int, now: float) -> None:
        self.incarnation = incarnation
        self.heard_at = now
        self.retired: tuple[int, ...] = ()
        self.rival = 0
        self.rival_since = now


class RefusedError(Exception):
    """The sender must be told why, over the connection that its message came by."""

    def __init__(self, reply: bytes) -> None:
        self.reply = reply


class Endpoint:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.messages = 0
        self.bytes = 0
        self.invalid = 0
        self._holders: dict[str, _Holder] = {}
        self._prune_at = -math.inf
        self._quiet_until: dict[str, float] = {}

    def encode(self, payload: Payload) -> bytes:
        return encode(self.machine.peer, self.machine.incarnation, payload)

    def receive(self, now: float, data: bytes, proved: str | None = None) -> str | None:
        """Give one message to the machine, and return its sender if it was let in.

        `proved` is who the transport knows the sender to be, where it does.
        """
        try:
            sender, incarnation, message = decode(data, proved)
            if type(message) not in _PROTOCOL:
                raise InvalidMessageError(f"{type(message).__name__} from {sender!r} is not for agents")
            holder = self._holders.get(sender)
            if holder is not None and holder.incarnation == incarnation:
                holder.heard_at = now
            elif not self._admit(now, sender, incarnation, holder, message):  # type: ignore[arg-type]
                return None
            if type(message) is not Reject:
                self.machine.receive(now, sender, message)  # type: ignore[arg-type]
            elif message.incarnation == self.machine.incarnation:
                self.machine.notice(
                    f"{describe(sender)} refused this agent: {message.reason}", logging.CRITICAL
                )
            elif not message.incarnation:
                self._complain(
                    now, "version", f"{describe(sender)} speaks {message.reason}; {UPGRADE}", logging.ERROR
                )
        except VersionError as error:
            self.invalid += 1
            if self._complain(now, "version", str(error), logging.ERROR) and self._may_reject():
                raise RefusedError(self.encode(Reject(0, "another protocol version"))) from None
            return None
        except InvalidMessageError as error:
            self.drop(now, str(error))
            return None
        return sender

    def traffic(self, asked: int) -> Traffic:
        invalid = self.invalid + self.machine.bad_reports
        return Traffic(asked, self.messages, self.bytes, invalid, self.machine.timeout_s)

    def remembers(self, peer: str) -> bool:
        return peer in self._holders

    def drop(self, now: float, why: str) -> None:
        self.invalid += 1
        self._complain(now, "invalid", f"dropped a message ({self.invalid} so far): {why}", logging.WARNING)

    def _complain(self, now: float, topic: str, text: str, level: int) -> bool:
        if now < self._quiet_until.get(topic, now):
            return False
        self._quiet_until[topic] = now + self.machine.timeout_s / 2
        self.machine.notice(text, level)
        return True

    def _may_reject(self) -> bool:
        return role_of(self.machine.peer) != CLIENT

    def _admit(
        self, now: float, sender: str, incarnation: int, holder: _Holder | None, message: Message
    ) -> bool:
        timeout_s = self.machine.timeout_s
        if sender == self.machine.peer or name_fault(name_of(sender)) or not self.machine.knows(sender):
            raise InvalidMessageError(f"{sender!r} is not one of this agent's peers")
        if holder is None:
            self._prune(now)
            if len(self._holders) >= MAX_PEERS:
                raise InvalidMessageError(f"more than {MAX_PEERS} peers")
            self._holders[sender] = _Holder(incarnation, now)
            return True
        if holder.rival != incarnation:
            holder.rival, holder.rival_since = incarnation, now
        vacated = incarnation not in holder.retired and self.machine.contested(now, sender, message)
        if vacated or now - holder.heard_at >= _TAKEOVER * timeout_s:
            # A delayed message from a dead incarnation comes alone. One that was only paused persists.
            if incarnation in holder.retired and now - holder.rival_since < timeout_s:
                return False
            holder.retired = (*holder.retired[-3:], holder.incarnation)
            holder.incarnation, holder.heard_at, holder.rival = incarnation, now, 0
            self.machine.restarted(now, sender)
            return True
        if holder.heard_at - holder.rival_since >= _OVERLAP * timeout_s and self._may_reject():
            reason = f"two agents are running as {describe(sender)}; give each its own name"
            self._complain(now, "duplicate", reason, logging.ERROR)
            raise RefusedError(self.encode(Reject(incarnation, reason)))
        return False

    def _prune(self, now: float) -> None:
        if now >= self._prune_at:
            self._prune_at = now + self.machine.timeout_s
            oldest = now - _MEMORY * self.machine.timeout_s
            self._holders = {peer: held for peer, held in self._holders.items() if held.heard_at > oldest}

    def outgoing(self) -> list[tuple[Sequence[str], bytes]]:
        """Empty the machine's outbox. A published message is encoded once, and counted for each receiver."""
        encoded = []
        outbox, self.machine.outbox = self.machine.outbox, []
        for peers, message in outbox:
            data = encode(self.machine.peer, self.machine.incarnation, message)
            if len(data) > MAX_MESSAGE_BYTES:
                name = type(message).__name__
                self.machine.notice(
                    f"the network is too large: {name} is {len(data)} bytes", logging.CRITICAL
                )
                continue
            self.messages += len(peers)
            self.bytes += len(peers) * len(data)
            encoded.append((peers, data))
        return encoded
