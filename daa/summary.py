"""A result as a person reads it in a terminal."""

from common.network import Network, Trace
from daa.result import Result


def warnings(result: Result) -> list[str]:
    return ["demand exceeds capacity"] if result.max_utilization > 1 else []


def print_summary(network: Network | Trace, result: Result) -> None:
    print(result)
