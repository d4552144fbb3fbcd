"""A plan as JSON. docs/plan.md lists the fields."""

import json
from dataclasses import asdict
from typing import Any

from common.model.channel import Channel
from daa.planning import SitePlan
from daa.planning.capacity import Assessment
from daa.planning.inventory_file import channel_name

FORMAT = 1


def plan_json(plan: SitePlan) -> str:
    site, request = plan.site, plan.request
    document = {
        "format": FORMAT,
        "input_options": site.measured.options,
        "options": asdict(request) | {"channels": list(map(str, request.channels))},
        "notes": [*site.notes, *plan.notes],
        "places": len(site.crowd),
        "clients": int(site.crowd.sum()),
        "today": _state(plan.today),
        "planned": _state(plan.planned),
        "changes": [
            {
                "ap": change.ap,
                "device": change.device,
                "from": _setting(change.old_channel, change.old_power_db),
                "to": _setting(change.channel, change.power_db),
                "required": change.is_required,
                "load": change.load,
            }
            for change in plan.changes
        ],
        "failures": {
            "today": list(map(asdict, plan.failures_today)),
            "planned": list(map(asdict, plan.failures)),
        },
        "sleep": {"alone": asdict(plan.sleep_alone), "steered": asdict(plan.sleep_steered)},
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _state(state: Assessment) -> dict[str, Any]:
    network = state.model.network
    alone, steered = (network.loads(links).tolist() for links in (state.alone_links, state.steered_links))
    return {
        "alone": asdict(state.alone),
        "steered": asdict(state.steered),
        "uncovered_places": state.uncovered_places,
        "weak_places": state.weak_places,
        "uncovered_clients": state.uncovered_clients,
        "too_demanding_clients": state.too_demanding_clients,
        "radios": {
            ap: _setting(channel, power_db) | {"load": alone[i], "steered_load": steered[i]}
            for i, (ap, channel, power_db) in enumerate(zip(network.aps, *state.tuning, strict=True))
        },
    }


def _setting(channel: Channel, power_db: float) -> dict[str, Any]:
    return {"channel": channel_name(channel) or None, "band_ghz": channel.band_ghz, "power_db": power_db}
