"""The summary, the output files, and the options that commands share."""

import argparse
import io
import json
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from common.errors import InputError
from common.model.network import Network
from daa.cli import network_options, output
from daa.files import write_atomically
from daa.inputs import load
from daa.results.result import Result, build_result
from daa.results.summary import print_summary
from daa.scenario import generate

HERE = Path(__file__).parent
NETWORK = Network.from_matrix(
    [[0.6, 0.7], [0.5, np.nan], [0.3, np.nan], [np.nan, 2]],
    ["[red]x[/] :zap:", "Büro"],
    ["=1+1", "b", "c", "d"],
)
RESULT = build_result(
    NETWORK,
    np.array([1, 2, 3, -1]),
    np.array([0.5, 0.5]),
    algorithm="paper",
    rounds=9,
    messages=1200,
    bytes=34_000,
)


def parse(*words):
    parser = argparse.ArgumentParser()
    network_options.add_arguments(parser)
    output.add_arguments(parser)
    return parser.parse_args(map(str, words))


def summary(monkeypatch, network, result, columns=120, encoding="utf-8"):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    print_summary(network, result)
    sys.stdout.seek(0)
    return sys.stdout.read()


def test_summary(monkeypatch):
    text = summary(monkeypatch, NETWORK, RESULT)
    for fact in (
        f"[red]x[/] :zap:  1.4000 {'■' * 28}  0.8000 {'■' * 16}\n",
        "0.8000, 42.9% below strongest signal (1.4000)",
        "0.7000, gap to the optimum at most 14.29%",
        "0.996 (strongest signal 0.500)",
        "[red]x[/] :zap:: 2 clients, 2 with no other AP",
        "1 (d): its demand exceeds",
        "9 price rounds, 1,200 messages, 34.0 kB",
    ):
        assert fact in text


@pytest.mark.parametrize("columns", [20, 40, 80])
def test_summary_fits_a_narrow_ascii_terminal(monkeypatch, columns):
    text = summary(monkeypatch, NETWORK, RESULT, columns, "ascii")
    assert max(map(len, text.splitlines())) <= columns
    assert "0.7000" in text


@pytest.mark.parametrize(("encoding", "own", "shared"), [("utf-8", "■", "□"), ("ascii", "#", "-")])
def test_summary_shows_own_and_shared_airtime_apart(monkeypatch, encoding, own, shared):
    network = Network.from_matrix(np.where(np.eye(3), [0.2, 0.4, 0.6], np.nan), "xyz")
    network = replace(network, contention={"x": {"y": 0.25, "z": 0.5}, "y": {"x": 1.0}})
    network = replace(network, background={"x": 0.1})
    text = summary(monkeypatch, network, build_result(network, network.strongest(), None), 120, encoding)
    rows = {line.split()[0]: line.split() for line in text.splitlines() if line}
    assert rows["AP"][-2:] == ["own", "shared"]
    assert rows["x"][3:] == ["0.7000", own * 12 + shared * 16, "0.2000", "0.4000"]
    assert rows["z"][3:] == ["0.6000", own * 24, "0.6000", "0.0000"]
    assert " ".join(rows["Shares"]) == "Shares with z 0.3000, y 0.1000"
    narrow = summary(monkeypatch, network, build_result(network, network.strongest(), None), 40, encoding)
    assert max(map(len, narrow.splitlines())) <= 40


def test_summary_of_many_aps_is_one_screen(monkeypatch):
    network = generate(520, 2000)
    text = summary(monkeypatch, network, build_result(network, network.strongest(), None))
    assert len(text.splitlines()) < 35
    assert "and 500 more APs" in text
    loads = [float(line.split()[1]) for line in text.splitlines() if line.startswith("ap")]
    assert loads == pytest.approx(sorted(network.loads(network.strongest()))[:-21:-1], abs=5e-5)


def test_summary_compares_with_the_current_association_and_names_the_background(monkeypatch):
    network = replace(Network.from_matrix([[0.1, 0.2]]), current={"c1": "ap2"}, background={"ap2": 0.3})
    text = summary(monkeypatch, network, build_result(network, network.strongest(), None))
    assert "40.0% below the current association (0.5000)" in text
    assert "Background       ap2 0.3000" in text


