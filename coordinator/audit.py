"""Finding the clients that not all of their APs know, because they came or went during a census."""

from collections import Counter
from collections.abc import Sequence

from common.errors import BadReportError
from common.wire.orders import Counted, Listed, Query


def disputes(rows: Sequence[Counted]) -> tuple[Query, ...]:
    """For each AP that disagrees with neighbours on the clients they share, those neighbours."""
    digests = [dict(zip(row.neighbours, row.digests, strict=True)) for row in rows]
    disputed: dict[int, set[int]] = {}
    for position, own in enumerate(digests):
        for other, digest in own.items():
            if other >= len(rows) or other == position:
                raise BadReportError("a census names a neighbour that is not a member")
            if digests[other].get(position) != digest:
                disputed.setdefault(position, set()).add(other)
                disputed.setdefault(other, set()).add(position)
    return tuple(Query(position, tuple(sorted(others))) for position, others in sorted(disputed.items()))


def strays(queries: Sequence[Query], rows: Sequence[Listed]) -> tuple[int, ...]:
    """The tokens that one AP lists for a neighbour, and that neighbour does not list for it."""
    lists = {
        (query.position, other): Counter(tokens)
        for query, row in zip(queries, rows, strict=True)
        for other, tokens in zip(query.neighbours, row.tokens, strict=True)
    }
    return tuple(sorted({token for (one, other), own in lists.items() for token in own - lists[other, one]}))
