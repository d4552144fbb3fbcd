"""What a plan is asked for: the options of `daa plan`, checked."""

from dataclasses import dataclass

from common.errors import InputError
from common.model.channel import Channel
from common.model.radio import WEAK_DBM, WEAKEST_USABLE_DBM
from daa.inputs.site.inventory_rows import MOST_POWER_DB


@dataclass(frozen=True, kw_only=True)
class PlanRequest:
    channels: tuple[Channel, ...] = ()
    """Those that may be used. Empty for the default."""
    min_power_db: float = -12
    max_power_db: float = 0
    """Both against the power at which a radio was measured, which it may not be able to exceed."""
    keep: tuple[str, ...] = ()
    """APs or devices that stay as they are."""
    keep_power: bool = False
    max_changes: int | None = None
    coverage_dbm: float = WEAK_DBM
    steered: bool = False
    """Whether the changes are for steered clients."""
    off_peak: float = 25
    """In percent of the demand."""

    def __post_init__(self) -> None:
        for option, value, low, high in (
            ("--min-power-db", self.min_power_db, -MOST_POWER_DB, MOST_POWER_DB),
            ("--max-power-db", self.max_power_db, self.min_power_db, MOST_POWER_DB),
            ("--coverage-dbm", self.coverage_dbm, WEAKEST_USABLE_DBM, -20),
            ("--off-peak", self.off_peak, 0, 100),
        ):
            if not low <= value <= high:
                raise InputError(f"{option} must be from {low:g} to {high:g}, not {value:g}")
        if self.max_changes is not None and self.max_changes < 0:
            raise InputError(f"--max-changes must be 0 or more, not {self.max_changes}")
