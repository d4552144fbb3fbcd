"""Images of floors, to lie under a map."""

import base64
import math
import os
import re
import struct
from typing import NamedTuple

from common.errors import InputError
from daa.files import read_limited
from daa.limits import MAX_IMAGE_BYTES

_EDGES = re.compile(r"(.+)@([^@]*,[^@]*)")
_PNG = b"\x89PNG\r\n\x1a\n"
# Those that start a frame, and so give its size.
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


class FloorPlan(NamedTuple):
    floor: str | None
    """None for every floor that has no image of its own."""
    path: str
    url: str
    aspect: float
    """Height over width."""
    edges: tuple[float, float, float, float]
    """The coordinates of its left, top, right and bottom edges."""


def split_floor_plan(text: str) -> tuple[str | None, str, str | None]:
    """The parts of `[FLOOR=]IMAGE[@LEFT,TOP,RIGHT,BOTTOM]`. A file's own name may hold either mark."""
    placed = None if os.path.exists(text) else _EDGES.fullmatch(text)
    rest, edges = placed.groups() if placed else (text, None)
    floor, equals, path = rest.partition("=")
    return (floor, path, edges) if equals and not os.path.exists(rest) else (None, rest, edges)


def read_floor_plan(text: str) -> FloorPlan:
    """Without edges, positions are pixels from the top left corner."""
    floor, path, edges = split_floor_plan(text)
    data = read_limited(path, MAX_IMAGE_BYTES)
    try:
        kind, width, height = _measure(data)
    except struct.error:
        kind, width, height = "", 0, 0
    if not width or not height:
        raise InputError(f"--floor-plan: {path} is not a PNG or JPEG image")
    url = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
    return FloorPlan(floor, path, url, height / width, _edges(edges) if edges else (0, 0, width, height))


def _edges(text: str) -> tuple[float, float, float, float]:
    try:
        left, top, right, bottom = map(float, text.split(","))
    except ValueError:
        left = top = right = bottom = 0.0
    if not all(0 < abs(side) < math.inf for side in (right - left, bottom - top)):
        raise InputError(
            "--floor-plan: after @ come the x of the image's left edge, the y of its top, the x of its right "
            f"and the y of its bottom, as in plan.png@0,25,40,0; not {text!r}"
        )
    return left, top, right, bottom


def _measure(data: bytes) -> tuple[str, int, int]:
    if data.startswith(_PNG):
        width, height = struct.unpack_from(">II", data, 16)
        return "png", width, height
    at = 2
    while data.startswith(b"\xff\xd8") and data[at : at + 1] == b"\xff":
        marker, length = struct.unpack_from(">BH", data, at + 1)
        if marker in _JPEG_FRAMES:
            height, width = struct.unpack_from(">HH", data, at + 5)
            return "jpeg", width, height
        at += 1 if marker == 0xFF else 2 + length
    return "", 0, 0
