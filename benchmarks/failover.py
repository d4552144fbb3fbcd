"""How long clients are without service with `--failover 0.15`, and what that costs, on real processes.

python -m benchmarks.failover
"""

import argparse
from random import Random

import numpy as np

import daa
from benchmarks.tables import Aside, is_full, table, verdict
from common.model.peers import client_peer
from common.wire.events import ClientStatus
from daa.service.cast import TOPOLOGIES
from daa.testbed.experiment import prepare
from daa.testbed.processes.launcher import Launcher

FAILOVER_S = 0.15
NETWORK = daa.generate(5, 40)
_MOBILE = [client for j, client in enumerate(NETWORK.clients) if len(NETWORK.links_of(j)) > 1]
"""The clients that have another AP to go to."""


def _schedule(blockages: int, deaths: int) -> list[dict]:
    random, faults = Random(0), []
    for number in range(blockages):
        client = client_peer(random.choice(_MOBILE))
        faults.append(
            {"kind": "block", "agent": client, "at_s": 0.4 * number + random.random() / 10, "duration_s": 0.3}
        )
    for number in range(deaths):
        ap = NETWORK.aps[number % len(NETWORK.aps)]
        faults.append(
            {"kind": "kill", "agent": ap, "at_s": 0.4 * blockages + 1 + 4 * number, "duration_s": 2}
        )
    return [fault | {"phase": "settled"} for fault in faults]


def outages(blockages: int, deaths: int, publish: bool) -> None:
    header = ("Topology", "Outages", "Median", "95th percentile", "Longest", "Under 0.2 s", Aside("Target"))
    with table("performance.md", "outages", publish, *header) as row:
        for topology in TOPOLOGIES:
            result = daa.run(
                NETWORK, topology=topology, failover_s=FAILOVER_S, faults=_schedule(blockages, deaths)
            )
            times_s = np.array(
                [each.duration_s or np.inf for each in result.outages if each.client in _MOBILE]
            )
            quantiles = (
                f"{1000 * time_s:.0f} ms" for time_s in np.quantile(times_s, (0.5, 0.95, 1), method="higher")
            )
            short = (times_s < 0.2).mean()
            row(topology, len(times_s), *quantiles, f"{short:.1%}", f"95%: {verdict(short >= 0.95)}")


def _idle(duration_s: float, loss: float, **options) -> tuple[int, int]:
    """The messages and the switches of a run that lasts that long after it has settled."""
    reasons, switches = {}, []

    def on_event(now, sender, event):
        if type(event) is ClientStatus and reasons.get(sender) != (event.reason, event.handovers):
            reasons[sender] = (event.reason, event.handovers)
            switches.append(event.reason.startswith("its backup"))

    faults = [{"kind": "loss", "probability": loss, "phase": "settled", "duration_s": duration_s}]
    launcher = Launcher(prepare(NETWORK, faults=faults, **options), on_event=on_event)
    return launcher.launch().messages, sum(switches)


def cost(duration_s: float, publish: bool) -> None:
    header = (
        "Topology",
        "`--failover`",
        "Loss",
        "Messages a second for each client",
        f"False switches in {duration_s:g} s",
    )
    with table("performance.md", "failover-cost", publish, *header) as row:
        for topology in TOPOLOGIES:
            start, _ = _idle(0, 0, topology=topology)
            for failover_s, loss in ((None, 0), (FAILOVER_S, 0), (FAILOVER_S, 0.01), (FAILOVER_S, 0.2)):
                messages, switches = _idle(duration_s, loss, topology=topology, failover_s=failover_s)
                rate = (messages - start) / duration_s / len(NETWORK.clients)
                row(topology, failover_s or "default", f"{loss:.0%}", f"{rate:.0f}", switches)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blockages", type=int, default=50)
    parser.add_argument("--deaths", type=int, default=10)
    parser.add_argument("--idle-s", type=float, default=10.0)
    args = parser.parse_args()
    outages(args.blockages, args.deaths, is_full(parser, args))
    cost(args.idle_s, is_full(parser, args))
