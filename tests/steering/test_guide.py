"""docs/steering.md says what the command does."""

import argparse
import configparser
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from prometheus_client import generate_latest

from daa.cli import steer
from daa.dashboard.steering import SteeringMetrics
from daa.steering.deciding.moves import OUTCOMES
from daa.steering.policy import SteeringPolicy
from daa.steering.settings import read_settings

PAGE = (Path(__file__).parents[2] / "docs" / "steering.md").read_text("utf-8")


def block(language):
    (text,) = re.findall(f"```{language}\n(.*?)```", PAGE, re.DOTALL)
    return text


@pytest.fixture
def parser():
    parser = argparse.ArgumentParser(add_help=False)
    steer.add_arguments(parser)
    return parser


def test_the_units_command_takes_the_settings_file(parser, tmp_path):
    unit = configparser.ConfigParser()
    unit.read_string(block("ini"))
    _, command, *words = shlex.split(unit["Service"]["ExecStart"].replace("/etc", str(tmp_path)))
    (tmp_path / "daa-steer.toml").write_text(block("toml"))
    settings = read_settings(parser.parse_args(words))
    assert (command, *map(str, settings.addresses)) == ("steer", "ssh://root@hall", "ssh://root@attic")
    assert settings.state.parent == Path("/var/lib", unit["Service"]["StateDirectory"])
    assert settings.policy == SteeringPolicy(apply=True, pins=("02:00:5e:00:53:01",))


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_unit(tmp_path):
    path = tmp_path / "daa-steer.service"
    path.write_text(block("ini").replace("/opt/daa/bin/daa", sys.executable))
    done = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True)
    assert done.returncode == 0
    assert path.name not in done.stderr


def test_every_option_is_listed_with_its_default(parser):
    flags = set(re.findall("--([a-z-]+)", parser.format_usage()))
    assert flags - set(re.findall("--([a-z-]+)", PAGE)) == {"scan", "no-apply", "no-insist", "no-dashboard"}
    defaults = re.findall(r"^\| `--([a-z-]+) [A-Z]+` \| (-?[0-9.]+) \|", PAGE, re.MULTILINE)
    assert len(defaults) == 6
    assert (
        SteeringPolicy(**{flag.replace("-", "_"): float(value) for flag, value in defaults})
        == SteeringPolicy()
    )


async def test_every_metric_and_outcome_is_listed(rig, three):
    await rig.start().run(1)
    text = generate_latest(SteeringMetrics(rig.steerer, rig.loop.time())).decode()
    assert set(re.findall(r"daa_steer_\w+", PAGE)) == set(re.findall(r"daa_steer_\w+", text))
    assert all(f"`{outcome}`" in PAGE for outcome in OUTCOMES)
