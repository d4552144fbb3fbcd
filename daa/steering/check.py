"""`--check`: what each AP can do, and what would mend the rest. Nothing is sent to any station."""

import asyncio
import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from daa.steering.hostapd.addresses import Address
from daa.steering.hostapd.connector import Connector, box_of
from daa.steering.hostapd.control import (
    FULL_BUILD,
    NO_REQUESTS,
    NO_TABLE,
    BrokenWalkError,
    BssControl,
    BuildFeatures,
)
from daa.steering.hostapd.link import LinkError
from daa.steering.hostapd.replies import StationEntry
from daa.steering.measuring.contention import unknown_names
from daa.steering.measuring.site import ManagedBss, SiteState, some_of
from daa.steering.policy import SteeringPolicy
from daa.terminal import counted

OK, NOTE, FIX = "ok", "note", "FIX"


class Finding(NamedTuple):
    grade: str
    text: str
    remedy: str = ""


@dataclass
class CheckedBss:
    address: str
    findings: list[Finding] = field(default_factory=list)
    bss: ManagedBss | None = None

    @property
    def title(self) -> str:
        if self.bss is None:
            return self.address
        status = self.bss.status
        streams = counted(status.capabilities.streams, "stream")
        return (
            f"{self.address}: {status.network!r}, {status.bssid}, "
            f"channel {status.channel}, {status.capabilities.width_mhz} MHz, {streams}"
        )


@dataclass
class CheckReport:
    aps: list[CheckedBss]
    site: list[Finding]

    @property
    def faults(self) -> int:
        findings = [*self.site, *(finding for ap in self.aps for finding in ap.findings)]
        return sum(finding.grade == FIX for finding in findings)


async def check(addresses: Sequence[Address], connector: Connector, policy: SteeringPolicy) -> CheckReport:
    site = SiteState(policy)
    taken: set[Address] = set()

    async def check_all_at(address: Address) -> list[CheckedBss]:
        try:
            found = [each for each in await connector.interfaces(address) if each not in taken]
        except LinkError as error:
            return [CheckedBss(str(address), [Finding(FIX, str(error), error.remedy)])]
        taken.update(found)
        return [await _check_bss(each, connector, site) for each in found]

    aps = [ap for group in await asyncio.gather(*map(check_all_at, addresses)) for ap in group]
    for ap in aps:
        if ap.bss is not None and ap.bss.chosen:
            ap.findings += _among_others(ap.bss, site)
    return CheckReport(aps, list(_of_the_site(site, policy)))


async def _check_bss(address: Address, connector: Connector, site: SiteState) -> CheckedBss:
    checked = CheckedBss(str(address))
    try:
        control = await connector.open(address, lambda event: None)
        try:
            status, features = await control.status(), await control.features()
            checked.bss = site.describe(
                0, str(address), box_of(address), status, can_request=features.requests_moves
            )
            checked.findings += await _of_the_bss(control, features, checked.bss)
        finally:
            await control.close()
    except LinkError as error:
        checked.findings.append(Finding(FIX, str(error), error.remedy))
    return checked


async def _of_the_bss(control: BssControl, features: BuildFeatures, bss: ManagedBss) -> list[Finding]:
    if not bss.chosen:
        why = "--ssid leaves it out" if bss.listed else "it is not in the inventory"
        return [Finding(NOTE, f"{why}, so its stations stay where they are")]
    if not bss.status.enabled:
        remedy = "wait for its radar check or channel search, or see hostapd's log"
        return [Finding(FIX, f"it is not on the air, but in state {bss.status.state}", remedy)]
    if features.lists_stations:
        entries = []
        with contextlib.suppress(BrokenWalkError):
            async for entry in control.stations():
                entries += [entry] if entry.authorized else []
        findings = list(_of_the_table(entries))
    else:
        findings = [Finding(FIX, *NO_TABLE)]
    if bss.can_request:
        findings.append(Finding(OK, "it can ask a station to move (802.11v)"))
    else:
        findings.append(Finding(FIX, *NO_REQUESTS))
    if not features.requests_scans:
        text = "this hostapd cannot ask a station whom it hears (802.11k), which leaves only probe requests"
        findings.append(Finding(NOTE, text, FULL_BUILD))
    elif not await control.has_80211k():
        remedy = "set rrm_neighbor_report=1 and rrm_beacon_report=1; on OpenWrt, option ieee80211k '1'"
        findings.append(Finding(NOTE, "802.11k is off, so few stations will say whom they hear", remedy))
    else:
        findings.append(Finding(OK, "it can ask a station whom it hears (802.11k)"))
    return findings


