"""Run by the second release's Python in an empty folder: stores there what only that release could.

Its `tests.steering` are the release's own.
"""

import asyncio
import contextlib
import io
import json
import tempfile
from pathlib import Path

import daa
from daa.cli.main import main
from tests.promises import surface
from tests.promises.as_a_user import command

# `north` and `south` share channel 36, and so do `a` and `b`.
FILES = {
    "log.csv": """\
Raum,bssid,ssid,rssi
hall,02:00:5e:00:01:10,Shop,-52
hall,02:00:5e:00:01:11,Guest,-53
hall,02:00:5e:00:02:10,Shop,-70
hall,02:00:5e:00:03:10,Shop,-60
hall,02:00:5e:00:09:10,Printer,-40
yard,02:00:5e:00:01:10,Shop,-61
yard,02:00:5e:00:01:11,Guest,-61
yard,02:00:5e:00:02:10,Shop,-49
cafe,02:00:5e:00:02:10,Shop,-55
cafe,02:00:5e:00:03:10,Shop,-75
""",
    "aps.csv": """\
bssid,radio,channel,background
02:00:5e:00:01:10,north,36,20%
02-00-5E-00-01-11,north,,
0200.5e00.0210,south,36,
02:00:5e:00:03:10,east,2437,0.05
""",
    "channels.csv": """\
client,ap,rssi_dbm,channel,demand_mbps
tv,a,-50,6,30
tv,b,-60,6,30
pc,b,-55,6,20
pc,c,-70,11,20
""",
    "unsigned.csv": "x,y,lobby,hall\n0,0,50,70\n0,0,54,99\n1,0,99,61\n",
    "usteer.json": json.dumps(
        {
            "02:00:5e:00:aa:01": {
                "hostapd.wlan0": {"connected": True, "signal": -50},
                "hostapd.wlan1": {"connected": False, "signal": -62},
            },
            "02:00:5e:00:aa:02": {"hostapd.wlan0": {"connected": False, "signal": -70}},
        }
    ),
    "dawn.json": json.dumps(
        {
            "Shop": {
                "02:00:5E:00:AA:01": {
                    "02:00:5E:00:01:10": {"signal": -50, "freq": 5180},
                    "02:00:5E:00:02:10": {"signal": 0, "rcpi": 100, "freq": 5180},
                }
            }
        }
    ),
    "faults.toml": """\
format = 1
fault = [{kind = "old", agent = "tv"}, {kind = "churn", per_s = 2, duration_s = 3}]
""",
    "radios.csv": "ap,background\nap1,0.25\nap2,\n",
    "steer.toml": """\
format = 1
aps = ["run"]
apply = true
scan = false
above = 0.5
tolerance = 0.05
min_signal = -70
rest = 60
moves_per_minute = 6
rate_scale = 0.8
pin = ["0A-00-00-00-00-01=hall", "02:00:5e:*"]
ssid = ["*"]
inventory = "radios.csv"
record = "recording.csv"
ssh_config = "ssh_config"
control_folder = "/run/hostapd"
dashboard = true
http = "127.0.0.1:0"
allow_host = ["steer.example"]
log_format = "json"
""",
    "ssh_config": "",
}
OWN_RADIOS = "log.csv --rename Raum=room --inventory aps.csv --demand-mbps 20"
READINGS = {
    "inventory": OWN_RADIOS,
    "merged": "log.csv --rename Raum=room --ssid Shop --ssid Guest --merge-bssids",
    "channels": "channels.csv",
    "unsigned": "unsigned.csv --unsigned-levels --not-heard 99 --merge-samples",
    "usteer": "usteer.json --only-connected",
    "dawn": "dawn.json --ssid Shop",
    "recording": "recording.csv",
}
RESULTS = {name: f"solve {words} --algorithm paper --rounds 20" for name, words in READINGS.items()}
RESULTS |= {
    "advice": f"solve {OWN_RADIOS} --advisory",
    "churn": "simulate channels.csv --faults faults.toml",
}
DEPLOYMENT = f"deploy {OWN_RADIOS} --target systemd -o site"


def inspected(words):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert main(["inspect", *words.split(), "--json"]) == 0, words
    return json.loads(text.getvalue())


def steer():
    """Records a minute of steering on a virtual clock, and returns the state that the route would give."""
    # Here, because the tests import this module, and today's code need not have these.
    from daa.steering.record import Recording

    from tests.steering.rig import Rig, VirtualLoop

    async def run(folder):
        rig, recording = Rig(folder), Recording(Path("recording.csv"))
        first, *_ = rig.ap(), rig.ap(), rig.ap()
        pinned, *_ = rig.phones(6, first)
        rig.start(pins=(pinned.mac,))
        for slot in range(1, 4):
            await rig.run(20)
            recording.add(rig.steerer.picture, slot)
        state = rig.view
        await rig.close()
        return state

    with tempfile.TemporaryDirectory() as folder, asyncio.Runner(loop_factory=VirtualLoop) as runner:
        return runner.run(run(Path(folder)))


def store():
    for name, text in FILES.items():
        Path(name).write_text(text)
    known = {"made_by": daa.__file__, "steering": steer()}
    for name, words in RESULTS.items():
        command(f"{words} -o {name}.result.json")
    command(DEPLOYMENT)
    known["inspected"] = {name: inspected(words) for name, words in READINGS.items()}
    known["links"] = {
        name: surface.links(daa.load(words.split()[0], **known["inspected"][name]["input_options"]))
        for name, words in READINGS.items()
    }
    Path("known.json").write_text(json.dumps(known))


if __name__ == "__main__":
    store()
