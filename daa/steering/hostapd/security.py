"""Whether a station can join a BSS, as far as hostapd says what each of them uses."""

import re

from daa.steering.hostapd.replies import BssStatus, StationEntry

_PSK, _EAP, _SAE = {"WPA-PSK"}, {"WPA-EAP"}, {"SAE"}
# By the last octet of an AKM suite selector (IEEE 802.11, table 9-151): GET_CONFIG's name for that kind
# of key management, with the plainer kinds that such a station has too. None is from WPA3 down to WPA2,
# which a station may refuse.
_CAN_USE = {
    1: _EAP,
    2: _PSK,
    3: {"FT-EAP", *_EAP},
    4: {"FT-PSK", *_PSK},
    5: {"WPA-EAP-SHA256"},
    6: {"WPA-PSK-SHA256", *_PSK},
    8: _SAE,
    9: {"FT-SAE", *_SAE},
    11: {"WPA-EAP-SUITE-B"},
    12: {"WPA-EAP-SUITE-B-192"},
    18: {"OWE"},
    24: {"SAE-EXT-KEY", *_SAE},
    25: {"FT-SAE-EXT-KEY", "SAE-EXT-KEY", "FT-SAE", *_SAE},
}
_NEEDS_PMF = re.compile("SAE|OWE|SUITE-B")


def can_join(station: StationEntry, home: BssStatus, target: BssStatus) -> bool:
    if target.ssid != home.ssid:
        return False
    # hostapd does not show `ieee80211w`, but 6 GHz and WPA3 demand protected management frames.
    if not station.has_pmf and (target.is_6ghz or all(map(_NEEDS_PMF.search, target.security))):
        return False
    usable = _CAN_USE.get(station.akm or 0)
    # If it is not known which of its AP's kinds the station uses, the target must have them all.
    return not usable.isdisjoint(target.security) if usable else home.security <= target.security