def _of_the_table(entries: list[StationEntry]) -> Iterator[Finding]:
    if not entries:
        yield Finding(OK, "it lists its stations, and has none now")
        return
    willing = sum(entry.takes_requests for entry in entries)
    yield Finding(OK, f"it lists {counted(len(entries), 'station')}, {willing} with 802.11v")
    if not willing:
        remedy = (
            "many announce it only to an AP that does: set bss_transition=1 "
            "(on OpenWrt by ubus's bss_mgmt_enable, never as a saved option), and let them join again"
        )
        yield Finding(NOTE, "none of its stations can be steered", remedy)
    if all(entry.rx_bytes is None for entry in entries):
        yield Finding(FIX, "its driver counts no bytes, so its load is unknown", "try a newer driver")
    elif all(entry.signal_dbm is None for entry in entries):
        yield Finding(
            FIX, "its driver gives no signal in dBm, so no station can leave it", "try a newer driver"
        )


def _among_others(bss: ManagedBss, site: SiteState) -> Iterator[Finding]:
    status, others = bss.status, [each for each in site.bsses.values() if each.radio != bss.radio]
    if bss.twin:
        remedy = "if they are one AP, name it once; if not, give one another BSSID"
        yield Finding(FIX, f"{bss.twin} has the same BSSID", remedy)
    reached = {each.status.bssid for each in site.bsses.values()}
    if missing := [name for name, bssid in status.siblings if bssid not in reached]:
        text = f"its radio also carries {', '.join(missing)}, whose load is not measured"
        yield Finding(NOTE, text, "name the whole host or folder, and choose with --ssid")
    if not any(each.same_network(bss) for each in others):
        if any(each.status.ssid == status.ssid for each in others):
            yield Finding(NOTE, "the other radios of this SSID have other security", "give them all the same")
        else:
            yield Finding(NOTE, "no other radio has this SSID, so its stations stay where they are")
    spans = {each.radio: each.status.span for each in others}
    if sharing := sorted(
        name for name, span in spans.items() if span and status.span and span.overlap_mhz(status.span)
    ):
        text = f"channel {status.channel} overlaps that of {some_of(sharing)}"
        yield Finding(
            NOTE, f"{text}: a move between them gains little", "if they are near, give them other channels"
        )


def _of_the_site(site: SiteState, policy: SteeringPolicy) -> Iterator[Finding]:
    bsses = list(site.bsses.values())
    usable = [bss for bss in bsses if bss.steerable]
    if bsses and not any(bss.chosen for bss in bsses):
        ssids = ", ".join(sorted({repr(bss.status.network) for bss in bsses}))
        yield Finding(FIX, "--ssid and --inventory leave no AP", f"the APs have {ssids}")
    elif usable and not any(
        one.radio != other.radio and one.same_network(other) for one in usable for other in usable
    ):
        yield Finding(FIX, "no two radios share an SSID and its security", "a station needs somewhere to go")
    if unknown := unknown_names(policy.contention, site.radios()):
        yield Finding(FIX, f"--contention: {unknown[0]}", unknown[1])
    if policy.inventory is not None:
        names = (name for bss in bsses for name in (bss.status.bssid, bss.radio, bss.box))
        found = set(map(policy.inventory.find, names))
        if absent := [own.name for own in policy.inventory.aps if own not in found]:
            text = f"{counted(len(absent), 'radio')} of the inventory not reached: {', '.join(absent[:5])}"
            yield Finding(NOTE, text)
