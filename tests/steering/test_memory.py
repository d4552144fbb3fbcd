"""`--state`."""

import asyncio
import json
import shutil
import time

import pytest

from common.errors import InputError
from daa.steering import memory
from daa.steering.memory import StateFile
from tests.steering.test_real_devices import signed


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state.json"


async def run_with_state(rig, path, seconds, *, down_s=0, crash=False, **policy):
    """One life of the command. After a crash the file is as it was before the last save."""
    rig.start(**policy)
    state = StateFile(path, rig.steerer, rig.log_lines.append)
    state.restore(rig.loop.time(), time.time() + down_s)
    keeping = asyncio.create_task(state.keep())
    await rig.run(seconds)
    view, left = rig.view, path.read_bytes() if crash else None
    keeping.cancel()
    await asyncio.wait([keeping])
    assert keeping.cancelled()
    await rig.stop()
    if left:
        path.write_bytes(left)
    return view


def warnings(rig):
    return [line.text for line in rig.log_lines if line.fields["event"] == "state"]


def stubborn(rig, **options):
    home, _ = rig.ap(), rig.ap()
    rig.phones(2, home, btm=False)
    return rig.phones(1, home, **options)[0]


@pytest.mark.parametrize("crash", [False, True])
@pytest.mark.parametrize(
    ("down_s", "requests"), [(0, 1), (-1e6, 1), (600, 2)], ids=["soon", "clock set back", "later"]
)
async def test_a_back_off_outlasts_a_restart_and_runs_on_meanwhile(rig, path, crash, down_s, requests):
    stubborn(rig, manner="refuses")
    await run_with_state(rig, path, 15, crash=crash)
    view = await run_with_state(rig, path, 30, down_s=down_s)
    assert len(rig.requests()) == requests
    assert view["clients"][-1]["fixed"] == "backed off: refused"
    assert path.stat().st_mode & 0o077 == 0


async def test_strikes_add_up_over_restarts(rig, path):
    stubborn(rig, manner="refuses")
    for _ in range(4):
        view = await run_with_state(rig, path, 15, down_s=10_000)
    assert (len(rig.requests()), view["clients"][-1]["fixed"]) == (3, "never follows requests")


async def test_a_request_that_was_open_earns_a_rest_and_no_strike(rig, path):
    phone = stubborn(rig, manner="ignores")
    await run_with_state(rig, path, 15, crash=True)
    view = await run_with_state(rig, path, 30)
    assert (len(rig.requests()), view["clients"][-1]["fixed"]) == (1, "backed off: failed")
    assert json.loads(path.read_text())["moves"][phone.mac]["strikes"] == 0


async def test_a_move_that_is_undone_after_the_restart_is_noticed(rig, path):
    stubborn(rig, manner="returns")
    await run_with_state(rig, path, 15)
    await run_with_state(rig, path, 30)
    assert rig.outcomes() == ["moved", "undone"]


async def test_quirks_need_not_be_learnt_again(rig, path):
    phone = stubborn(rig, manner="needs a threat", scans=(2,), garble=signed)
    await run_with_state(rig, path, 25, insist=True)
    phone.bss.commands.clear()
    phone.garble = lambda body: b"" if body[1] == 36 else signed(body)
    phone.levels[rig.aps[1].radio] = -70
    await run_with_state(rig, path, 25, down_s=600, insist=True)
    assert rig.outcomes() == ["refused", "moved"]
    assert sum(command.startswith(f"REQ_BEACON {phone.mac}") for command in rig.aps[0].commands) == 1


async def test_the_file_is_bounded(rig, three, path, monkeypatch):
    monkeypatch.setattr(memory, "MOST_REMEMBERED", 2)
    rig.phones(9, three[0])
    await run_with_state(rig, path, 15)
    state = json.loads(path.read_text())
    assert (len(rig.requests()), len(state["moves"]), len(state["quirks"])) == (3, 2, 2)


def spoilt(value):
    """The same JSON with each of its parts in turn replaced by something senseless."""
    yield from ({"x": []}, [[]], -1, float("nan"))
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        for part in spoilt(value[key]):
            copy = value.copy()
            copy[key] = part
            yield copy


async def test_a_damaged_file_is_set_aside_whole_and_none_of_it_is_believed(rig, path):
    stubborn(rig, manner="refuses")
    await run_with_state(rig, path, 15)
    sound = path.read_text()
    texts = ["", sound[:-9], "client,ap\n", "[" * 100_000, *map(json.dumps, spoilt(json.loads(sound)))]
    steerer = rig.start().steerer
    for number, text in enumerate(texts, 1):
        path.write_text(text)
        StateFile(path, steerer, rig.log_lines.append).restore(0, time.time())
        assert path.with_name(f"state.json.damaged-{number}").read_text() == text
        assert not (path.exists() or steerer.moves.histories or steerer.site.absent)
    assert len(warnings(rig)) == len(texts) > 60


async def test_a_later_format_and_a_place_that_is_no_file_are_refused(rig, path):
    steerer = rig.start().steerer
    path.write_text('{"format": 2}')
    with pytest.raises(InputError, match="has format 2, and this release of daa reads format 1"):
        StateFile(path, steerer, print).restore(0, 0)
    assert path.read_text() == '{"format": 2}'
    for place, complaint in ((path.parent, "it is a folder"), (path / "x" / "y", "does not exist")):
        with pytest.raises(InputError, match=complaint):
            StateFile(place, steerer, print)


async def test_steering_goes_on_when_the_file_cannot_be_written(rig, three, tmp_path):
    (tmp_path / "gone").mkdir()
    rig.phones(6, three[0])
    rig.loop.call_later(5, shutil.rmtree, tmp_path / "gone")
    await run_with_state(rig, tmp_path / "gone" / "state.json", 60)
    assert rig.counts() == [2, 2, 2]
    assert [text.endswith("steering goes on") for text in warnings(rig)] == [True]
