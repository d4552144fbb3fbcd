"""Reading `--kill` and `--faults`."""

import pytest

from daa.cli.main import main
from daa.testbed.faults import read_faults

PEERS = ["coordinator", "ap:ap1", "ap:ap2", "client:c1"]
FORMAT_1 = """\
format = 1

[[fault]]
kind = "restart"
agent = "ap2"
phase = "commit"

[[fault]]
kind = "partition"
sides = [["ap1", "c1"]]
one_way = true
round = 3
at_s = 0.5
duration_s = 4
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_format_1(tmp_path, encoding):
    path = tmp_path / "faults.toml"
    path.write_text(FORMAT_1, encoding, newline="\r\n")
    restart, cut = read_faults(path, PEERS)
    assert (restart.kind, restart.agent, restart.phase, restart.duration_s) == ("kill", "ap:ap2", "commit", 0)
    assert cut.sides == (("ap:ap1", "client:c1"), ("coordinator", "ap:ap2"))
    assert (cut.one_way, cut.round, cut.at_s, cut.duration_s) == (True, 3, 0.5, 4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no [[fault]] table"),
        ("kind = ", "Invalid value"),
        ("format = 2", "reads format 1"),
        ("[[faults]]", "unknown key 'faults'"),
        ("[[fault]]\nkind = 'boom'", "fault 1: kind must be one of"),
        ("[[fault]]\nkind = 'kill'", "needs agent"),
        ("[[fault]]\nkind = 'kill'\nagent = 'ap22'", "did you mean 'ap2'?"),
        ("[[fault]]\nkind = 'kill'\nagent = 1", "in quotes"),
        ("[[fault]]\nkind = 'kill'\nagent = 'ap1'\nat = 1", "has no 'at'"),
        ("[[fault]]\nkind = 'kill'\nagent = 'ap1'\nround = 1.5", "round must be a whole number"),
        ("[[fault]]\nkind = 'kill'\nagent = 'ap1'\nat_s = nan", "at_s must be a number"),
        ("[[fault]]\nkind = 'kill'\nagent = 'ap1'\nphase = 'tea'", "phase must be one of"),
        ("[[fault]]\nkind = 'kill'\nagent = 'ap1'\nslot = 2", "the input has 1"),
        ("[[fault]]\nkind = 'loss'\nprobability = 20", "from 0 to 1"),
        ("[[fault]]\nkind = 'refuse'\nagent = 'ap1'", "only a client"),
        ("[[fault]]\nkind = 'partition'\nsides = ['ap1', 'ap2']", "lists of names"),
        ("[[fault]]\nkind = 'partition'\nsides = [['ap1'], ['ap1']]", "named twice"),
        ("#" * (17 << 20), "larger than"),
    ],
    ids=range(18),
)
def test_a_bad_schedule_names_its_cause(tmp_path, capsys, text, cause):
    path = tmp_path / "faults.toml"
    path.write_text(text)
    assert main(["simulate", "--faults", str(path)]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("command", ["run", "simulate"])
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--kill ap2", "write NAME@ROUND"),
        ("--kill ap2@0", "1 or more"),
        ("--kill ap9@1", "no agent named 'ap9'"),
        ("--kill coordinator@1 --topology ring", "has no coordinator"),
        ("--drop 1.5", "from 0 to 1"),
        ("--drop nan", "from 0 to 1"),
        ("--failure-timeout 0", "failure timeout"),
        ("--faults missing.toml", "cannot read missing.toml"),
        ("--algorithm exact", "daa solve"),
        ("--clients 30000", "too many"),
    ],
)
def test_a_bad_option_names_its_cause(capsys, command, words, cause):
    assert main([command, *words.split()]) == 2
    assert cause in capsys.readouterr().err
