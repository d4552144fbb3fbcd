"""All that steering asks of one BSS, in values. Outside this package nobody speaks hostapd's language."""

from collections.abc import AsyncIterator, Collection
from typing import NamedTuple

from daa.steering.hostapd.commands import NOBODY, BeaconRequest, TransitionRequest, neighbour_report
from daa.steering.hostapd.link import ATTACH, ControlLink, LinkError
from daa.steering.hostapd.replies import (
    UNKNOWN,
    BssStatus,
    ReplyError,
    StationEntry,
    parse_bss,
    parse_entry,
    parse_neighbours,
)

FULL_BUILD = "install a full hostapd; on OpenWrt, wpad-mbedtls in place of wpad-basic-mbedtls"
NO_TABLE = ("this hostapd does not list its stations", FULL_BUILD)
NO_REQUESTS = ("this hostapd cannot ask a station to move (802.11v)", FULL_BUILD)
_MOST_STATIONS = 2007  # Association IDs.


class BrokenWalkError(Exception):
    """A station left just as it was our place in the table."""


class BuildFeatures(NamedTuple):
    """What hostapd was built with."""

    lists_stations: bool
    requests_moves: bool
    requests_scans: bool


class BssControl:
    """One call at a time. Any may raise LinkError, after which only `close` is of use."""

    def __init__(self, link: ControlLink) -> None:
        self._link = link
        self._added: dict[str, BssStatus] = {}
        """The entries of its neighbour list that are ours."""

    async def features(self) -> BuildFeatures:
        commands = ("STA-NEXT", "BSS_TM_REQ", "REQ_BEACON")
        replies = [await self._link.ask(f"{command} {NOBODY}") for command in commands]
        return BuildFeatures(*(not reply.startswith(UNKNOWN) for reply in replies))

    async def has_80211k(self) -> bool:
        return not (await self._link.ask("SHOW_NEIGHBOR")).startswith("FAIL")

    async def status(self) -> BssStatus:
        try:
            return parse_bss(await self._link.ask("STATUS"), await self._link.ask("GET_CONFIG"))
        except ReplyError as error:
            raise LinkError(str(error), "give the socket of an AP's interface") from None

    async def subscribe(self) -> None:
        """Repeat it now and then, because hostapd drops a listener after a few failed sends."""
        if not (await self._link.ask(ATTACH)).startswith("OK"):
            await self._link.ask("ATTACH")

    async def station(self, mac: str) -> StationEntry | None:
        try:
            return parse_entry(await self._link.ask(f"STA {mac}"))
        except ReplyError:
            return None

    async def stations(self) -> AsyncIterator[StationEntry]:
        reply, seen = await self._link.ask("STA-FIRST"), set[str]()
        while reply:
            try:
                entry = parse_entry(reply)
            except ReplyError:
                raise BrokenWalkError from None
            if entry.mac in seen or len(seen) > _MOST_STATIONS:
                raise BrokenWalkError
            seen.add(entry.mac)
            yield entry
            reply = await self._link.ask(f"STA-NEXT {entry.mac}")

    async def send(self, request: BeaconRequest | TransitionRequest) -> bool:
        """Whether the AP sent it to the station."""
        return not (await self._link.ask(request.command())).startswith(("FAIL", UNKNOWN))

    async def list_neighbours(self, neighbours: Collection[BssStatus]) -> None:
        """Makes it name these to a station that asks. Entries that others wrote stay, if right."""
        reply = await self._link.ask("SHOW_NEIGHBOR")
        if reply.startswith(("FAIL", UNKNOWN)):
            return
        listed, wanted = parse_neighbours(reply), {each.bssid: each for each in neighbours}
        for bssid in self._added.keys() - wanted.keys():
            await self._link.ask(f"REMOVE_NEIGHBOR {bssid} ssid={self._added.pop(bssid).ssid.hex()}")
        for bssid, status in wanted.items():
            report, before = neighbour_report(status), listed.get(bssid, b"")
            if before[11:12] != bytes([status.channel]):
                await self._link.ask(f"SET_NEIGHBOR {bssid} ssid={status.ssid.hex()} nr={report.hex()}")
            # One that is just as we would write it is from an earlier run.
            if before[11:12] != bytes([status.channel]) or before == report:
                self._added[bssid] = status

    async def close(self) -> None:
        await self._link.close()
