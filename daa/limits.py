"""The largest input that is read or generated."""

from collections.abc import Iterator
from contextlib import contextmanager

from common.errors import InputError

MAX_APS = 1_000_000
MAX_CLIENTS = 5_000_000
MAX_LINKS = 20_000_000
MAX_SLOTS = 100_000
MAX_COLUMNS = 16_384
MAX_SURVEY_CELLS = 100_000_000
MAX_FILE_BYTES = 2**30
MAX_LINE_BYTES = 2**20
MAX_WORKBOOK_BYTES = 100 * 2**20
"""Of an xlsx file, unpacked."""
MAX_WORKBOOK_CELLS = 5_000_000
MAX_XML_RUN = 500_000
"""Elements of a workbook that have to be held at once."""
MAX_SIDE_FILE_BYTES = 100 * 2**20
"""Of an inventory or a contention file."""
MAX_CONTENTION_PAIRS = 1_000_000
MAX_PLANNED_RADIOS = 5_000
MAX_PLANNED_PLACES = 200_000
MAX_IMAGE_BYTES = 20 * 2**20
MAX_JSON_BYTES = 64 * 2**20
"""Of a network. A result may be as large as any file."""
MAX_JSON_VALUES = 5_000_000
MAX_TOML_BYTES = 16 * 2**20
MAX_TOML_VALUES = 1_000_000
MAX_TOML_TABLES = 250_000
MAX_DEPTH = 32


def check_limit(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"there are more than {limit:,} {things}, which is the limit")


@contextmanager
def within_memory(what: object = "it") -> Iterator[None]:
    """Input within every limit may still be too much for a process whose memory is capped."""
    try:
        yield
    except MemoryError:
        raise InputError(f"{what} is too large for the memory that this process may use") from None
