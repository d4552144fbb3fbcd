"""The JSON of python-wifi-survey-heatmap: points on a floor plan, each with the scan that was made there."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from common.errors import InputError
from daa.inputs.entries import Entries, SignalSample
from daa.inputs.formats.ubus import signed
from daa.inputs.parsing.input_file import InputFile
from daa.inputs.parsing.json_text import members, place

KIND = "a survey of python-wifi-survey-heatmap"
IS_SCAN = True


def recognize(source: InputFile) -> bool:
    return any(isinstance(each, dict) and "survey_points" in each for each in source.documents)


def samples(source: InputFile) -> Entries:
    positions: dict[str, tuple[float, float]] = {}
    entries = Entries.from_samples(_samples(source, positions))
    xy = np.array([positions[name] for name in entries.names["client"].names])[entries.arrays["client"]]
    entries.arrays |= {"client_x": xy[:, 0], "client_y": xy[:, 1]}
    return entries


def _samples(source: InputFile, positions: dict[str, tuple[float, float]]) -> Iterator[SignalSample]:
    scanned = False
    for path, point in _points(source):
        xy = signed(point, "x", *path), signed(point, "y", *path)
        if math.isnan(sum(xy)):
            raise InputError(f"{place(*path)} has no position")
        positions[client := "{:g},{:g}".format(*xy)] = xy
        result = dict(members(point.get("result") or {}, *path, "result"))
        for bssid, value in members(result.get("scan_results") or {}, *path, "scan_results"):
            heard, scanned = dict(members(value, *path, bssid)), True
            level = signed(heard, "signal_mbm", *path, bssid)
            yield SignalSample(
                client,
                bssid,
                # In spite of its name it mostly holds dBm, and not hundredths of one.
                level / 100 if level <= -1000 else level,
                ssid=str(heard.get("ssid") or ""),
                frequency=str(heard.get("frequency", "")),
            )
    if not scanned:
        raise InputError(
            f"this is {KIND} without scans: it gives one AP for each point, with nothing to balance"
        )


def _points(source: InputFile) -> Iterator[tuple[tuple[str, str], dict[str, Any]]]:
    for document in source.documents:
        points = dict(members(document)).get("survey_points")
        if not isinstance(points, list):
            raise InputError("survey_points should be a list")
        for k, point in enumerate(points, 1):
            yield (path := ("survey_points", str(k))), dict(members(point, *path))