def test_summary_with_no_live_ap(monkeypatch):
    result = build_result(NETWORK, {}, {}, failed_aps=NETWORK.aps)
    assert "3 (=1+1, b, c): its APs are dead" in summary(monkeypatch, NETWORK, result)


def test_summary_of_a_certificate_that_says_nothing(monkeypatch):
    network = Network.from_matrix([[0.1, 0.2]])
    result = build_result(network, network.strongest(), np.array([1.0, 0.0]))
    assert "0, which proves nothing\n" in summary(monkeypatch, network, result)
    pinned = replace(network, pinned={"c1": "ap1"})
    assert "0, which proves nothing (the bound ignores pins)" in summary(monkeypatch, pinned, result)


def stored_trace():
    result = Result.from_json((HERE / "format_1.json").read_text())
    return load(HERE / "format_1.csv", **result.input_options), result


def test_summary_of_a_trace_with_incidents_and_advice(monkeypatch):
    text = summary(monkeypatch, *stored_trace())
    for fact in ("2 slots, 2 handovers", "killed coordinator (recovered in 50 ms)", "laptop: lobby -> hall"):
        assert fact in text


def test_json_is_alone_on_standard_output(capsys):
    output.emit(parse("--json"), NETWORK, build_result(NETWORK, NETWORK.strongest(), None))
    printed = capsys.readouterr()
    assert json.loads(printed.out)["max_utilization"] == pytest.approx(1.4)
    assert "demand exceeds capacity" in printed.err
    assert "warning: 1 client unserved" in printed.err


def test_output_files(tmp_path):
    output.emit(parse("-o", tmp_path / "r.json"), NETWORK, RESULT)
    assert Result.from_json((tmp_path / "r.json").read_text()) == RESULT
    output.emit(parse("-o", tmp_path / "r.CSV"), NETWORK, RESULT)
    assert (tmp_path / "r.CSV").read_text("utf-8").startswith("\ufeffclient,ap\n'=1+1,Büro\n")
    output.emit(parse("-o", tmp_path / "t.csv"), *stored_trace())
    assert (tmp_path / "t.csv").read_text().startswith("slot,client,ap\n1,laptop,lobby\n1,tv,hall\n2,")


def test_the_result_is_printed_even_if_it_cannot_be_saved(tmp_path, capsys):
    with pytest.raises(InputError, match="cannot write"):
        output.emit(parse("--json", "-o", tmp_path / "gone" / "r.json"), NETWORK, RESULT)
    assert Result.from_json(capsys.readouterr().out) == RESULT


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "r.txt"], "end the name in"),
        (["-o", "absent/r.json"], "does not exist"),
        (["--report", "."], "is a folder"),
        (["n.csv", "-o", "link.csv"], "would overwrite the input"),
        (["-o", "r.json", "--report", "./r.json"], "would overwrite the output of -o"),
    ],
)
def test_bad_outputs_fail_before_the_work(tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    Path("link.csv").symlink_to("n.csv")
    with pytest.raises(InputError, match=message):
        output.check(parse(*words))


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    def pieces():
        yield "half"
        raise KeyboardInterrupt

    path = tmp_path / "r.json"
    write_atomically(path, "old", mode=0o600)
    with pytest.raises(KeyboardInterrupt):
        write_atomically(path, pieces())
    assert (os.listdir(tmp_path), path.read_text()) == (["r.json"], "old")
    write_atomically(path, b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    with output.progress("balancing") as update:
        update("[bold]round 3", 3, 10)
    assert ("[bold]round 3" in stream.getvalue()) == terminal


def test_network_options():
    assert len(network_options.load(parse()).clients) == 100
    trace = network_options.load(parse("--scenario", "drift", "--slots", 3, "--pin", "c1"))
    assert [slot.pinned for slot in trace.slots] == [{"c1": "ap1"}] * 3
    fixed = network_options.load(parse("--demand-mbps", 50))
    assert fixed.link_utilization * fixed.link_signal == pytest.approx(50)


@pytest.mark.parametrize(
    "words",
    [
        ["n.csv", "--aps", 3],
        ["--radio", "wifi"],
        ["--columns", "a"],
        ["--slots", 0],
        ["--seed", -1],
        ["--demand-mbps", -1],
    ],
)
def test_options_that_cannot_apply_are_refused(words):
    with pytest.raises(InputError, match=words[-2].lstrip("-")):
        network_options.load(parse(*words))
