"""The radio and the demand where a file gives none, and doubts about whether they fit it."""

from typing import Any

import numpy as np

from common.model.network import Floats, Ints
from common.model.radio import RADIOS, Radio, choose_radio
from daa.inputs.building.links import LEVELS
from daa.inputs.columns.channels import megahertz
from daa.inputs.columns.levels import TYPICAL_DBM
from daa.inputs.entries import Entries
from daa.inputs.parsing.table import rename_option, shown
from daa.terminal import counted

_FASTEST_MBPS = 50_000
"""Wi-Fi 7 ends at 46 Gbit/s."""
_WIFI_NOISE_DBM = (-110, -80)
_MILLIMETRE_MHZ = 24_000


def settle_radio(entries: Entries, options: dict[str, Any], notes: list[str]) -> Radio:
    """The radio that was asked for, else the one that the file shows, else the default. It is recorded."""
    measure = entries.measures[0]
    radio = choose_radio(options.get("radio"), measure, options.get("width_mhz"), options.get("streams"))
    if measure not in LEVELS:
        if "radio" in options:
            notes.append(f"--radio sets no rates here: the file gives {measure}")
        return radio
    fitting, evidence = _evidence(entries)
    if fitting and ("wifi" if radio.is_wifi else radio.name) not in fitting:
        if "radio" in options:
            notes.append(
                f"warning: the {radio.name} radio does not fit, since {evidence}; see --radio {fitting[0]}"
            )
        else:
            radio = RADIOS[fitting[0]]
    how = "using" if "radio" in options else "assuming"
    why = f", since {evidence}" if fitting and "radio" not in options and measure == "snr_db" else ""
    notes.append(f"{how} the {radio.name} radio to turn {measure} into rates{why} (--radio)")
    if radio.generation:
        notes.append(
            f"its links have {counted(radio.streams, 'stream')} (--streams), and {radio.bandwidth_mhz:g} MHz "
            "where the input gives no width (--width-mhz)"
        )
    elif radio.is_wifi:
        *real, last = (name for name, each in RADIOS.items() if each.generation)
        notes.append(
            "the wifi radio has Shannon's rates, several times what Wi-Fi carries; "
            f"--radio {', '.join(real)} or {last} gives real ones"
        )
    options["radio"] = radio.name
    return radio


def _evidence(entries: Entries) -> tuple[list[str], str]:
    """The radios that fit the file, the likeliest first, and why. None if nothing tells."""
    frequencies = [mhz for cell in entries.names["frequency"].names[:100] if (mhz := megahertz(cell))]
    if frequencies and max(frequencies) < _MILLIMETRE_MHZ:
        return ["wifi"], f"the file has a frequency of {frequencies[0]:g} MHz"
    if frequencies and min(frequencies) >= _MILLIMETRE_MHZ:
        both = ["60ghz", "80211ad"] if entries.measures[0] == "snr_db" else ["80211ad", "60ghz"]
        return both, f"the file has a frequency of {frequencies[0]:g} MHz"
    if entries.measures != list(LEVELS):
        return [], ""
    noises = entries.arrays["rssi_dbm"] - entries.arrays["snr_db"]
    if np.isnan(noises).all():
        return [], ""
    noise_dbm = float(np.nanmedian(noises))
    # A file computed from a model has that model's noise on every row. Measured noise varies.
    fitting = [
        name
        for name, radio in RADIOS.items()
        if not radio.generation and np.nanmax(np.abs(noises - radio.noise_dbm)) <= 1
    ]
    fitting += ["wifi"] * (_WIFI_NOISE_DBM[0] <= noise_dbm <= _WIFI_NOISE_DBM[1])
    return fitting, f"signal less SNR puts the noise at {noise_dbm:.0f} dBm"


def fill_demands(
    measure: str, radio: Radio, demand_mbps: Floats, options: dict[str, Any], notes: list[str]
) -> None:
    """Fills in the missing ones, and records what was used."""
    missing = np.isnan(demand_mbps)
    if measure != "utilization" and missing.any():
        how = "using" if "demand_mbps" in options else "assuming"
        demand_mbps[missing] = options.setdefault("demand_mbps", radio.demand_mbps)
        who = "every client" if missing.all() else f"the clients that state none: {missing.sum():,}"
        notes.append(f"{how} a demand of {options['demand_mbps']:g} Mbit/s for {who} (--demand-mbps)")
    elif "demand_mbps" in options:
        given = "utilization" if measure == "utilization" else "every demand"
        notes.append(f"--demand-mbps is not used: the file gives {given}")


def doubts(entries: Entries, radio: Radio, member: Ints, values: Floats, usable: Ints) -> list[str]:
    """Warnings about the links, given their members and values, and the members of the usable ones."""
    measure, found = entries.measures[0], []
    if not len(values):
        return ["warning: the file has no reading, so no client has a link"]
    title = shown(entries.columns[measure].title) if measure in entries.columns else measure
    if measure == "rate_mbps" and values.max() > _FASTEST_MBPS:
        found.append(
            f"warning: no radio reaches {values.max() / 1000:,.0f} Gbit/s, as '{title}' has it. "
            f"Give its unit in the title, or with {rename_option(title, 'rate_kbps')} (or rate_bps)"
        )
    if measure == "rssi_dbm" and 2 * (values > TYPICAL_DBM).sum() > len(values):
        found.append(
            f"warning: most levels are above {TYPICAL_DBM} dBm, which few real ones are; are they dBm?"
        )
    linked, served = _distinct(member), _distinct(usable)
    if 2 * served < linked:
        advice = {
            "utilization": f"if '{title}' is a percentage, say {rename_option(title, 'utilization%')}",
            "rate_mbps": f"check the unit of '{title}', and the demand (--demand-mbps)",
        }.get(measure, f"the {radio.name} radio or the demand may not fit (--radio, --demand-mbps)")
        found.append(
            f"warning: {linked - served:,} of {counted(linked, 'client')} with a link can use none; {advice}"
        )
    if 1 < linked == len(member) and len(entries.names["ap"].names) > 1:
        found.append("warning: no client has a link to more than one AP, so there is nothing to balance")
    return found


def _distinct(ordered: Ints) -> int:
    return int(np.count_nonzero(ordered[1:] != ordered[:-1])) + bool(len(ordered))
