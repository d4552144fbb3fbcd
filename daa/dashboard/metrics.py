"""A scene in Prometheus's text format."""

from collections.abc import Iterator

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from daa.dashboard.scene import Scene

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def exposition(scene: Scene) -> bytes:
    return generate_latest(_SceneCollector(scene))


class _SceneCollector(Collector):
    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    def collect(self) -> Iterator[Metric]:
        scene = self._scene
        aps, observer, result = scene.network.aps, scene.observer, scene.result
        accused = scene.journal.misreported
        for name, meaning, values in (
            ("up", "1 while the AP is alive.", scene.ap_up),
            ("utilization", "Share of airtime in use: own, shared and background.", scene.loads.tolist()),
            ("own_airtime", "Share that its own clients use.", scene.own.tolist()),
            ("shared_airtime", "Share that it loses to other APs on its channel.", scene.shared.tolist()),
            ("background", "Share that nobody can steer.", scene.network.background_loads.tolist()),
            ("strongest_signal_utilization", "Utilization under strongest signal.", scene.strongest.tolist()),
            ("clients", "Clients that hold the AP.", scene.counts.tolist()),
            ("misreporting", "1 if its figures disagreed with its clients'.", map(accused.__contains__, aps)),
            ("price", "The AP's price.", map(scene.prices.get, aps)),
        ):
            family = GaugeMetricFamily(f"daa_ap_{name}", meaning, labels=["ap"])
            for ap, value in zip(aps, values, strict=True):
                if value is not None:
                    family.add_metric([ap], float(value))
            yield family

        served, alive = int(scene.counts.sum()), sum(scene.client_up)
        clients = GaugeMetricFamily("daa_clients", "Clients in each state.", labels=["state"])
        clients.add_metric(["served"], served)
        clients.add_metric(["unserved"], alive - served)
        clients.add_metric(["failed"], len(scene.client_up) - alive)
        yield clients

        bound = result.lower_bound if result else None
        for name, meaning, level in (
            ("settled", "1 while the agents stand in a finished epoch.", result is not None),
            ("max_utilization", "Utilization of the busiest live AP.", scene.loads.max(initial=0.0)),
            ("lower_bound", "No association does better. Only while settled.", bound),
            ("coordinator_up", "1 while the coordinator is alive.", scene.coordinator_up),
        ):
            if level is not None:
                yield GaugeMetricFamily(f"daa_{name}", meaning, float(level))

        for name, meaning, total in (
            ("handovers", "Moves of a client from one AP to another.", scene.journal.handovers),
            ("epochs", "Epochs finished.", scene.journal.epochs),
            ("messages", "Protocol messages sent.", observer.messages),
            ("message_bytes", "Bytes of protocol messages sent.", observer.bytes),
            ("invalid_messages", "Messages that agents dropped as invalid.", observer.invalid),
        ):
            yield CounterMetricFamily(f"daa_{name}", meaning, total)
