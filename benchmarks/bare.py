"""The floor for a price round: blocking ZeroMQ sockets passing the same bytes between as many processes.

Nothing is decoded or computed. Each client always votes for its strongest AP, and each AP knows how many
votes to expect, so it reports exactly once.
"""

import multiprocessing
import time
from contextlib import closing
from multiprocessing.connection import wait

import numpy as np
import zmq

from common.model.network import Network
from common.model.steps import LoadReport, Source
from common.wire.codec import encode
from common.wire.messages import Price, Vote
from common.wire.orders import Poll, PollRow, Tally, TallyReport
from daa.testbed.processes.resources import Ports

WARM_UP = 20
_BIG = 2**62


def _router(context: zmq.Context, address: str) -> zmq.Socket:
    router = context.socket(zmq.ROUTER)
    router.backlog = 4096
    router.bind(f"tcp://{address}")
    return router


def _dial(context: zmq.Context, addresses: list[str]) -> tuple[zmq.Socket, list[bytes]]:
    router = context.socket(zmq.ROUTER)
    identities = [b"d%d" % index for index in range(len(addresses))]
    for identity, address in zip(identities, addresses, strict=True):
        router.setsockopt(zmq.CONNECT_ROUTING_ID, identity)
        router.connect(f"tcp://{address}")
    return router, identities


def _receive(router: zmq.Socket) -> bytes:
    identity = router.recv()
    router.recv()
    return identity


def _send(router: zmq.Socket, identity: bytes, data: bytes) -> None:
    router.send(identity, zmq.SNDMORE)
    router.send(data)


def _client(addresses: list[str], chosen: int) -> None:
    router, aps = _dial(zmq.Context(), addresses)
    vote = encode("client:c100", _BIG, Vote(1 << 24, 100, True))
    for ap in aps:
        _send(router, ap, b"hello")
    while True:
        for _ in aps:
            _receive(router)
        _send(router, aps[chosen], vote)


def _ap(address: str, coordinator: str, in_range: int, votes: int) -> None:
    context = zmq.Context()
    router = _router(context, address)
    clients = [_receive(router) for _ in range(in_range)]
    up, [leader] = _dial(context, [coordinator])
    price = encode("ap:ap1", _BIG, Price(1 << 24, 100, 0.2, 0.0, False))
    tally = Tally(0, LoadReport(0.5, 2, ()), 20, 20, (), 0.0)
    report = encode("ap:ap1", _BIG, TallyReport(1 << 24, 100, 1000, (tally,)))
    while True:
        _send(up, leader, report)
        _receive(up)
        for client in clients:
            _send(router, client, price)
        for _ in range(votes):
            _receive(router)


def _poll(network: Network, ap: int) -> bytes:
    shared = np.isin(network.link_client, network.link_client[network.link_ap == ap])
    nearby = tuple(sorted({ap, *network.link_ap[shared].tolist()}))
    rows = (PollRow(ap, Source.WORKING, Source.KEPT, 0.0),)
    return encode("coordinator", _BIG, Poll(1 << 24, 100, rows, nearby, (0.2,) * len(nearby), True))


def _coordinator(
    address: str, orders: list[bytes], rounds: int, results: multiprocessing.SimpleQueue
) -> None:
    router = _router(zmq.Context(), address)
    members = [_receive(router) for _ in orders]
    times = []
    for _ in range(rounds):
        for ap, order in zip(members, orders, strict=True):
            _send(router, ap, order)
        for _ in members:
            _receive(router)
        times.append(time.monotonic())
    results.put((times[-1] - times[WARM_UP]) / (len(times) - 1 - WARM_UP))


def round_time_s(network: Network, rounds: int) -> float:
    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    with closing(Ports()) as ports:
        coordinator, *addresses = (ports.reserve() for _ in range(len(network.aps) + 1))
        ports.hand_over()
        strongest = network.strongest()
        chosen = network.link_ap[strongest[strongest >= 0]].tolist()
        orders = [_poll(network, ap) for ap in range(len(addresses))]
        jobs = [(_coordinator, (coordinator, orders, rounds, results))]
        for ap, address in enumerate(addresses):
            jobs.append((_ap, (address, coordinator, int((network.link_ap == ap).sum()), chosen.count(ap))))
        for first, end, link in zip(network.starts, network.starts[1:], strongest, strict=False):
            if link >= 0:
                jobs.append((_client, ([addresses[ap] for ap in network.link_ap[first:end]], link - first)))
        processes = [context.Process(target=job, args=arguments, daemon=True) for job, arguments in jobs]
        try:
            for process in processes:
                process.start()
            # No process ends by itself, but the coordinator once it has its result.
            wait([process.sentinel for process in processes])
            if results.empty():
                raise RuntimeError("a process of the bare loop failed")
            return results.get()
        finally:
            for process in processes:
                if process.pid is not None:
                    process.kill()
                    process.join()
