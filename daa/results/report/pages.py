"""Filling the HTML templates. Every value is escaped, because names come from users' files."""

import math
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from daa.terminal import counted, duration, percent, size


def _airtime(utilization: float) -> str:
    return f"{utilization:.2%}" if utilization >= 0.001 or not utilization else f"{utilization * 100:.2g}%"


def _at_most(fraction: float) -> str:
    """Rounded up, because it is a guarantee."""
    return f"{math.ceil(fraction * 1e4) / 1e4:.2%}"


def fill(template: str, **values: Any) -> str:
    """`template` is a path below the `daa` package."""
    environment = Environment(
        loader=PackageLoader("daa", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        airtime=_airtime,
        at_most=_at_most,
        counted=counted,
        duration=duration,
        grouped="{:,}".format,
        percent=percent,
        size=size,
    )
    return environment.get_template(template).render(version=version("daa-mmwave"), **values)
