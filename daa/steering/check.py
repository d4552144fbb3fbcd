"""`--check`: what each AP can do, and what would mend the rest. Nothing is sent to any station."""

import asyncio
import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from daa.steering.hostapd.addresses import Address
from daa.steering.hostapd.link import Link, LinkError
from daa.steering.hostapd.queries import (
    FULL_BUILD,
    NO_REQUESTS,
    NO_TABLE,
    BrokenWalkError,
    knows,
    read_bss,
    read_table,
)
from daa.steering.hostapd.reach import Reach, box_of
from daa.steering.hostapd.replies import Entry
from daa.steering.policy import Policy
from daa.steering.site import Service, Site
from daa.terminal import counted

OK, NOTE, FIX = "ok", "note", "FIX"


class Finding(NamedTuple):
    grade: str
    text: str
    remedy: str = ""


@dataclass
class Checked:
    address: str
    findings: list[Finding] = field(default_factory=list)
    service: Service | None = None

    @property
    def title(self) -> str:
        if self.service is None:
            return self.address
        bss = self.service.bss
        streams = counted(bss.abilities.streams, "stream")
        return (
            f"{self.address}: {bss.network!r}, {bss.bssid}, "
            f"channel {bss.channel}, {bss.abilities.width_mhz} MHz, {streams}"
        )


@dataclass
class Report:
    aps: list[Checked]
    site: list[Finding]

    @property
    def faults(self) -> int:
        findings = [*self.site, *(finding for ap in self.aps for finding in ap.findings)]
        return sum(finding.grade == FIX for finding in findings)


async def check(addresses: Sequence[Address], reach: Reach, policy: Policy) -> Report:
    site = Site(policy)
    taken: set[Address] = set()

    async def check_all_at(address: Address) -> list[Checked]:
        try:
            found = [each for each in await reach.interfaces(address) if each not in taken]
        except LinkError as error:
            return [Checked(str(address), [Finding(FIX, str(error), error.remedy)])]
        taken.update(found)
        return [await _check_bss(each, reach, site) for each in found]

    aps = [ap for group in await asyncio.gather(*map(check_all_at, addresses)) for ap in group]
    for ap in aps:
        if ap.service is not None and ap.service.chosen:
            ap.findings += _among_others(ap.service, site)
    return Report(aps, list(_of_the_site(site, policy)))


async def _check_bss(address: Address, reach: Reach, site: Site) -> Checked:
    checked = Checked(str(address))
    try:
        link = await reach.open(address, lambda event: None)
        try:
            bss = await read_bss(link)
            can_request = await knows(link, "BSS_TM_REQ")
            checked.service = site.describe(0, str(address), box_of(address), bss, can_request=can_request)
            checked.findings += await _abilities(link, checked.service)
        finally:
            await link.close()
    except LinkError as error:
        checked.findings.append(Finding(FIX, str(error), error.remedy))
    return checked


async def _abilities(link: Link, service: Service) -> list[Finding]:
    if not service.chosen:
        why = "--ssid leaves it out" if service.listed else "it is not in the inventory"
        return [Finding(NOTE, f"{why}, so its stations stay where they are")]
    if not service.bss.enabled:
        remedy = "wait for its radar check or channel search, or see hostapd's log"
        return [Finding(FIX, f"it is not on the air, but in state {service.bss.state}", remedy)]
    if await knows(link, "STA-NEXT"):
        entries = []
        with contextlib.suppress(BrokenWalkError):
            async for entry in read_table(link):
                entries += [entry] if entry.authorized else []
        findings = list(_of_the_table(entries))
    else:
        findings = [Finding(FIX, *NO_TABLE)]
    if service.can_request:
        findings.append(Finding(OK, "it can ask a station to move (802.11v)"))
    else:
        findings.append(Finding(FIX, *NO_REQUESTS))
    if not await knows(link, "REQ_BEACON"):
        text = "this hostapd cannot ask a station whom it hears (802.11k), which leaves only probe requests"
        findings.append(Finding(NOTE, text, FULL_BUILD))
    elif (await link.ask("SHOW_NEIGHBOR")).startswith("FAIL"):
        remedy = "set rrm_neighbor_report=1 and rrm_beacon_report=1; on OpenWrt, option ieee80211k '1'"
        findings.append(Finding(NOTE, "802.11k is off, so few stations will say whom they hear", remedy))
    else:
        findings.append(Finding(OK, "it can ask a station whom it hears (802.11k)"))
    return findings


def _of_the_table(entries: list[Entry]) -> Iterator[Finding]:
    if not entries:
        yield Finding(OK, "it lists its stations, and has none now")
        return
    willing = sum(entry.takes_requests for entry in entries)
    yield Finding(OK, f"it lists {counted(len(entries), 'station')}, {willing} with 802.11v")
    if not willing:
        remedy = (
            "many announce it only to an AP that does: set bss_transition=1 "
            "(on OpenWrt, option bss_transition '1'), and let them join again"
        )
        yield Finding(NOTE, "none of its stations can be steered", remedy)
    if all(entry.rx_bytes is None for entry in entries):
        yield Finding(FIX, "its driver counts no bytes, so its load is unknown", "try a newer driver")
    elif all(entry.signal_dbm is None for entry in entries):
        yield Finding(
            FIX, "its driver gives no signal in dBm, so no station can leave it", "try a newer driver"
        )


def _among_others(service: Service, site: Site) -> Iterator[Finding]:
    bss, others = service.bss, [each for each in site.services.values() if each.radio != service.radio]
    if service.twin:
        remedy = "if they are one AP, name it once; if not, give one another BSSID"
        yield Finding(FIX, f"{service.twin} has the same BSSID", remedy)
    reached = {each.bss.bssid for each in site.services.values()}
    if missing := [name for name, bssid in bss.siblings if bssid not in reached]:
        text = f"its radio also carries {', '.join(missing)}, whose load is not measured"
        yield Finding(NOTE, text, "name the whole host or folder, and choose with --ssid")
    if not any(each.continues(service) for each in others):
        if any(each.bss.ssid == bss.ssid for each in others):
            yield Finding(NOTE, "the other radios of this SSID have other security", "give them all the same")
        else:
            yield Finding(NOTE, "no other radio has this SSID, so its stations stay where they are")
    if sharing := sorted(
        {each.radio for each in others if bss.enabled and each.bss.freq_mhz == bss.freq_mhz}
    ):
        text = f"{', '.join(sharing[:3])}{' and others' if sharing[3:] else ''} also on channel {bss.channel}"
        yield Finding(NOTE, f"{text}: a move between them gains little if they hear each other")


def _of_the_site(site: Site, policy: Policy) -> Iterator[Finding]:
    services = list(site.services.values())
    usable = [service for service in services if service.steerable]
    if services and not any(service.chosen for service in services):
        ssids = ", ".join(sorted({repr(service.bss.network) for service in services}))
        yield Finding(FIX, "--ssid and --inventory leave no AP", f"the APs have {ssids}")
    elif usable and not any(
        one.radio != other.radio and one.continues(other) for one in usable for other in usable
    ):
        yield Finding(FIX, "no two radios share an SSID and its security", "a station needs somewhere to go")
    if policy.inventory is not None:
        names = (name for service in services for name in (service.bss.bssid, service.radio, service.box))
        found = set(map(policy.inventory.find, names))
        if absent := [own.name for own in policy.inventory.aps if own not in found]:
            text = f"{counted(len(absent), 'radio')} of the inventory not reached: {', '.join(absent[:5])}"
            yield Finding(NOTE, text)
