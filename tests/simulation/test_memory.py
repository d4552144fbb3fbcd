import gc
from collections import deque
from types import FunctionType, ModuleType

import daa
from daa.testbed.simulation.world import World
from tests.simulation.rig import Rig


def entries(root):
    """The number of items in every table and queue that an object can reach."""
    seen, waiting, total = set(), [root], 0
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, type | ModuleType | FunctionType | World):
            seen.add(id(item))
            total += len(item) if isinstance(item, dict | list | set | deque) else 0
            waiting += gc.get_referents(item)
    return total


def test_no_table_of_an_agent_grows_under_churn():
    trace = daa.generate_trace("walking", 240, 2, 6, churn=0.3)
    rig = Rig(trace, topology="ring", rounds=2, exchanges=2, timeout_s=0.05)
    sizes = []
    for slot in range(80, 240, 8):
        rig.until(lambda slot=slot: len(rig.results) >= slot)
        sizes.append(sum(entries(agent.endpoint) for agent in rig.world.agents.values()))
    # 140 clients come and go between the two halves, so one entry kept for each would show.
    assert sum(sizes[10:]) / 10 < sum(sizes[:10]) / 10 + 70
