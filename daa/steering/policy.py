"""What the user allows."""

from dataclasses import dataclass

from common.errors import InputError
from common.model.settings import LIVE_TOLERANCE
from common.model.sharing import Contention
from daa.inputs.site.inventory import Inventory

_RANGES = {
    "above": (0, 1),
    "tolerance": (0, 10),
    "min_signal": (-90, -30),
    "rest": (10, 86_400),
    "moves_per_minute": (1, 10_000),
    "rate_scale": (0.001, 10),
}


@dataclass(frozen=True, kw_only=True)
class SteeringPolicy:
    """The fields are named as their flags."""

    apply: bool = False
    scan: bool = True
    insist: bool = False
    above: float = 0.6
    tolerance: float = LIVE_TOLERANCE
    min_signal: float = -75.0
    rest: float = 300.0
    moves_per_minute: int = 12
    rate_scale: float = 1.0
    pins: tuple[str, ...] = ()
    """Addresses in lower case with colons, or their beginnings."""
    ssids: tuple[str, ...] = ()
    inventory: Inventory | None = None
    contention: Contention | None = None
    """By the names in the user's file. None has it worked out from what the stations hear."""

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise InputError(
                    f"--{name.replace('_', '-')} must be from {least} to {most:,}, not {value:g}"
                )
