"""The APs of an Ekahau project (.esx), which is a zip archive of JSON files."""

from collections.abc import Iterator
from typing import Any

from common.errors import InputError
from daa.inputs.parsing import json_text
from daa.inputs.parsing.table import Table
from daa.inputs.parsing.workbook import member_names, read_members

_PARTS = ("accessPoints", "floorPlans", "simulatedRadios", "measuredRadios", "accessPointMeasurements")


def is_ekahau(data: bytes) -> bool:
    return any(name.rpartition("/")[2] == "accessPoints.json" for name in member_names(data))


def read_ekahau(data: bytes) -> Table:
    """A row for each Wi-Fi radio of the project's own APs, or for each BSSID of one that was measured."""
    files = read_members(data, [f"{part}.json" for part in _PARTS])
    documents = {name.removesuffix(".json"): json_text.parse(text) for name, text in files.items()}
    try:
        parts: dict[str, Any] = {
            part: documents[part][0][part] if part in documents else [] for part in _PARTS
        }
        records = list(_records(parts))
    except (LookupError, TypeError, AttributeError) as error:
        raise InputError(f"this Ekahau project is not laid out as expected ({error!r:.60})") from None
    if not records:
        raise InputError("this Ekahau project has no Wi-Fi radio of its own")
    return json_text.as_table([records])


def _records(parts: dict[str, Any]) -> Iterator[dict[str, Any]]:
    floors, aps, measurements = (
        {each["id"]: each for each in parts[part]}
        for part in ("floorPlans", "accessPoints", "accessPointMeasurements")
    )
    for slot, radio in enumerate([*parts["simulatedRadios"], *parts["measuredRadios"]]):
        ap = aps[radio["accessPointId"]]
        if not ap.get("mine", True) or radio.get("radioTechnology", "IEEE802_11") != "IEEE802_11":
            continue
        record = {"ap": ap["name"], "slot": str(slot), "enabled": radio.get("enabled", True)}
        if location := ap.get("location"):
            floor = floors[location["floorPlanId"]]
            scale = floor.get("metersPerUnit", 1.0)
            record |= {axis: round(location["coord"][axis] * scale, 3) for axis in "xy"}
            record["floor"] = floor.get("name")
        for each in [measurements[name] for name in radio.get("accessPointMeasurementIds", ())] or [radio]:
            yield record | {"bssid": each.get("mac")} | _channel(each)


def _channel(radio: dict[str, Any]) -> dict[str, Any]:
    """A project lists every 20 MHz of a channel: as numbers, or in newer ones as MHz."""
    parts = radio.get("channelByCenterFrequencyDefinedNarrowChannels") or radio.get("channel")
    if not parts:
        return {}
    side = "" if len(parts) != 2 else "+" if parts[1] > parts[0] else "-"
    return {"channel": parts[0], "width": f"{20 * len(parts)}{side}"}
