"""The page, the state and the metrics of `daa steer`. Nothing here can change anything."""

import asyncio
import json
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractAsyncContextManager

from aiohttp import web
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from daa.dashboard.listener import Listener
from daa.dashboard.metrics import CONTENT_TYPE
from daa.dashboard.server import ThrottledCache, hosting
from daa.steering.reporting.view import view
from daa.steering.steerer import Steerer


def serving_steering(listener: Listener, steerer: Steerer) -> AbstractAsyncContextManager[None]:
    clock = asyncio.get_running_loop().time
    state = ThrottledCache(lambda: json.dumps(view(steerer, clock()), separators=(",", ":")).encode())
    exposition = ThrottledCache(lambda: generate_latest(SteeringMetrics(steerer, clock())))

    async def get_state(request: web.Request) -> web.Response:
        return web.Response(body=state(), content_type="application/json")

    async def get_metrics(request: web.Request) -> web.Response:
        return web.Response(body=exposition(), headers={"Content-Type": CONTENT_TYPE})

    routes = [web.get("/api/steering", get_state), web.get("/metrics", get_metrics)]
    return hosting(listener, "steering.html", routes)


class SteeringMetrics(Collector):
    def __init__(self, steerer: Steerer, now: float) -> None:
        self._steerer = steerer
        self._now = now

    def collect(self) -> Iterator[Metric]:
        steerer = self._steerer
        snapshot = steerer.snapshot
        for name, meaning, field in (
            ("airtime", "Estimated share of the radio's time that is in use.", "airtime"),
            ("own_airtime", "The part of it that goes to the radio's own stations.", "own_airtime"),
            ("shared_airtime", "The part that it loses to managed radios on its channel.", "shared_airtime"),
            ("load", "Share that its stations would need to get all they want.", "load"),
            ("clients", "Stations on the radio.", "stations"),
            ("measured", "1 while its figures are fresh.", "measured"),
        ):
            family = GaugeMetricFamily(f"daa_steer_ap_{name}", meaning, labels=["ap"])
            for ap, radio in snapshot.radios.items():
                family.add_metric([ap], float(getattr(radio, field)))
            yield family

        fixed = Counter(bool(station.why_fixed) for station in snapshot.stations.values())
        clients = GaugeMetricFamily("daa_steer_clients", "Stations in each state.", labels=["state"])
        clients.add_metric(["steerable"], fixed[False])
        clients.add_metric(["fixed"], fixed[True])
        yield clients

        age_s = None if steerer.advised_at is None else self._now - steerer.advised_at
        for name, meaning, level in (
            ("applying", "1 with --apply.", steerer.policy.apply),
            ("unreachable", "Addresses that are out of reach.", len(steerer.troubles)),
            ("advised_moves", "Moves that are advised and not yet asked for.", len(steerer.advice)),
            ("advice_age_seconds", "Age of the measurements behind the advice.", age_s),
        ):
            if level is not None:
                yield GaugeMetricFamily(f"daa_steer_{name}", meaning, float(level))

        outcomes = CounterMetricFamily(
            "daa_steer_outcomes", "How requests to move ended.", labels=["outcome"]
        )
        for outcome, count in steerer.moves.outcomes.items():
            outcomes.add_metric([outcome], count)
        yield outcomes
        for name, meaning, total in (
            ("requests", "Requests to move.", steerer.moves.requests),
            ("scans", "Beacon requests sent.", steerer.scans.requests),
            ("plans", "Times that advice was worked out.", steerer.plans),
        ):
            yield CounterMetricFamily(f"daa_steer_{name}", meaning, total)
