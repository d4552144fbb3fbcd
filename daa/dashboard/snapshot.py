"""A scene as the JSON that the page draws. APs and clients are known by their place in the network."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from common.model.network import Network
from common.model.peers import client_peer, name_of
from common.model.steps import Kind
from daa.dashboard.scene import Scene
from daa.results.result import CUT_OFF
from daa.results.sharing import contenders

_MOST_PRICE_LINES = 24
_ARRAYS = {"starts": np.int64, "link_ap": np.int64, "link_utilization": np.float64, "link_signal": np.float64}


def network_to_dict(network: Network) -> dict[str, Any]:
    return {name: getattr(network, name).tolist() for name in _ARRAYS} | {
        "aps": network.aps,
        "clients": network.clients,
        "pinned": dict(network.pinned),
        "current": dict(network.current),
        "background": network.background_loads.tolist(),
        "contention": np.column_stack(network.sharing).tolist(),
        "ap_positions": [network.ap_positions.get(ap) for ap in network.aps],
        "client_positions": [network.client_positions.get(client) for client in network.clients],
    }


def network_from_dict(stored: Mapping[str, Any]) -> Network:
    """Enough of it for a summary."""
    arrays: dict[str, Any] = {name: np.array(stored[name], dtype=kind) for name, kind in _ARRAYS.items()}
    aps, clients = tuple(stored["aps"]), tuple(stored["clients"])
    background = {ap: load for ap, load in zip(aps, stored.get("background", ()), strict=False) if load}
    contention: dict[str, dict[str, float]] = {}
    for loser, cause, share in stored.get("contention", ()):
        contention.setdefault(aps[int(loser)], {})[aps[int(cause)]] = share
    return Network(
        aps=aps,
        clients=clients,
        pinned=stored["pinned"],
        current=stored["current"],
        background=background,
        contention=contention,
        **arrays,
    )


def _short(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.5g}") for value in values]


def _activity(scene: Scene) -> tuple[str, str]:
    """A word, and the detail."""
    progress = scene.observer.progress
    if scene.result:
        return "Settled" if any(scene.ap_up) else "Down", scene.result.status
    if progress is None or not scene.running(progress.epoch):
        return "Waiting", scene.unsettled
    doing: dict[int, str] = {
        Kind.VOTE: f"price round {progress.rounds + 1} of {progress.planned_rounds}",
        Kind.EXCHANGE: f"exchange {progress.step - progress.rounds}",
        Kind.COMMIT: "committing",
    }
    return "Balancing", doing.get(progress.kind, "taking a census")


def _rounds(scene: Scene) -> dict[str, Any] | None:
    rounds = scene.journal.rounds
    if not rounds:
        return None
    index, last = scene.network.ap_index, rounds[-1]
    known = [k for k, ap in enumerate(last.members) if ap in index]
    dearest = sorted(known, key=lambda k: -last.prices[k])[:_MOST_PRICE_LINES]
    return {
        "round": [entry.round for entry in rounds],
        "value": _short(entry.value for entry in rounds),
        "best": _short(entry.best for entry in rounds),
        "bound": _short(entry.bound for entry in rounds),
        "prices": [[index[last.members[k]], _short(entry.prices[k] for entry in rounds)] for k in dearest],
        "members": len(last.members),
    }


def _shares_with(scene: Scene) -> list[tuple[str, float]]:
    """Whom the busiest AP loses airtime to, and how much."""
    if not scene.loads.any():
        return []
    others = contenders(scene.network, scene.own, scene.network.aps[scene.loads.argmax()])
    return [(other.ap, other.lost) for other in others]


def state(scene: Scene) -> dict[str, Any]:
    network, result, latest = scene.network, scene.result, scene.round
    leaders = {status.leader for peer in scene.live if (status := scene.observer.ap(peer))}
    scene.sample()
    timeline = [
        [round(time_s, 2), *_short((load, baseline)), handovers]
        for time_s, load, baseline, handovers in scene.journal.timeline.samples()
    ]
    return {
        "now": scene.now,
        "settled": result is not None,
        "activity": _activity(scene),
        "slot": scene.slot,
        "loss": scene.loss,
        "coordinator": scene.coordinator_up,
        "leaders": sorted(name_of(peer) for peer in leaders if peer in scene.live),
        "up": scene.ap_up,
        "loads": _short(scene.loads.tolist()),
        "own": _short(scene.own.tolist()),
        "shared": _short(scene.shared.tolist()),
        "busiest": int(scene.loads.argmax()) if network.aps else None,
        "shares_with": _shares_with(scene),
        "misreported": list(scene.journal.misreported.items()),
        "strongest": _short(scene.strongest.tolist()),
        "counts": scene.counts.tolist(),
        "prices": [scene.prices.get(ap) for ap in network.aps],
        "homes": scene.homes.tolist(),
        "dead_clients": [j for j, up in enumerate(scene.client_up) if not up],
        "bound": result.lower_bound if result else latest and latest.bound,
        "gap": result and result.gap,
        "advice": result and result.advice and [len(result.advice.moves), result.advice.max_utilization],
        "handovers": scene.journal.handovers,
        "messages": scene.observer.messages,
        "rounds": _rounds(scene),
        "timeline": timeline,
        "log": [asdict(entry) for entry in sorted(scene.journal.entries, key=lambda entry: entry.time_s)],
    }


def explain(scene: Scene, client: str) -> dict[str, Any] | None:
    """A client's links, and why it is where it is. None if there is no such client."""
    network = scene.network
    if client not in network.clients:
        return None
    j = network.clients.index(client)
    status = scene.observer.client(client_peer(client)) if scene.client_up[j] else None
    home = network.aps[scene.homes[j]] if scene.homes[j] >= 0 else None
    measured = network.links_of(j)
    strongest = max(measured, key=lambda ap: measured[ap][1], default=None)
    costs = network.sharing.costs(np.array([scene.prices.get(ap, 0.0) for ap in network.aps]))
    links: list[dict[str, Any]] = []
    for ap, (utilization, _) in measured.items():
        i, own = network.ap_index[ap], scene.own.copy()
        if ap != home:
            own[i] += utilization
            if home is not None and scene.ap_up[scene.homes[j]]:
                own[scene.homes[j]] -= measured[home][0]
        loads = scene.loads_with(own)
        # Those on its channel lose airtime too, and one of them may end the highest.
        raised = [i, *np.flatnonzero(loads > scene.loads + 1e-12).tolist()]
        worst = max(raised, key=loads.tolist().__getitem__)
        links.append(
            {
                "ap": i,
                "utilization": utilization,
                "price": float(costs[i]) if ap in scene.prices else None,
                "load": float(loads[i]),
                "worst": (float(loads[worst]), worst),
                "home": ap == home,
                "strongest": ap == strongest,
                "usable": scene.ap_up[i] and not (status and ap in status.down),
            }
        )
    links.sort(key=lambda link: (not link["home"], not link["usable"], link["utilization"]))
    if status is None:
        why = ["It has not reported yet." if scene.client_up[j] else "It is not running."]
    elif home is None:
        dead = not any(scene.ap_up[link["ap"]] for link in links)
        why = [f"Unserved: {network.unserved.get(client, 'its APs are dead' if dead else CUT_OFF)}."]
    else:
        why = [f"On {home}: {status.reason}.", _alternatives(scene, client, links, fixed=status.fixed)]
    return {"name": client, "why": why, "links": links, "handovers": status.handovers if status else 0}


def _alternatives(scene: Scene, client: str, links: list[dict[str, Any]], *, fixed: bool) -> str:
    aps, (home, *others) = scene.network.aps, links
    others = [link for link in others if link["usable"]]
    advice = scene.result and scene.result.advice
    if not home["usable"]:
        return "That AP is down, and the client has yet to notice."
    if not others:
        return "It can reach no other AP."
    if fixed:
        return "The other clients are planned around it."
    if advice and client in advice.moves:
        return f"The advice is to move it to {advice.moves[client]}."
    best = min(others, key=lambda link: link["worst"])
    load, worst = best["worst"]
    move = f"Its best move would take {aps[worst]} to {load:.1%}"
    if worst != best["ap"]:
        move = f"Its best move, to {aps[best['ap']]}, would take {aps[worst]} on that channel to {load:.1%}"
    if load >= home["load"]:
        return f"{move}, and {aps[home['ap']]} is at {home['load']:.1%} with it."
    if scene.result is None:
        return f"{move}; the network is still being balanced."
    if home["load"] < scene.loads.max():
        return f"{move}, but would not relieve the busiest AP."
    return f"{move}; the last epoch ended without that handover."
