"""`daa steer` as a user starts it."""

import argparse
import asyncio
import json
import os
import signal
import sys
from asyncio.subprocess import PIPE
from pathlib import Path

import aiohttp
import pytest

from common.errors import InputError
from daa.cli import steer
from daa.cli.main import main
from daa.steering.settings import read_settings
from tests.deploy.test_ordinary_hosts import HASTY, limited
from tests.steering.standin import Air, ApRadio, Hostapd, Phone


def settings(*words):
    parser = argparse.ArgumentParser()
    steer.add_arguments(parser)
    return read_settings(parser.parse_args(list(map(str, words))))


@pytest.fixture
async def aps(sockets):
    air = Air()
    aps = [Hostapd(ApRadio(air, channel), f"ap{channel}") for channel in (36, 40)]
    for bss in aps:
        bss.start(sockets / bss.name)
    Phone(air, {aps[0].radio: -50}).join(aps[0])
    yield aps
    for bss in aps:
        bss.stop()


async def test_check_says_by_its_exit_status_whether_steering_can_work(aps, sockets, capsys):
    assert await asyncio.to_thread(main, ["steer", str(sockets), "--check"]) == 0
    assert "Steering can work" in capsys.readouterr().out
    aps[1].lacks = ("BSS_TM_REQ",)
    assert await asyncio.to_thread(main, ["steer", str(sockets), "--check"]) == 1
    assert "-> install a full hostapd" in capsys.readouterr().out


async def test_it_logs_serves_cannot_be_suspended_and_ends_cleanly(aps, sockets, tmp_path):
    words = ["steer", str(sockets), "--log-format", "json", "--dashboard", "--http", "127.0.0.1:0"]
    words += ["--state", str(tmp_path / "state.json")]
    # In a group of its own, as a shell starts it: an orphaned group cannot be suspended anyway.
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "daa", *words, stderr=PIPE, preexec_fn=os.setpgrp
    )
    try:
        lines = [json.loads(await process.stderr.readline()) for _ in range(4)]
        assert [line["event"] for line in lines] == ["start", "dashboard", "ap", "ap"]
        process.send_signal(signal.SIGTSTP)
        async with aiohttp.ClientSession(lines[1]["url"]) as site:
            while not (state := await (await site.get("/api/steering")).json())["clients"]:
                await asyncio.sleep(0.2)
            assert (state["apply"], state["clients"][0]["ap"]) == (False, "ap36")
            assert "daa_steer_applying 0.0" in await (await site.get("/metrics")).text()
            assert "Who hears whom" in await (await site.get("/")).text()
            assert (await site.get("/api/steering", headers={"Host": "rebound.example"})).status == 403
    finally:
        process.terminate()
    assert await process.wait() == 0
    assert json.loads((tmp_path / "state.json").read_text())["format"] == 1
    while any(bss.listeners for bss in aps):
        await asyncio.sleep(0.01)


async def test_running_out_of_open_files_is_said_and_ends_in_a_restart(sockets):
    air = Air()
    for number in range(32):
        Hostapd(ApRadio(air, 36), f"ap{number}").start(sockets / f"ap{number}")
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-c", HASTY, "0", "steer", sockets, stderr=PIPE, **limited(32, 32)
    )
    said = (await process.communicate())[1].decode()
    for bss in air.bsses.values():
        bss.stop()
    assert process.returncode == 1
    assert "error: all 32 open files are in use" in said and "Traceback" not in said


def test_a_flag_overrides_the_environment_which_overrides_the_file(tmp_path, monkeypatch):
    (tmp_path / "steer.toml").write_text(
        'format = 1\naps = ["ssh://root@hall", "run/wlan0", "ssh://root@hall"]\napply = true\nabove = 0.5\n'
        'rest = 60\npin = ["0A-11-22-33-44-55=hall"]\nrecord = "trace.csv"\n'
    )
    monkeypatch.setenv("DAA_REST", "90")
    got = settings("--settings", tmp_path / "steer.toml", "--no-apply", "--pin", "0A:BB:*")
    assert list(map(str, got.addresses)) == ["ssh://root@hall", str(tmp_path / "run/wlan0")]
    assert (got.policy.apply, got.policy.above, got.policy.rest) == (False, 0.5, 90)
    assert got.policy.pins == ("0a:11:22:33:44:55", "0a:bb")
    assert got.record == tmp_path / "trace.csv"
    assert settings("--settings", tmp_path / "steer.toml", "./here").addresses == (Path("here").absolute(),)


def test_contention_is_worked_out_switched_off_or_read_from_beside_the_settings(tmp_path):
    (tmp_path / "pairs.csv").write_text("ap,other,share\nhall,attic,50%\n")
    (tmp_path / "steer.toml").write_text('aps = ["ssh://hall"]\ncontention = "pairs.csv"\n')
    got = [
        settings("--settings", tmp_path / "steer.toml", *words).policy.contention
        for words in ([], ["--contention", "none"], ["--contention", "auto"])
    ]
    assert got == [{"hall": {"attic": 0.5}, "attic": {"hall": 0.5}}, {}, None]
    assert settings("ssh://hall").policy.contention is None


@pytest.mark.parametrize("first_line", ["", "format = 1\n"])
def test_a_file_opens_with_its_format_number_and_without(tmp_path, first_line):
    (tmp_path / "steer.toml").write_text(f'{first_line}aps = ["ssh://hall"]\nrate_scale = 0.5\n')
    got = settings("--settings", tmp_path / "steer.toml")
    assert (str(*got.addresses), got.policy.rate_scale) == ("ssh://hall", 0.5)


@pytest.mark.parametrize(
    ("text", "words", "complaint"),
    [
        ("", [], "name the APs"),
        ("", ["root@hall"], "for another machine write ssh://root@hall$"),
        ("format = 2\nnew_key = 1", ["./x"], "has format 2, and this release of daa reads format 1"),
        ("aply = true", ["./x"], "did you mean apply"),
        ('apply = "no"', ["./x"], "true or false"),
        ('aps = "ssh://ap"', [], "a list of texts"),
        ("", ["./x", "--above", "60"], "--above must be from 0 to 1"),
        ("", ["./x", "--above", "nan"], "--above must be from 0 to 1"),
        ("", ["./x", "--min-signal", "70"], "from -90 to -30"),
        ("", ["./x", "--pin", "tv"], "not a MAC address"),
        ("", ["./x", "--http", "127.0.0.1:0"], "with --dashboard"),
        ("", ["./x", "--contention", "gone.csv"], "gone.csv"),
        ('contention = ""', ["./x"], "must be auto, none or a file"),
        ('contention = "steer.toml"', ["./x"], "needs a header with the columns ap and other"),
        ("", ["./x", "--ssh-config", "gone"], "cannot read"),
        ("", ["./x", "--control-folder=-x"], "absolute path"),
    ],
)
def test_bad_settings_are_refused_by_name(tmp_path, text, words, complaint):
    (tmp_path / "steer.toml").write_text(text)
    with pytest.raises(InputError, match=complaint):
        settings("--settings", tmp_path / "steer.toml", *words)
