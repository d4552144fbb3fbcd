"""Finding the clients that not all of their APs know, because they came or went during a census."""

from collections import Counter
from collections.abc import Sequence

from common.errors import BadReportError
from common.wire.orders import AuditRow, CensusRow, Query


def disputes(rows: Sequence[CensusRow]) -> tuple[Query, ...]:
    """For each AP that disagrees with neighbours on the clients they share, those neighbours."""
    if any(len(row.neighbours) != len(row.digests) for row in rows):
        raise BadReportError("a census lacks a digest for each neighbour")
    digests = {row.ap: dict(zip(row.neighbours, row.digests, strict=True)) for row in rows}
    disputed: dict[int, set[int]] = {}
    for ap, own in digests.items():
        for other, digest in own.items():
            if other not in digests or other == ap:
                raise BadReportError("a census names a neighbour that is not a member")
            if digests[other].get(ap) != digest:
                disputed.setdefault(ap, set()).add(other)
                disputed.setdefault(other, set()).add(ap)
    return tuple(Query(ap, tuple(sorted(others))) for ap, others in sorted(disputed.items()))


def strays(queries: Sequence[Query], rows: Sequence[AuditRow]) -> tuple[int, ...]:
    """The tokens that one AP lists for a neighbour, and that neighbour does not list for it."""
    if [len(query.neighbours) for query in queries] != [len(row.tokens) for row in rows]:
        raise BadReportError("an audit lacks a list for each neighbour")
    lists = {
        (query.ap, other): Counter(tokens)
        for query, row in zip(queries, rows, strict=True)
        for other, tokens in zip(query.neighbours, row.tokens, strict=True)
    }
    return tuple(sorted({token for (one, other), own in lists.items() for token in own - lists[other, one]}))
