"""From an agent's settings to its state machine."""

from common.agent.machine import Machine
from common.model.config import AgentConfig
from common.model.peers import AP, CLIENT


def build_machine(config: AgentConfig, incarnation: int, now: float) -> Machine:
    # Imported here because APs and the coordinator need numpy, and a client must not pay for it.
    if config.role == CLIENT:
        from agents.client.machine import Client

        return Client(config, incarnation, now)
    if config.role == AP:
        from agents.ap.machine import AccessPoint

        return AccessPoint(config, incarnation, now)
    from coordinator.agent import Coordinator

    return Coordinator(config, incarnation, now)
