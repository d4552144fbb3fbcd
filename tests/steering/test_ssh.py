"""The ssh transport, with an `ssh` that runs its command here. tests/radio has the real one and dropbear."""

import asyncio
import contextlib
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from common.errors import InputError
from daa.steering import shell
from daa.steering.check import check
from daa.steering.hostapd import remote
from daa.steering.hostapd.addresses import SshAddress, parse_address
from daa.steering.hostapd.connector import Connector
from daa.steering.hostapd.link import ATTACH, LinkError
from daa.steering.hostapd.remote import Ssh
from daa.steering.policy import SteeringPolicy
from daa.steering.steerer import Steerer
from tests.steering.standin import Air, ApRadio, Hostapd, Phone

AWKWARD = 'it\'s $(touch pwned); `x` "here"'


@pytest.fixture
def program(tmp_path, monkeypatch):
    def write(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    write("ssh", 'echo $$ > ssh.pid; for last; do :; done; exec sh -c "$last"')
    cli = shlex.join([sys.executable, "-IS", str(Path(__file__).with_name("hostapd_cli.py"))])
    write("hostapd_cli", f'exec {cli} "$@"')
    return write


@pytest.fixture
async def box(program, sockets):
    (sockets / AWKWARD).mkdir()
    bss = Hostapd(ApRadio(Air(), 36), "wlan0", b"> <3>AP-DISABLED $(reboot)\n")
    bss.start(sockets / AWKWARD / "wlan0")
    yield bss
    bss.stop()


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


async def test_replies_and_events_arrive_whole_and_no_name_runs_as_code(box, monkeypatch):
    monkeypatch.setattr(remote, "_FLUSH_S", 0.02)
    phone = Phone(box.air, {box.radio: -50}, demand_mbps=0).join(box)
    (box.path.parent / "x; touch pwned").symlink_to(box.path)
    (box.path.parent / "global").symlink_to(box.path)
    ssh, events = Ssh(folder=str(box.path.parent)), []
    (address,) = await ssh.interfaces(SshAddress("ap"))
    link = await ssh.open(address, events.append)
    for command in ("STATUS", "GET_CONFIG", f"STA-NEXT {phone.mac}", "NONSENSE"):
        assert await link.ask(command) == box.answer(command)
    assert await link.ask(ATTACH) == "OK\n"
    assert await link.ask(f"REQ_BEACON {phone.mac} 73000000320001ffffffffffff") == "1"
    phone.probe()
    await until(lambda: f"<3>RX-PROBE-REQUEST sa={phone.mac} signal=-50" in events)
    box.stop()
    with pytest.raises(LinkError, match="stopped or restarted"):
        await link.ask("PING")
    await link.close()
    assert not [*Path().glob("pwned"), *box.path.parent.glob("pwned")]


async def test_a_dropped_connection_is_made_again(box, monkeypatch):
    monkeypatch.setattr(shell, "_FIRST_RETRY_S", 0.01)
    monkeypatch.setattr(Steerer, "period_s", 0.05)
    steerer, log_lines = Steerer(SteeringPolicy(), asyncio.get_running_loop().time()), []
    connector = Connector(Ssh(folder=str(box.path.parent)))
    task = asyncio.create_task(
        shell.SteeringShell(steerer, [SshAddress("ap")], connector, log_lines.append).run()
    )
    await until(lambda: log_lines)
    os.killpg(int(Path("ssh.pid").read_text()), signal.SIGKILL)
    await until(lambda: len(log_lines) == 3)
    task.cancel()
    with contextlib.suppress(asyncio.CancelledError):
        await task
    assert [each.fields["state"] for each in log_lines] == ["up", "down", "up"]
    assert log_lines[0].fields["radio"] == "ap/wlan0"


@pytest.mark.parametrize(
    ("said", "remedy"),
    [
        ("Host key verification failed.", "compare the key: ssh -p 22 root@ap"),
        ("REMOTE HOST IDENTIFICATION HAS CHANGED!\nHost key verification failed.", "ssh-keygen -R"),
        ("root@ap: Permission denied (publickey,password).", "ssh-copy-id -p 22 root@ap"),
        ("sh: hostapd_cli: not found", "hostapd-utils"),
        ("Failed to connect to hostapd - wpa_ctrl_open: No such file or directory", "is hostapd running"),
        ("ssh: connect to host ap port 22: No route to host", "whether this works: ssh -p 22 root@ap"),
    ],
)
async def test_check_explains_why_ssh_fails(program, said, remedy):
    program("ssh", f"echo '{said}' >&2; exit 255")
    report = await check([parse_address("ssh://root@ap:22/wlan0")], Connector(Ssh()), SteeringPolicy())
    (finding,) = report.aps[0].findings
    assert (finding.grade, finding.text) == ("FIX", said.splitlines()[-1])
    assert remedy in finding.remedy


def test_host_keys_are_checked_whatever_the_users_configuration_says(tmp_path):
    (tmp_path / "config").write_text(
        "Host ap\n HostName 127.0.0.1\n Port 2201\n StrictHostKeyChecking no\n ForwardAgent yes\n"
    )
    words = Ssh(tmp_path / "config").words(parse_address("ssh://admin@ap"), "true")
    # With -G it prints its settings and connects to nothing.
    shown = subprocess.run([words[0], "-G", *words[1:]], capture_output=True, text=True, check=True).stdout
    wanted = {"stricthostkeychecking true", "forwardagent no", "batchmode yes", "port 2201", "user admin"}
    assert wanted <= set(shown.splitlines())


@pytest.mark.parametrize(
    "text",
    ["ssh://ap", "ssh://root@10.0.0.1:2222/phy0-ap0", "ssh://[fe80::1%eth0]:22/wlan0.1", "ssh://a.b@c@ap_2"],
)
def test_an_address_is_read_whole(text):
    assert str(parse_address(text)) == text


@pytest.mark.parametrize(
    "text",
    [
        "ssh://-oProxyCommand=x",
        "ssh://-l@ap",
        "ssh://ap;reboot",
        "ssh://$(id)@ap",
        "ssh://ap/wlan0;reboot",
        "ssh://ap/../x",
        "ssh://ap/-a",
        "ssh://ap\n",
        "ssh://root:secret@ap",
        "ssh://ap:0",
        "ssh://ap:70000",
        "ssh://",
        "ssh:ap",
        "http://ap",
        "",
    ],
)
def test_an_address_that_could_be_taken_for_code_or_is_none_is_refused(text):
    with pytest.raises(InputError) as refusal:
        parse_address(text)
    assert "secret" not in str(refusal.value)
