"""The questions that are put to a BSS. None changes anything."""

from collections.abc import AsyncIterator

from daa.steering.hostapd.commands import NOBODY
from daa.steering.hostapd.link import Link, LinkError
from daa.steering.hostapd.replies import UNKNOWN, Bss, Entry, ReplyError, parse_bss, parse_entry

FULL_BUILD = "install a full hostapd; on OpenWrt, wpad-mbedtls in place of wpad-basic-mbedtls"
NO_TABLE = ("this hostapd does not list its stations", FULL_BUILD)
NO_REQUESTS = ("this hostapd cannot ask a station to move (802.11v)", FULL_BUILD)
_MOST_STATIONS = 2007  # Association IDs.


class BrokenWalkError(Exception):
    """A station left just as it was our place in the table."""


async def read_bss(link: Link) -> Bss:
    try:
        return parse_bss(await link.ask("STATUS"), await link.ask("GET_CONFIG"))
    except ReplyError as error:
        raise LinkError(str(error), "give the socket of an AP's interface") from None


async def knows(link: Link, command: str) -> bool:
    return not (await link.ask(f"{command} {NOBODY}")).startswith(UNKNOWN)


async def read_entry(link: Link, mac: str) -> Entry | None:
    try:
        return parse_entry(await link.ask(f"STA {mac}"))
    except ReplyError:
        return None


async def read_table(link: Link) -> AsyncIterator[Entry]:
    reply, seen = await link.ask("STA-FIRST"), set[str]()
    while reply:
        try:
            entry = parse_entry(reply)
        except ReplyError:
            raise BrokenWalkError from None
        if entry.mac in seen or len(seen) > _MOST_STATIONS:
            raise BrokenWalkError
        seen.add(entry.mac)
        yield entry
        reply = await link.ask(f"STA-NEXT {entry.mac}")
