"""The stand-in hostapd, on which tests/steering relies, says what the real one says in the same scene."""

import asyncio
import contextlib
import re
import socket

import pytest

from daa.steering.hostapd.commands import NOBODY, BeaconRequest, ScanMode, TransitionRequest
from daa.steering.hostapd.replies import parse_bss
from lab.devices import CHANNELS, SSID, Manner
from lab.waiting import PATIENCE_S
from tests.steering.standin import Air, ApRadio, Hostapd, Phone

pytestmark = [pytest.mark.radio, pytest.mark.timeout(900)]

LAYOUT = [[-45, -58, None], [-52, -66, -60]]
# Of these only the form is compared, because they depend on the moment.
MOMENTARY = re.compile(r"(?m)^([rt]x_(?:packets|bytes|rate_info)|inactive_msec|connected_time)=\d+$")


class ControlClient:
    """Of a control socket."""

    def __init__(self, path, stack):
        self.events = []
        self._socket = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self._socket.setblocking(False)
        self._socket.bind("")
        self._socket.connect(str(path))

    async def ask(self, command):
        self._socket.send(command.encode())
        while (reply := await self._next()).startswith("<"):
            self.events.append(reply)
        return MOMENTARY.sub(r"\1=N", reply)

    async def events_until(self, text):
        """The new events, up to the first that has this text."""
        taken = []
        while not taken or text not in taken[-1]:
            taken.append(self.events.pop(0) if self.events else await self._next())
        return taken

    async def _next(self):
        async with asyncio.timeout(PATIENCE_S):
            return (await asyncio.get_running_loop().sock_recv(self._socket, 4096)).decode()


class Twins:
    """The lab, and the stand-in with the same addresses, channels and signals."""

    def __init__(self, site, folder, stack):
        self._site, self._stack = site, stack
        air = Air()
        self.radios = [ApRadio(air, channel) for channel in CHANNELS]
        self.aps = [
            Hostapd(radio, ap.name, SSID.encode(), bssid=ap.bssid)
            for radio, ap in zip(self.radios, site.aps, strict=True)
        ]
        for ap in self.aps:
            ap.start(folder / ap.name)
            stack.callback(ap.stop)

    def arrange(self, layout, manners=None):
        self._site.arrange(layout, manners)
        self.phones = []
        for station, signals_dbm in zip(self._site.stations, layout, strict=False):
            levels = {radio: dbm for radio, dbm in zip(self.radios, signals_dbm, strict=True) if dbm}
            btm = (manners or {}).get(station.name) is not Manner.INCAPABLE
            self.phones.append(Phone(self.aps[0].air, levels, 0, mac=station.mac, btm=btm).join(self.aps[0]))

    async def same(self, conversation):
        """What a conversation with the three APs returns, which must be the same for both."""
        real = await conversation(*(ControlClient(ap.socket, self._stack) for ap in self._site.aps))
        assert await conversation(*(ControlClient(ap.path, self._stack) for ap in self.aps)) == real
        return real

    async def replies(self, *commands):
        async def conversation(first, *_):
            return [await first.ask(command) for command in commands]

        return await self.same(conversation)


