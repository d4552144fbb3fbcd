"""A search, with the orders that its steps stand for. In a ring, every AP runs a copy."""

import zlib
from collections.abc import Sequence

import numpy as np

from common.errors import BadReportError
from common.model.config import AgentConfig
from common.model.network import Floats
from common.wire.orders import Census, CensusRow, Exchange, Poll
from coordinator.order_builder import OrderBuilder
from coordinator.search.driver import Search
from coordinator.search.state import ExchangeStep, VoteStep

_DOUBLE = np.dtype("<f8")


class SearchRunner:
    """Copies that are given the same census and the same tables take the same steps."""

    def __init__(self, config: AgentConfig, census: Census, rows: Sequence[CensusRow]) -> None:
        if tuple(row.ap for row in rows) != census.ids:
            raise BadReportError("a census lacks a row for each member")
        self._everyone_votes = config.settings.algorithm != "balanced"
        self.rows = tuple(rows)
        self.orders = OrderBuilder(census, rows)
        gone = sorted(set(config.aps) - set(census.members), key=config.aps.index)
        self.search = Search(config.settings, self.orders.summaries(), census.members, gone)

    def order(self, number: int, only: int | None = None) -> Poll | Exchange | None:
        """For the search's present step, or None at the commit. With `only`, just that AP's row is whole."""
        step = self.search.step
        if type(step) is VoteStep:
            return self.orders.poll(number, step, everyone=self._everyone_votes)
        return self.orders.exchange(number, step, only) if type(step) is ExchangeStep else None

    def digest(self) -> int:
        """Of the present step. Copies differ if their settings or hosts do, or if a price rule is random."""
        step = self.search.step
        if isinstance(step, ExchangeStep):
            arrays = [step.members, step.terms.prices, step.terms.weights, step.terms.targets]
        else:
            arrays = [step.prices]
        return zlib.crc32(b"".join(map(pack, arrays)))

    def advance_packed(self, table: bytes) -> None:
        rows, columns = self.search.shape
        if len(table) != rows * columns * _DOUBLE.itemsize:
            raise BadReportError("the table of loads does not fit the step")
        values: Floats = np.frombuffer(table, _DOUBLE).astype(np.float64)
        self.search.advance(values.reshape(rows, columns))


def pack(table: object) -> bytes:
    return np.asarray(table, dtype=_DOUBLE).tobytes()
