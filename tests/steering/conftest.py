import tempfile
from pathlib import Path

import pytest

from tests.steering.rig import HARMLESS, SteeringRig, VirtualLoop


@pytest.hookimpl(optionalhook=True)
def pytest_asyncio_loop_factories(item):
    return {"virtual": VirtualLoop} if "rig" in item.fixturenames else None


@pytest.fixture
def sockets():
    """pytest's own folders have paths that are too long for a socket."""
    with tempfile.TemporaryDirectory(prefix="daa-") as folder:
        yield Path(folder)


@pytest.fixture
async def rig(sockets):
    """Whatever a test is about, it also shows that nobody is thrown off and a dry run changes nothing."""
    rig = SteeringRig(sockets)
    yield rig
    await rig.close()
    commands = {command for bss in rig.aps for command in bss.commands}
    assert {command.split()[0] for command in commands} <= HARMLESS
    policy = rig.steerer and rig.steerer.policy
    forbidden = ["disassoc_timer", "bss_term"]
    forbidden += [] if policy and policy.insist else ["disassoc"]
    forbidden += [] if policy and policy.apply else ["BSS_TM_REQ 0a", "SET_NEIGHBOR", "REMOVE_NEIGHBOR"]
    assert not [command for command in commands if any(word in command for word in forbidden)]


@pytest.fixture
async def three(rig):
    return rig.ap(), rig.ap(), rig.ap()
