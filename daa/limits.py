"""The largest input that is read or generated. Each limit counts a trace's slots together."""

MAX_APS = 1_000_000
MAX_CLIENTS = 5_000_000
MAX_LINKS = 20_000_000
MAX_SLOTS = 100_000
MAX_COLUMNS = 16_384
MAX_FILE_BYTES = 2**30
MAX_LINE_BYTES = 2**20
MAX_WORKBOOK_BYTES = 200 * 2**20
"""Of an xlsx file, unpacked."""
MAX_WORKBOOK_CELLS = 10_000_000
