"""NumPy's .npy: a row for each client and a column for each AP, in dBm or as utilizations."""

import io
import math
import warnings

import numpy as np
from numpy.lib import format as npy

from common.errors import InputError
from common.model.network import Floats
from daa.inputs.columns.levels import TYPICAL_DBM, USUAL_MARKS, NotHeardMarks
from daa.inputs.entries import Entries
from daa.inputs.parsing.input_file import InputFile
from daa.limits import MAX_APS, MAX_CLIENTS, MAX_LINKS, MAX_SURVEY_CELLS, check_limit

KIND = "a NumPy matrix"
IS_SCAN = False


def recognize(source: InputFile) -> bool:
    return source.data.startswith(b"\x93NUMPY")


def samples(source: InputFile) -> Entries:
    matrix = _matrix(source.data)
    given = np.isfinite(matrix) & ~np.isin(
        matrix, [*USUAL_MARKS, *NotHeardMarks(source.options.not_heard).numbers]
    )
    check_limit(int(given.sum()), MAX_LINKS, "links")
    client, ap = np.nonzero(given)
    values = matrix[given].astype(np.float64)
    measure = _measure(values, source.notes)
    # Entries with only a client come first, so that one which hears nothing is still there.
    clients, aps = matrix.shape
    client = np.concatenate((np.arange(clients), client))
    entries = Entries(
        {
            "row": client + 1,
            "client": client,
            "ap": np.concatenate((np.full(clients, -1), ap)),
            measure: np.concatenate((np.full(clients, np.nan), values)),
        }
    )
    entries.names["client"].names = [f"c{j}" for j in range(1, clients + 1)]
    entries.names["ap"].names = [f"ap{i}" for i in range(1, aps + 1)]
    return entries


def _matrix(data: bytes) -> Floats:
    """Only the header goes through NumPy's reader, so nothing can be unpickled."""
    file = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
            shape, by_column, dtype = read(file)
    except Exception:  # The header is a Python literal, and its parser raises many things.
        raise InputError("this starts like a NumPy .npy file, but its header is damaged") from None
    if dtype.kind not in "fiu":
        held = (
            "Python objects, which are never unpickled" if dtype.hasobject else "something other than numbers"
        )
        raise InputError(f"the .npy file holds {held}; save a matrix of floats")
    if len(shape) != 2 or min(shape) < 1:
        raise InputError(
            f"the matrix needs a row for each client and a column for each AP, not shape {shape}"
        )
    check_limit(shape[0], MAX_CLIENTS, "clients")
    check_limit(shape[1], MAX_APS, "APs")
    check_limit(math.prod(shape), MAX_SURVEY_CELLS, "cells in the matrix")
    if len(data) - file.tell() < math.prod(shape) * dtype.itemsize:
        raise InputError(f"the .npy file is cut short: its header promises shape {shape}")
    cells = np.frombuffer(data, dtype, math.prod(shape), file.tell())
    return cells.reshape(shape, order="F" if by_column else "C")


def _measure(values: Floats, notes: list[str]) -> str:
    negative, positive = values[values < 0], values[values > 0]
    if len(negative) and (np.median(negative) > TYPICAL_DBM or (positive < 1).sum() > len(negative)):
        raise InputError(
            "the matrix is neither levels in dBm nor utilizations from 0 to 1; "
            f"if {negative[0]:g} stands for no link, say --not-heard {negative[0]:g}"
        )
    if len(negative) or not len(positive) or np.median(positive) > 1:
        notes.append("a row is a client, a column is an AP, and the cells are levels in dBm")
        return "rssi_dbm"
    notes.append("a row is a client, a column is an AP, and the cells are utilizations")
    if zeros := int((values == 0).sum()):
        notes.append(
            f"warning: a utilization of 0 is a link that costs nothing, and there are {zeros:,}; "
            "if 0 stands for no link, say --not-heard 0"
        )
    return "utilization"