@pytest.fixture
async def twins(site, tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Twins(site, tmp_path_factory.mktemp("s"), stack)


async def request(client, mac, target):
    bss = parse_bss(await target.ask("STATUS"), await target.ask("GET_CONFIG"))
    return await client.ask(TransitionRequest(mac, bss).command())


async def test_the_ap_and_its_table(twins):
    twins.arrange(LAYOUT, {"sta2": Manner.INCAPABLE})
    older, newer = (phone.mac for phone in twins.phones)

    await twins.replies("PING", "STATUS", "GET_CONFIG", "SHOW_NEIGHBOR")
    first, second, end, single = await twins.replies(
        "STA-FIRST", f"STA-NEXT {newer}", f"STA-NEXT {older}", f"STA {older}"
    )

    assert (first[:17], second[:17], end, single) == (newer, older, "", second)


async def test_an_empty_ap_and_commands_that_fail(twins):
    twins.arrange([])
    for_nobody = [f"{verb} {NOBODY}" for verb in ("STA", "STA-NEXT", "REQ_BEACON", "BSS_TM_REQ")]

    assert await twins.replies(*for_nobody, "DETACH") == ["FAIL\n"] * 5
    assert await twins.replies("STA-NEXT", "NO_SUCH_COMMAND") == ["UNKNOWN COMMAND\n"] * 2
    await twins.replies("STATUS", "STA-FIRST", "ATTACH", "DETACH", "DETACH")


async def test_the_neighbour_list(twins):
    twins.arrange([])
    entry = f"02:00:00:00:09:00 ssid={SSID.encode().hex()}"
    change = (f"SET_NEIGHBOR {entry} nr=0200000009000f000000732c04", f"REMOVE_NEIGHBOR {entry}")

    said = await twins.replies(change[0], "SHOW_NEIGHBOR", change[1], "SHOW_NEIGHBOR", change[1])

    assert [entry in reply for reply in said[1:4:2]] == [True, False]


async def test_an_odd_ssid_and_no_80211k(site, twins):
    twins.arrange([])
    ssid = 'é "\\\n\t\x1b\x00=$(x)'.encode()
    site.aps[0].stop()
    site.aps[0].start(ssid2=ssid.hex(), rrm_neighbor_report=0, rrm_beacon_report=0)
    twins.aps[0].ssid, twins.aps[0].rrm = ssid, False

    status, config, _ = await twins.replies("STATUS", "GET_CONFIG", "SHOW_NEIGHBOR")

    assert parse_bss(status, config).ssid == ssid


async def test_beacon_reports_and_probes(twins):
    twins.arrange(LAYOUT[:1])
    mac = twins.phones[0].mac

    async def conversation(home, other, _):
        said = [await home.ask("ATTACH"), await other.ask("ATTACH probe_rx_events=1")]
        said.append(await home.ask(BeaconRequest(mac, SSID.encode(), 115, 0, ScanMode.ACTIVE).command()))
        # A station reports in the order in which it happened to hear the APs.
        events = await home.events_until("BEACON-RESP-RX") + await home.events_until("BEACON-RESP-RX")
        return said + sorted(events) + await other.events_until("RX-PROBE-REQUEST")

    await twins.same(conversation)


async def test_a_refusal_and_a_move(twins):
    twins.arrange(LAYOUT[:1])
    mac = twins.phones[0].mac

    async def conversation(home, near, out_of_reach):
        said = [await home.ask("ATTACH"), await near.ask("ATTACH")]
        said += [await request(home, mac, out_of_reach), *await home.events_until("BSS-TM-RESP")]
        said += [await request(home, mac, near), *await home.events_until("BSS-TM-RESP")]
        said += await near.events_until("EAPOL-4WAY-HS-COMPLETED")
        return [*said, await near.ask(f"STA {mac}"), await home.ask(f"STA {mac}"), home.events]

    *said, _, old_row, old_events = await twins.same(conversation)

    assert re.findall(r"status_code=(\d)", " ".join(said)) == ["7", "0"]
    # The trap that steering must know of: the old AP notices nothing.
    assert "[AUTHORIZED]" in old_row
    assert old_events == []


async def test_a_station_leaves_and_hostapd_ends(site, twins):
    twins.arrange(LAYOUT[:1])
    acts = iter([(site.stations[0].leave, site.aps[0].stop), (twins.phones[0].leave, twins.aps[0].stop)])

    async def conversation(home, *_):
        leave, stop = next(acts)
        await home.ask("ATTACH")
        leave()
        said = await home.events_until("AP-STA-DISCONNECTED")
        stop()
        return said + await home.events_until("CTRL-EVENT-TERMINATING")

    await twins.same(conversation)
